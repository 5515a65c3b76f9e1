import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import linprog
from scipy.sparse.linalg import LinearOperator

import pipeline
from pipeline import QP
from pipeline.contracts import PairingError
from pipeline.linalg.rows import Rows
from pipeline.linalg.team import team
from pipeline.pdhg.restarts import Restarted
from pipeline.pdhg.subproblem import Scaled
from tests.planted import assert_optimal, contradicted, extended, opened, planted


def solve(qp, *overrides, **keywords):
    return pipeline.solve(qp, "method=halpern", *overrides, threads=1, **keywords)


def covering(m=150, n=3000, seed=0):
    """Few of its columns are used at the optimum."""
    rng = np.random.default_rng(seed)
    A = sp.random_array((m, n), density=6 / m, rng=rng, data_sampler=lambda size: np.ones(size))
    return QP(rng.uniform(1, 10, n), A=A, row_lower=1, lower=0)


def with_diagonal(qp, seed=0):
    rng = np.random.default_rng(seed)
    return extended(qp, Q=sp.diags_array(rng.uniform(0.1, 3, qp.n) * (rng.random(qp.n) < 0.7)))


def as_operator(qp, calls=None):
    def product(v):
        if calls is not None:
            calls.append(v.size)
        return qp.A @ v

    return extended(qp, A=LinearOperator(qp.A.shape, product, qp.A.T.dot, dtype=float))


@pytest.mark.parametrize("seed", [0, 2])
@pytest.mark.parametrize("form", ["", "presolve=false", "scaling=false", "method.working_set=false", "operator"])
def test_finds_a_planted_optimum(seed, form):
    qp, optimum = planted(seed, degenerate=0.2, dependent=2)
    result = solve(as_operator(qp)) if form == "operator" else solve(qp, *form.split())
    assert_optimal(qp, result, optimum)


@pytest.mark.parametrize("form", [lambda qp: qp, as_operator], ids=["matrix", "operator"])
def test_a_diagonal_qp_agrees_with_the_interior_point_method(form):
    qp = with_diagonal(planted(0)[0])
    assert_optimal(qp, solve(form(qp)), pipeline.solve(qp, "krylov=direct").objective)


def test_a_problem_with_no_rows():
    result = solve(QP([-1.0, 4.0, 1.0], sp.diags_array([2.0, 1.0, 0.0]), lower=-1, upper=1), presolve=False)
    assert result.status == "optimal" and result.x == pytest.approx([0.5, -1, -1])


def test_the_steps_are_those_of_the_formulas():
    qp, rng, weight = with_diagonal(planted(2)[0]), np.random.default_rng(0), 0.7
    x0, y0 = np.clip(rng.standard_normal(qp.n), qp.lower, qp.upper), rng.standard_normal(qp.m)
    part = Scaled(qp, Rows.of(qp.A), np.arange(qp.n), np.arange(qp.m))
    part.restart(Restarted(qp, x0, y0, True, False).point(), weight)
    residual, A = part.advance(25), qp.A.toarray()
    column_sums, row_sums = (np.where(sums, sums, 1) for sums in (abs(A).sum(axis=0), abs(A).sum(axis=1)))
    tau, sigma, (x, y) = 0.998 / weight / column_sums, 0.998 * weight / row_sums, (x0, y0)
    for k in range(1, 26):
        x_next = np.clip((x - tau * (qp.c - A.T @ y)) / (1 + tau * qp.Q.diagonal()), qp.lower, qp.upper)
        s = A @ (2 * x_next - x) - y / sigma
        y_next = sigma * (np.clip(s, qp.row_lower, qp.row_upper) - s)
        dx, dy = x_next - x, y_next - y
        x, y = (k * (x_next + dx) + x0) / (k + 1), (k * (y_next + dy) + y0) / (k + 1)
    assert np.concatenate(part.point()) == pytest.approx(np.r_[x_next, y_next], abs=1e-4)
    assert residual**2 == pytest.approx(0.998 * (dx @ (dx / tau) + dy @ (dy / sigma) + 2 * dy @ A @ dx), rel=1e-3)


def test_single_precision_does_not_limit_the_accuracy():
    qp, optimum = planted(1)
    assert_optimal(qp, solve(qp, tol=1e-12), optimum, tol=1e-10)


def test_the_working_set_saves_products_and_agrees_with_highs():
    qp = covering()
    optimum = linprog(qp.c, -qp.A, -qp.row_lower).fun
    whole, shrunk = (solve(qp, f"method.working_set={value}", presolve=False) for value in ("false", "true"))
    assert_optimal(qp, whole, optimum)
    assert_optimal(qp, shrunk, optimum)
    assert shrunk.operator_products < 0.5 * whole.operator_products


