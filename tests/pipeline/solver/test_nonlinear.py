import math

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import rosen, rosen_der, rosen_hess
from scipy.sparse.linalg import aslinearoperator

import pipeline
from pipeline import NLP, QP, InputError
from pipeline.linalg.saddle import SaddlePoint
from pipeline.verify.first_order import Evaluation, FirstOrder

METHODS = ["method=barrier", "method=sqp"]


def disc(**changes):
    """Minimize x₀ + x₁ + ½(x₂ − 2)² on the circle x₀² + x₁² = 2, with x₂² ≤ 1 and x₂ ≥ 0. The circle is not convex."""
    parts = {
        "objective": lambda x: x[0] + x[1] + 0.5 * (x[2] - 2) ** 2,
        "gradient": lambda x: [1, 1, x[2] - 2],
        "hessian": lambda x, y: np.diag([-2 * y[0], -2 * y[0], 1 - 2 * y[1]]),
        "x0": [1.5, 0.5, 3],
        "constraints": lambda x: [x[0] ** 2 + x[1] ** 2, x[2] ** 2],
        "jacobian": lambda x: np.array([[2 * x[0], 2 * x[1], 0], [0, 0, 2 * x[2]]]),
        "row_lower": [2, -np.inf],
        "row_upper": [2, 1],
        "lower": [-np.inf, -np.inf, 0],
    }
    return NLP(**parts | changes)


def assert_disc_solved(result, y=(-0.5, -0.5)):
    assert result.status == "local", result.message
    assert result.x == pytest.approx([-1, -1, 1], abs=1e-6)
    assert result.y == pytest.approx(y, rel=1e-5)


def one_row(f, g, h, c, J, H, x0, *bounds, **more):
    return NLP(f, g, lambda x, y: h(x) - y[0] * np.array(H(x)), x0, c, J, *bounds, **more)


def flat(x):
    return np.zeros((x.size, x.size))


@pytest.mark.parametrize(
    "choices",
    [
        "method=barrier",
        "precond=constraint",
        "precond=constraint krylov=gmres stop=residual",
        "krylov=minres precond=jacobi",
        "krylov=cg system=condensed system.proximal=true precond=jacobi",
        "system=unreduced",
        "method=sqp",
        "method=sqp precond=constraint",
    ],
)
def test_each_kind_of_inner_solver_reaches_the_minimum_and_its_multipliers(choices):
    assert_disc_solved(pipeline.solve(disc(), *choices.split()))


@pytest.mark.parametrize("method", METHODS)
def test_without_a_hessian(method):
    assert_disc_solved(result := pipeline.solve(disc(hessian=None), method))
    assert result.details["hessian"] == "limited-memory BFGS"


def test_operators():
    own = disc()
    hessian, jacobian = (lambda *at, f=f: aslinearoperator(f(*at)) for f in (own.hessian, own.jacobian))
    assert_disc_solved(pipeline.solve(disc(hessian=hessian, jacobian=jacobian), "method.check_derivatives=true"))


def test_a_large_quasi_newton_hessian_stays_an_operator():
    a = np.linspace(-1, 1, 500)
    rows = {"constraints": np.sum, "jacobian": np.ones_like, "row_lower": 0, "row_upper": 0}
    result = pipeline.solve(NLP(lambda x: np.cosh(x - a - 1).sum(), lambda x: np.sinh(x - a - 1), x0=0 * a, **rows))
    assert result.status == "local" and result.inner_iterations
    assert result.x == pytest.approx(a, abs=1e-6)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("cost", "row"), [(1e-9, 1e6), (1e9, 1e-9)])
def test_the_units_of_the_functions_do_not_matter(cost, row, method):
    p = disc()
    scaled = disc(
        objective=lambda x: cost * p.objective(x),
        gradient=lambda x: cost * p.gradient(x),
        hessian=lambda x, y: cost * p.hessian(x, y * row / cost),
        constraints=lambda x: row * p.constraints(x),
        jacobian=lambda x: row * p.jacobian(x),
        row_lower=row * p.row_lower,
        row_upper=row * p.row_upper,
    )
    assert_disc_solved(pipeline.solve(scaled, method), np.full(2, -0.5 * cost / row))


