import numpy as np
import pytest

import pipeline
from problems.banded import Banded


@pytest.mark.parametrize("split", [False, True])
@pytest.mark.parametrize(("n", "k"), [(2, 1), (6, 6), (7, 3)])
def test_outline(n, k, split):
    problem = Banded(n, k, split)
    assert set(problem.outline()) == problem.build(None).facts()


def test_rows():
    np.testing.assert_array_equal(Banded(5, 2, False).build(None).A.toarray(), [[1, 0, 1, 0, 1], [0, 1, 0, 1, 0]])


@pytest.mark.parametrize(
    ("k", "split", "system", "optimum"),
    [
        (100, False, "augmented", 100.00000006),
        (500, False, "augmented", 500.0000015),
        (500, True, "condensed", 500.0000015),
    ],
)
def test_optimum(k, split, system, optimum):
    qp = pipeline.generate("problem=banded", "problem.n=10000", f"problem.k={k}", f"problem.split={split}")
    result = pipeline.solve(qp, f"system={system}")
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum, rel=2e-8)


@pytest.mark.parametrize(("size", "message"), [(1, "problem.n=1"), (50, "must not exceed"), (10**13, "GB of memory")])
def test_bad_sizes(size, message):
    with pytest.raises(pipeline.InputError, match=message):
        pipeline.generate("problem=banded", f"problem.n={size}")
