"""Within a range the basis stays optimal, and just beyond it HiGHS must pivot."""

import numpy as np
import pytest

import pipeline
from benchmarks.highs import pivots_from
from pipeline import QP, InputError


def with_cost(lp, j, value):
    return lp.replace(c=np.where(np.arange(lp.n) == j, value, lp.c))


def with_side(lp, i, old, new):
    return lp.replace(
        **{
            name: np.where((np.arange(lp.m) == i) & (getattr(lp, name) == old), new, getattr(lp, name))
            for name in ("row_lower", "row_upper")
        }
    )


@pytest.mark.parametrize("seed", range(2))
def test_each_range_is_the_largest(mixed_lp, seed):
    lp = mixed_lp(seed, degenerate=False, m=12, n=18)
    result = pipeline.solve(lp, crossover=True)
    costs, rhs = pipeline.ranging(lp, result)
    changes = [(lambda v, j=j: with_cost(lp, j, v), row) for j, row in enumerate(costs.itertuples())]
    changes += [(lambda v, i=i, old=row.value: with_side(lp, i, old, v), row) for i, row in enumerate(rhs.itertuples())]
    for changed, row in changes:
        for end, outward in ((row.lower, -1), (row.upper, 1)) if np.isfinite(row.value) else ():
            if np.isfinite(end):
                assert pivots_from(changed(end), result.basis) == 0
                assert pivots_from(changed(end + 1e-3 * outward), result.basis) != 0
            else:
                assert pivots_from(changed(row.value + 1e4 * outward), result.basis) == 0


def test_the_basis_must_be_there_and_belong_to_the_problem():
    lp = QP([1, 2], A=[[1, 1]], row_lower=1, lower=0)
    with pytest.raises(InputError, match="crossover=True"):
        pipeline.ranging(lp, pipeline.solve(lp))
    with pytest.raises(InputError, match="not optimal for this problem"):
        pipeline.ranging(with_cost(lp, 0, 3), pipeline.solve(lp, crossover=True))