def test_threads_do_not_change_the_iterates():
    qp, points = covering(n=40_000), []
    for size in (1, 3):
        with team(size):
            (run := Restarted(qp, np.zeros(qp.n), np.zeros(qp.m), True, True)).advance()
        points.append(np.concatenate(run.point()))
    assert np.array_equal(*points) and points[0].any()


@pytest.mark.parametrize("seed", range(3))
def test_certificates(seed):
    qp = contradicted(planted(seed)[0], seed)
    result = solve(qp)
    assert result.status == "infeasible"
    y, z = result.certificate["y"], result.certificate["z"]
    margin = sum(
        v[v > 0] @ lower[v > 0] + v[v < 0] @ upper[v < 0]
        for v, lower, upper in ((y, qp.row_lower, qp.row_upper), (z, qp.lower, qp.upper))
    )
    assert margin == pytest.approx(1) and np.abs(qp.A.T @ y + z).max() < 1e-9 * np.abs(y).max()

    qp = opened(planted(seed)[0], seed)
    result = solve(qp, presolve=False)
    assert result.status == "unbounded" and qp.c @ result.certificate["x"] < 0 and result.primal_residual <= 1e-8


def test_a_ray_without_a_feasible_point_is_not_called_unbounded():
    qp = QP([-1.0, 0.0, 0.0], A=[[0, 1, 1], [0, 1, 1]], row_lower=[1, -np.inf], row_upper=[np.inf, 0.99], lower=0)
    assert solve(qp, presolve=False).status == "infeasible"


def test_the_history_and_the_products_of_an_operator():
    qp, rows = as_operator(planted(0)[0], calls := []), []
    result = solve(qp, on_iteration=rows.append)
    assert rows == result.history and rows[-1]["operator_products"] == result.operator_products
    assert sum(row["inner_iterations"] for row in rows) == result.inner_iterations > 0
    assert result.inner_iterations < result.operator_products <= len(calls) < result.operator_products + 100
    assert [result.settings[group] for group in ("system", "krylov", "precond", "stop")] == [None] * 4


def test_the_limits():
    def interrupt(row):
        if row["iteration"] == 2:
            raise KeyboardInterrupt

    qp = covering()
    assert (result := solve(qp, max_iter=3)).status == "max_iter" and result.outer_iterations == 3
    assert solve(qp, time_limit=1e-6).status == "time_limit"
    assert (result := solve(qp, on_iteration=interrupt)).status == "interrupted" and result.x.size == qp.n


def test_a_warm_start_saves_steps():
    first = solve(qp := covering())
    changed = qp.replace(c=qp.c * (1 + 1e-6 * np.cos(np.arange(qp.n))))
    warm, cold = solve(changed, start=first), solve(changed)
    assert_optimal(changed, warm, cold.objective)
    assert warm.details["start"] == "warm" and warm.inner_iterations < 0.7 * cold.inner_iterations


def test_crossover_follows():
    result = solve(qp := covering(40, 300), crossover=True, tol=1e-6)
    assert result.objective == pytest.approx(linprog(qp.c, -qp.A, -qp.row_lower).fun, rel=1e-10)
    assert (result.basis.variables == "basic").sum() + (result.basis.rows == "basic").sum() == qp.m


@pytest.mark.parametrize(
    ("override", "reason"),
    [
        ("precond=jacobi", "precond=jacobi needs a method that solves Newton systems. With"),
        ("krylov=direct", "Newton systems"),
        ("system=normal", "Newton systems"),
        ("stop.tol=0.1", "Newton systems"),
        ("diagnostics.solves=true", "Newton systems"),
        ("termination=paper", "interior point method"),
        ("polish=true", "interior point method"),
        ("accelerate=true", "accelerate=true needs"),
        ("nonconvex=true", "nonconvex=true needs"),
        ("method.working_set=true scaling=false", "needs explicit matrices and scaling"),
    ],
)
def test_options_that_cannot_take_effect_are_refused(override, reason):
    with pytest.raises(PairingError, match=reason):
        solve(planted(0)[0], *override.split())


@pytest.mark.parametrize("problem", ["qpband problem.n=10", "sparco problem.id=2 problem.sigma=0", "tv problem.q=8"])
def test_other_problems_are_refused(problem):
    with pytest.raises(PairingError, match=r"Q is a diagonal matrix.*these work: method="):
        solve(pipeline.generate(*f"problem={problem}".split()))