@pytest.mark.parametrize("method", METHODS)
def test_fixed_variables_and_free_and_repeated_rows(method):
    p, rows = disc(), [0, 0, 1]
    nlp = disc(
        hessian=lambda x, y: p.hessian(x, np.array([y[0] + y[1], y[2]])),
        constraints=lambda x: p.constraints(x)[rows],
        jacobian=lambda x: p.jacobian(x)[rows],
        row_lower=[2, 2, -np.inf],
        row_upper=[2, 2, np.inf],
        lower=[-9, -9, 0.5],
        upper=[9, 9, 0.5],
    )
    result = pipeline.solve(nlp, method)
    assert result.status == "local" and result.x == pytest.approx([-1, -1, 0.5])
    assert [result.y[:2].sum(), result.y[2], result.z[2]] == pytest.approx([-0.5, 0, -1.5])


def test_feasibility_is_restored_where_newton_steps_jam():
    """Wächter and Biegler's example, on which steps that meet the linearized constraints never become feasible."""
    nlp = NLP(
        lambda x: x[0],
        lambda x: [1, 0, 0],
        lambda x, y: np.diag([-2 * y[0], 0, 0]),
        [-2, 3, 1],
        lambda x: [x[0] ** 2 - x[1], x[0] - x[2]],
        lambda x: [[2 * x[0], -1, 0], [1, 0, -1]],
        [1, 0.5],
        [1, 0.5],
        lower=[-np.inf, 0, 0],
    )
    result = pipeline.solve(nlp)
    assert result.status == "local" and result.details["restoration_iterations"]
    assert result.x == pytest.approx([1, 0, 0.5], abs=1e-6)


def test_a_second_order_correction_keeps_full_steps_on_a_curved_row():
    """Maratos's effect: from the circle, the Newton step raises both the objective and the violation."""
    eye, start = np.eye(2), [np.cos(0.3), np.sin(0.3)]
    objective = lambda x: 2 * (x @ x - 1) - x[0], lambda x: 4 * x - [1, 0], lambda x: 4 * eye
    result = pipeline.solve(one_row(*objective, lambda x: x @ x, lambda x: 2 * x, lambda x: 2 * eye, start, 1, 1))
    assert result.status == "local" and result.details["second_order_corrections"] and not result.details["backtracks"]


