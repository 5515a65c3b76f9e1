"""What `krylov=auto` chooses. The optima come from HiGHS, or from a factorization."""

import numpy as np
import pytest
import scipy.sparse as sp
from planted import planted
from scipy.optimize import linprog

import pipeline
from pipeline import QP
from pipeline.config.catalogue import Catalogue
from pipeline.config.plan import plan
from pipeline.contracts import errors
from pipeline.krylov.cr import CR
from pipeline.linalg import costs

FLOW = pipeline.generate("problem=flow", "problem.nodes=5000", "problem.arcs=25000")


def solve(qp, *named):
    result = pipeline.solve(qp, "tol=1e-6", "threads=1", "accelerate=false", *named)
    return result, [switch["to"] for switch in result.details.get("krylov.switches", [])]


def causes(result):
    return [switch["cause"] for switch in result.details["krylov.switches"]]


def random_qp(m, n, equalities):
    rng = np.random.default_rng(0)
    M, A = (sp.random_array((rows, n), density=4 / n, rng=rng, data_sampler=rng.standard_normal) for rows in (n, m))
    b = A @ rng.random(n)
    return QP(rng.standard_normal(n), M @ M.T + 0.1 * sp.eye_array(n), A, b if equalities else None, b, lower=0)


@pytest.fixture(scope="module")
def flow_optimum():
    return linprog(
        FLOW.c, A_eq=FLOW.A, b_eq=FLOW.row_lower, bounds=np.c_[FLOW.lower, FLOW.upper], method="highs-ipm"
    ).fun


def test_a_small_problem_is_factorized_and_the_record_says_why():
    result, _ = solve(planted(0)[0])
    assert result.settings["krylov"]["_name_"] == "auto" and result.inner_iterations == 0
    assert result.details["krylov.switches"] == [{"iteration": 0, "to": "krylov=direct", "cause": "small"}]
    assert len(result.details["choices"]) == 1


def test_a_network_goes_from_the_diagonal_to_heavy_columns_and_repeats_exactly(flow_optimum):
    result, choices = solve(FLOW)
    assert result.status == "optimal" and result.objective == pytest.approx(flow_optimum, rel=1e-5)
    assert choices[:2] == [f"system=normal krylov=cr precond={name}" for name in ("jacobi", "columns")]
    again = plan(result.settings, Catalogue(), FLOW).solver.solve(FLOW)
    assert again.details["choices"] == result.details["choices"] and np.array_equal(again.x, result.x)
    spent = [seconds for key, seconds in result.details.items() if key.startswith("seconds.")]
    assert len(spent) == 6 and min(spent) > 0


def test_a_degenerate_lp_ends_with_a_factorization():
    qp = pipeline.generate("problem=qap", "problem.n=10")
    (result, choices), direct = solve(qp), solve(qp, "krylov=direct")[0]
    assert "jacobi" in choices[0] and choices[-1] == "krylov=inexact"
    assert result.status == "optimal" and result.objective == pytest.approx(direct.objective, rel=1e-5)
    assert result.details["krylov.factorizations"] < direct.details["krylov.factorizations"]


def test_a_strategy_that_overspends_is_left_within_the_iteration(monkeypatch, flow_optimum):
    monkeypatch.setattr(costs, "OVERRUN", 0.1)
    result, _ = solve(FLOW)
    assert "overrun" in causes(result)
    assert result.status == "optimal" and result.objective == pytest.approx(flow_optimum, rel=1e-5)


@pytest.mark.parametrize(
    ("m", "n", "equalities", "first"), [(100, 3200, True, "ppcg"), (4000, 2200, False, "condensed")]
)
def test_a_coupled_qp_begins_by_iterating(m, n, equalities, first):
    qp = random_qp(m, n, equalities)
    (result, choices), direct = solve(qp), solve(qp, "krylov=direct")[0]
    assert first in choices[0]
    assert result.status == "optimal" and result.objective == pytest.approx(direct.objective, rel=1e-5)


@pytest.mark.parametrize("system", ["normal", "augmented"])
def test_a_named_system_is_kept(system, flow_optimum):
    result, choices = solve(FLOW, f"system={system}")
    assert result.settings["krylov"]["keep_system"] and f"system={system}" in choices[0]
    assert all(f"system={system}" in choice for choice in choices if "system=" in choice)
    assert result.status == "optimal" and result.objective == pytest.approx(flow_optimum, rel=1e-5)


@pytest.mark.parametrize("named", ["krylov=direct", "krylov.backend=qdldl", "precond=ichol", "stop=residual"])
def test_it_gives_way_to_any_named_inner_solver(named):
    result, choices = solve(planted(0)[0], named)
    assert result.settings["krylov"]["_name_"] != "auto" and not choices


def test_it_uses_no_preconditioner_when_told_so():
    result, choices = solve(FLOW, "precond=none", "max_iter=0")
    assert result.preconditioner_applications == 0 and choices[0] == "krylov=direct"


def test_a_strategy_that_keeps_breaking_down_gives_way(monkeypatch):
    def broken(*arguments):
        raise errors.Breakdown("the test broke it")

    monkeypatch.setattr(CR, "iterates", broken)
    result, choices = solve(pipeline.generate("problem=qap", "problem.n=10"))
    assert result.status == "optimal" and choices[-1] == "krylov=inexact"
    assert causes(result)[-1] == "breakdown"


def test_a_factor_that_does_not_fit_is_never_made(monkeypatch, flow_optimum):
    monkeypatch.setattr(errors, "memory_caps", lambda: {"ulimit -v allows": 8e6})
    result, choices = solve(FLOW)
    assert causes(result)[0] == "memory" and all("system=" in choice for choice in choices)
    assert result.status == "optimal" and result.objective == pytest.approx(flow_optimum, rel=1e-5)


def test_an_infeasible_network_gets_its_certificate():
    result, choices = solve(FLOW.replace(upper=0.02 * FLOW.upper), "presolve=false")
    assert result.status == "infeasible" and "jacobi" in choices[0]


def test_proximal_regularization_shortens_the_solves_and_keeps_the_optimum():
    qp, named = random_qp(200, 300, False), ("system=condensed", "krylov=cr", "precond=jacobi")
    plain, proximal = solve(qp, *named)[0], solve(qp, *named, "system.proximal=true")[0]
    assert proximal.status == "optimal" and proximal.inner_iterations < 0.5 * plain.inner_iterations
    assert proximal.objective == pytest.approx(solve(qp, "krylov=direct")[0].objective, rel=1e-5)


@pytest.mark.parametrize(("named", "choice"), [("method=mehrotra", "inexact"), ("method=neighbourhood", "direct")])
def test_a_large_factorization_is_inexact_only_if_the_method_allows_it(named, choice):
    result, choices = solve(pipeline.generate("problem=qap", "problem.n=8"), named)
    assert result.status == "optimal" and choices == [f"krylov={choice}"]
