"""CVXPY's own tests of a solver, run on ours, and what they leave out."""

import sys

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.tests import solver_test_helpers as cvxpys

import pipeline
from pipeline import InputError
from pipeline.adapters import CvxpySolver

STANDARD = {
    name: getattr(suite, name)
    for suite in (cvxpys.StandardTestLPs, cvxpys.StandardTestQPs, cvxpys.StandardTestInfeasibleProblems)
    for name in vars(suite)
    if name.startswith(("test_lp", "test_qp")) and name != "test_lp_7"  # it imports SDPA; its problem is below
}
RNG = np.random.default_rng(0)
A, B = RNG.standard_normal((20, 6)), RNG.standard_normal(20)


class TakingBounds(CvxpySolver):
    BOUNDED_VARIABLES = True


@pytest.mark.parametrize("name", STANDARD)
def test_cvxpys_standard_case(name):
    STANDARD[name](TakingBounds() if name.endswith("bound_attr") else CvxpySolver())


@pytest.mark.parametrize("make", [cvxpys.lp_7, cvxpys.lp_bound_attr, cvxpys.qp_bound_attr])
def test_the_problem_of_a_case_that_is_meant_for_other_solvers(make):
    case = make()
    case.solve(CvxpySolver())
    case.verify_objective(places=6)
    case.verify_primal_values(places=6)


def svm():
    """CVXPY infers wrong bounds for these losses, if the solver takes bounds."""
    x = cp.Variable(6)
    return cp.Problem(cp.Minimize(cp.sum(cp.pos(1 - cp.multiply(np.sign(B), A @ x))) + cp.sum_squares(x)))


def portfolio(returns=B[:6]):
    w = cp.Variable(6, nonneg=True)
    return cp.Problem(cp.Maximize(returns @ w - cp.quad_form(w, A.T @ A / 40) + 7), [cp.sum(w) == 1, w <= 0.4])


def nearest_matrix():
    X = cp.Variable((2, 3), bounds=[-1, 1])
    limits = np.array([[0, np.inf, 0], [0, 0, 0]])
    return cp.Problem(cp.Minimize(cp.sum_squares(X - A[:2, :3])), [limits >= X, cp.sum(X, axis=1) == -0.5])


@pytest.mark.parametrize("make", [svm, portfolio, nearest_matrix])
def test_values_and_duals_are_those_of_clarabel(make):
    ours, theirs = make(), make()
    theirs.solve(solver=cp.CLARABEL, tol_gap_abs=1e-12, tol_gap_rel=1e-12)
    assert ours.solve(solver=CvxpySolver()) == pytest.approx(theirs.value, rel=1e-8)
    assert ours.solution.opt_val == pytest.approx(ours.value)
    assert ours.variables()[0].value == pytest.approx(theirs.variables()[0].value, abs=1e-5)
    for our, their in zip(ours.constraints, theirs.constraints, strict=True):
        assert our.dual_value == pytest.approx(their.dual_value, abs=1e-5)


def test_solving_again_keeps_the_compiled_form_and_starts_warm():
    returns = cp.Parameter(6, value=B[:6])
    problem = portfolio(returns)
    problem.solve(solver=CvxpySolver(tol=1e-9))
    chain = problem.get_problem_data(CvxpySolver(tol=1e-9))[1]
    returns.value = 1.001 * B[:6]
    values, iterations = [], []
    for warm_start in (True, False):
        values.append(problem.solve(solver=CvxpySolver(tol=1e-9), warm_start=warm_start))
        iterations.append(problem.solver_stats.num_iters)
    assert values[0] == pytest.approx(values[1], rel=1e-9) and iterations[0] < iterations[1]
    assert problem.get_problem_data(CvxpySolver(tol=1e-9))[1] is chain
    assert problem.get_problem_data(CvxpySolver(tol=1e-6))[1] is not chain


def test_a_peer_that_takes_no_start_solves_again():
    problem, solver = portfolio(), CvxpySolver(peer="clarabel", tol=1e-6)
    assert problem.solve(solver=solver) == problem.solve(solver=solver) and problem.status == cp.OPTIMAL


def test_keywords_of_solve_overrule_the_solvers(capsys):
    problem, solver = portfolio(), CvxpySolver("tol=1e-3", "krylov=direct", max_iter=40, seed=1)
    problem.solve(solver=solver, tol=1e-6, max_iter=50, use_quad_obj=True)
    used = problem.solver_stats.extra_stats.settings
    assert (used["tol"], used["max_iter"], used["seed"], used["krylov"]["_name_"]) == (1e-6, 50, 1, "direct")
    assert not capsys.readouterr().out
    problem.solve(solver=solver, solver_verbose=True)
    assert "objective" in capsys.readouterr().out
    with pytest.raises(InputError, match="eps is not a setting"):
        problem.solve(solver=solver, eps=1e-3)


def test_a_solve_without_a_verdict_says_so():
    problem = portfolio()
    with pytest.warns(UserWarning, match="inaccurate"):
        problem.solve(solver=CvxpySolver(max_iter=1))
    assert problem.status == cp.USER_LIMIT and problem.variables()[0].value is not None
    with pytest.raises(cp.SolverError, match="time_limit"):
        problem.solve(solver=CvxpySolver(time_limit=1e-9))


def test_an_unbounded_maximum():
    x = cp.Variable(2)
    problem = cp.Problem(cp.Maximize(x[0] - cp.square(x[1])), [x[0] >= x[1]])
    assert problem.solve(solver=CvxpySolver()) == np.inf and problem.status == cp.UNBOUNDED and x.value is None


@pytest.mark.parametrize("objective", [cp.norm(cp.Variable(2)), cp.exp(cp.Variable()), cp.Variable(integer=True)])
def test_cones_and_integers_are_refused(objective):
    with pytest.raises(cp.SolverError, match=r"cannot solve|mixed-integer"):
        cp.Problem(cp.Minimize(objective)).solve(solver=CvxpySolver())


def test_only_the_cvxpy_solver_needs_cvxpy(monkeypatch):
    monkeypatch.setitem(sys.modules, "cvxpy", None)
    monkeypatch.setattr(pipeline, "adapters", pipeline.adapters)  # to be restored, as the import below rebinds it
    for name in [name for name in sys.modules if name.startswith("pipeline.adapters")]:
        monkeypatch.delitem(sys.modules, name)
    from pipeline.adapters import linprog

    assert linprog([1], bounds=(2, 3)).fun == 2
    with pytest.raises(ImportError, match=r'pip install ".\[cvxpy\]"'):
        from pipeline.adapters import CvxpySolver  # noqa: F401


def test_the_values_of_variables_are_a_start():
    x = cp.Variable(3)
    problem, starts = cp.Problem(cp.Minimize(cp.quad_form(x, np.eye(3))), [cp.sum(x) >= 1]), []

    def note(row):
        starts.extend([row.x] * (row["iteration"] == 0))

    for value in ([5.0, 6, 7], None, [8.0, 9, 7]):
        x.value = x.value if value is None else np.array(value)
        problem.solve(solver=CvxpySolver(on_iteration=note))
    assert np.array(starts) == pytest.approx(np.array([[5, 6, 7], [1 / 3] * 3, [8, 9, 7]]), abs=1e-6)
    for value in (2.0, 3.0):
        problem.solve(solver=CvxpySolver(on_iteration=note, start=np.full(3, value)))
        assert starts[-1] == pytest.approx(value)