@pytest.mark.parametrize("method", METHODS)
def test_local_infeasibility_is_named_and_not_called_a_proof(method):
    nlp = one_row(
        sum,
        np.ones_like,
        flat,
        lambda x: x @ x,
        lambda x: 2 * x,
        lambda x: 2 * np.eye(2),
        [3, 1],
        None,
        1,
        lower=[2, -9],
    )
    result = pipeline.solve(nlp, method)
    assert result.status == "stalled" and "local infeasibility" in result.message
    assert result.x == pytest.approx([2, 0], abs=1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_an_unbounded_problem_is_not_called_solved(method):
    logarithm = NLP(lambda x: -np.log(x), lambda x: -1 / x, lambda x, y: x**-2, [1])
    for nlp in (NLP(sum, np.ones_like, lambda x, y: flat(x), [0]), logarithm):
        result = pipeline.solve(nlp, method)
        assert result.status == "stalled" and "unbounded" in result.message


@pytest.mark.parametrize(("method", "log"), [("method=barrier", np.log), ("method=sqp", math.log)])
def test_a_point_without_a_value_shortens_the_step(method, log):
    result = pipeline.solve(NLP(lambda x: x[0] - log(x[0]), lambda x: 1 - 1 / x, lambda x, y: x**-2, [10]), method)
    assert result.status == "local" and result.x == pytest.approx([1]) and result.details["backtracks"]


def test_a_saddle_point_is_left():
    saddle = NLP(
        lambda x: x[0] ** 2 + (x[1] ** 2 - 1) ** 2,
        lambda x: [2 * x[0], 4 * x[1] * (x[1] ** 2 - 1)],
        lambda x, y: sp.diags_array([2, 12 * x[1] ** 2 - 4]),
        [0, 0],
    )
    result = pipeline.solve(saddle)
    assert result.status == "local" and result.details["saddle_points"] == 1
    assert np.abs(result.x) == pytest.approx([0, 1], abs=1e-7)


def test_a_maximum_is_left_without_a_hessian():
    result = pipeline.solve(NLP(lambda x: -x @ x, lambda x: -2 * x, None, [0, 0], lower=-1, upper=1))
    assert result.status == "local" and result.objective == pytest.approx(-2)


@pytest.mark.parametrize("method", METHODS)
def test_a_small_slope_in_a_small_unit_is_no_minimum(method):
    units = np.array([1e9, 1.0])
    f, g = lambda x: 1 + np.sum((x / units - 1) ** 2), lambda x: 2 * (x / units - 1) / units
    result = pipeline.solve(NLP(f, g, lambda x, y: np.diag(2 / units**2), [0, 0]), method)
    assert result.status == "local" and result.objective == pytest.approx(1)
    without = pipeline.solve(NLP(f, g, None, [0, 0]), method)
    assert (without.status == "local") == (without.objective == pytest.approx(1))


@pytest.mark.parametrize("method", METHODS)
def test_a_small_slope_over_a_long_range_is_no_minimum(method):
    f, g = lambda x: (x[0] - 1) ** 2 - 1e-9 * x[1], lambda x: [2 * (x[0] - 1), -1e-9]
    result = pipeline.solve(NLP(f, g, lambda x, y: np.diag([2.0, 0.0]), [0, 0], lower=0, upper=[9, 1e9]), method)
    assert result.status == "local" and result.objective == pytest.approx(-1)


def test_huge_multipliers_excuse_no_residual():
    nlp = disc()
    conditions, at, y = FirstOrder(nlp), Evaluation(nlp, np.array([-1.0, -1.0, 1.0])), np.array([-0.5, -0.5])
    assert conditions.measure(at, y, np.zeros(3), nlp.hessian(at.x, y)).error < 1e-14
    assert conditions.measure(at, 0 * y, np.zeros(3), nlp.hessian(at.x, 1e20 * y)).dual_residual > 0.1


def test_a_start_replaces_x0():
    result = pipeline.solve(NLP(rosen, rosen_der, lambda x, y: rosen_hess(x), [-1.2, 1]), start=[1, 1])
    assert result.status == "local" and result.outer_iterations == 0


def test_the_barrier_method_solves_a_convex_qp():
    result = pipeline.solve(QP([-1, -1], 2 * np.eye(2), [[1, 2]], row_upper=1, lower=0), "method=barrier")
    assert result.status == "optimal" and result.x == pytest.approx([0.4, 0.3])


@pytest.mark.parametrize(
    ("changes", "words", "message"),
    [
        ({"gradient": lambda x: [1, 1]}, "", r"gradient returned shape \(2,\), where shape \(3,\)"),
        ({"jacobian": lambda x: np.ones((3, 2))}, "", r"jacobian returned shape \(3, 2\), where shape \(2, 3\)"),
        ({"objective": lambda x: None}, "", "objective must return real numbers"),
        ({"objective": lambda x: np.nan}, "", "objective gives NaN or infinity at the start"),
        ({"hessian": lambda x, y: x[7]}, "", "hessian raised IndexError at x = "),
        ({"hessian": lambda x, y: np.tri(3)}, "", "hessian is not symmetric.*one triangle"),
        ({"jacobian": None}, "", "constraints and jacobian must be given together"),
        ({"gradient": lambda x: [1, 1, x[2]]}, "method.check_derivatives=true", r"gradient\[2\] is 2\.9.*give 0\.9"),
        ({"jacobian": lambda x: 2 * np.eye(2, 3) * x}, "method.check_derivatives=true", r"jacobian\[0, 1\] is 0"),
        ({"hessian": lambda x, y: np.diag([2 * y[0]] * 3)}, "method.check_derivatives=true", r"hessian\[0, 0\]"),
        ({}, "method=mehrotra", "an NLP needs a method for nonlinear programs"),
        ({}, "method.memory=5", "method.memory has no effect"),
        ({}, "method=sqp diagnostics.dump=true", "diagnostics cannot record"),
        ({}, "presolve=true", "presolve=true applies to QPs"),
    ],
)
def test_bad_input_is_named(changes, words, message):
    with pytest.raises(InputError, match=message):
        pipeline.solve(disc(**changes), *words.split())


def test_the_check_finds_one_wrong_entry_among_many():
    nlp = NLP(lambda x: x @ x, lambda x: 2 * x + (np.arange(300) == 217), x0=np.ones(300))
    with pytest.raises(InputError, match=r"gradient\[217\]"):
        pipeline.solve(nlp, "method.check_derivatives=true")


def test_an_unfinished_solve_returns_its_lowest_point_and_the_default_limit_lets_it_finish():
    nlp = NLP(rosen, rosen_der, x0=np.zeros(50))
    cut, whole = pipeline.solve(nlp, max_iter=40), pipeline.solve(nlp)
    assert (
        cut.status == "max_iter" and rosen(cut.x) == cut.objective == min(row["objective"] for row in cut.history) < 49
    )
    assert whole.status == "local" and whole.outer_iterations > 200 and whole.x == pytest.approx(np.ones(50))
    assert (cut.settings["max_iter"], whole.settings["max_iter"]) == (40, 3000)


def test_an_unfinished_solve_with_no_feasible_iterate_returns_the_least_violation():
    cut = pipeline.solve(disc(), max_iter=3)
    assert cut.primal_residual == min(row["primal_residual"] for row in cut.history) > 1e-5


@pytest.mark.parametrize("method", METHODS)
def test_a_restart_uses_the_multipliers(method):
    first, moved = pipeline.solve(disc(), method), disc(row_upper=[2, 1.01])
    assert_disc_solved(again := pipeline.solve(disc(), method, start=first))
    warm, cold = pipeline.solve(moved, method, start=first), pipeline.solve(moved, method)
    assert again.outer_iterations <= 1 and warm.outer_iterations <= 4 < cold.outer_iterations
    assert warm.status == "local" and warm.x == pytest.approx(cold.x)


def test_a_close_fit_gets_its_digits_though_its_gradient_is_tiny_along_a_valley():
    """Every entry of the gradient is within `tol` at the start."""
    H = np.array([[1, 1 - 1e-9], [1 - 1e-9, 1]])
    result = pipeline.solve(NLP(lambda x: x @ H @ x / 2, lambda x: H @ x, lambda x, y: H, [1, -1]))
    assert result.status == "local" and np.abs(result.x).max() < 1e-4


def test_bfgs_learns_the_scales_of_many_variables():
    curvatures = np.logspace(0, 6, 250)
    result = pipeline.solve(
        NLP(lambda x: curvatures @ (x - 1) ** 2, lambda x: 2 * curvatures * (x - 1), x0=np.zeros(250))
    )
    assert result.status == "local" and result.outer_iterations < 150


def test_bfgs_goes_on_where_rounding_hides_the_fall_of_the_objective(rng):
    Q = np.linalg.qr(rng.standard_normal((40, 40)))[0]
    A, b = Q * np.logspace(0, 3, 40) @ Q.T, 50 * rng.standard_normal(40)
    result = pipeline.solve(NLP(lambda x: x @ A @ x / 2 - b @ x, lambda x: A @ x - b, x0=0 * b))
    assert result.status == "local" and result.x == pytest.approx(np.linalg.solve(A, b), abs=1e-5)


def test_mu_is_raised_where_the_bounds_block_the_way_to_feasibility():
    """Ten supplies of very different capacities start at zero, and must meet most of their sum."""
    capacity = np.logspace(-1, 3, 10)
    rows = {"constraints": np.sum, "jacobian": np.ones_like, "row_lower": 0.999 * capacity.sum()}
    result = pipeline.solve(
        NLP(
            lambda x: x @ x, lambda x: 2 * x, lambda x, y: 2 * np.eye(10), 0 * capacity, **rows, lower=0, upper=capacity
        )
    )
    assert result.status == "local" and result.x[:-1] == pytest.approx(capacity[:-1])
    assert max(row["mu"] for row in result.history) > 10 * result.history[0]["mu"]


def test_pivoted_lu_takes_over_from_a_factor_that_has_lost_its_accuracy(monkeypatch):
    solve = SaddlePoint.solve
    monkeypatch.setattr(SaddlePoint, "solve", lambda self, b: np.roll(solve(self, b), 1))
    assert_disc_solved(pipeline.solve(disc(), "krylov=direct", "krylov.refinements=0"))


def test_the_differenced_hessian_of_a_minimum_at_zero_takes_its_steps_from_the_start():
    """Steps in proportion to an x of 1e-16 would not see the exponential."""
    nlp = NLP(
        lambda x: x[0] ** 4 + x.sum() ** 2 + (np.exp(x[1]) - 1) ** 2,
        lambda x: 2 * x.sum() + np.array([4 * x[0] ** 3, 2 * (np.exp(x[1]) - 1) * np.exp(x[1])]),
        x0=[1, 1],
    )
    result = pipeline.solve(nlp, max_iter=30)
    assert result.status == "local" and np.abs(result.x).max() < 1e-8
