from types import SimpleNamespace

import pytest

import pipeline
from pipeline.contracts import OuterState
from plugins.stop.stagnation import IPCG

OUTER = OuterState(1.0, 1.0, mu=1.0, iteration=0, pairs=1, gap=1.0, primal_scale=1.0, dual_scale=1.0, tol=1e-8)


def stops_at(mus, residual=(0.0, 0.0), itstart=0, guard=True):
    rule = IPCG(eps=1e-2, itstart=itstart, indicators=["mu"], tol=1e-8, guard=guard)
    rule.start(None)
    for iteration, mu in enumerate(mus, start=1):
        trial = SimpleNamespace(mu=mu, newton_residual=residual)
        if rule.done(SimpleNamespace(iteration=iteration, relative_residual=1.0, outer=OUTER, trial=trial)):
            return iteration
    return None


def test_stagnation_is_a_small_mean_of_five_relative_changes():
    assert stops_at([1.0] * 20) == 6
    assert stops_at([1.0] * 20, itstart=4) == 9
    assert stops_at([1, 1.04, 1.04, 1.04, 1.04, 1.04]) == 6
    assert stops_at([1, 1.06, 1.06, 1.06, 1.06, 1.06, 1.06]) == 7
    assert stops_at([0.98**k for k in range(20)]) is None


@pytest.mark.parametrize("residual", [(0.6, 0.0), (0.0, 0.6)])
def test_the_guard_refuses_a_direction_that_leaves_the_infeasibility(residual):
    assert stops_at([1.0] * 20, residual) is None
    assert stops_at([1.0] * 20, residual, guard=False) == 6


def test_early_stopping_saves_inner_iterations_on_pde_control():
    qp = pipeline.generate("problem=pde", "problem.nc=5")
    results = [pipeline.solve(qp, "precond=schur", f"stop={rule}") for rule in ("residual", "ipminres", "auto")]
    assert [result.status for result in results] == ["optimal"] * 3
    residual, ipminres, auto = (result.inner_iterations for result in results)
    assert auto < ipminres < 0.6 * residual


def test_a_hopeless_tolerance_ends_with_an_honest_status():
    qp = pipeline.generate("problem=pde", "problem.nc=4", "problem.beta=1e-6")
    result = pipeline.solve(qp, "precond=jacobi", "stop=residual", "stop.tol=0.9", "max_iter=60")
    assert result.status in ("stalled", "max_iter")
    assert 1e-8 < max(result.primal_residual, result.dual_residual, result.gap) < float("inf")
    assert min(row["mu"] for row in result.history) > 1e-14
