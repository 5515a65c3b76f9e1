from itertools import permutations

import numpy as np
import pytest

import pipeline
from benchmarks.peers import highs
from problems.qap import QAP, relaxation


@pytest.mark.parametrize(("n", "shape", "nonzeros"), [(12, (3192, 8856), 38_304), (15, (6330, 22_275), 94_950)])
def test_the_sizes_of_the_fill_table(n, shape, nonzeros):
    qp = pipeline.generate("problem=qap", f"problem.n={n}")
    assert (qp.A.shape, qp.A.nnz) == (shape, nonzeros)
    assert set(QAP(n).outline()) == qp.facts()


@pytest.mark.parametrize("n", [2, 3, 4])
def test_the_relaxation_is_exact_for_few_facilities(n):
    """For n ≤ 3 always, and for 4 on these data."""
    traffic, distance = np.random.default_rng(n).integers(1, 10, (2, n, n)) * (1 - np.eye(n))
    best = min((traffic * distance[np.ix_(sites, sites)]).sum() for sites in permutations(range(n)))
    assert highs(relaxation(traffic, distance)).matches(best)


@pytest.mark.parametrize("n", [2, 6])
def test_the_optimum_of_highs(n):
    qp = pipeline.generate("problem=qap", f"problem.n={n}")
    result = pipeline.solve(qp)
    assert result.status == "optimal" and highs(qp).matches(result.objective)


def test_too_large():
    with pytest.raises(pipeline.InputError, match="GB of memory"):
        QAP(10**4)
