import pytest

import pipeline
from problems.qpband import QPBand


@pytest.mark.parametrize("n", [2, 5, 8])
def test_outline(n):
    assert set(QPBand(n).outline()) == QPBand(n).build(None).facts()


@pytest.mark.parametrize(("n", "optimum"), [(5, -3.14333333), (50_000, -4.99991962e4)])
def test_optimum(n, optimum):
    result = pipeline.solve(pipeline.generate("problem=qpband", f"problem.n={n}"))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum, rel=2e-8)


def test_too_large():
    with pytest.raises(pipeline.InputError, match="GB of memory"):
        QPBand(10**13)
