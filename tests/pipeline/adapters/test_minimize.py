import numpy as np
import pytest
from scipy import optimize
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, rosen, rosen_der, rosen_hess, rosen_hess_prod

from pipeline import InputError
from pipeline.adapters import minimize

DISC = {"type": "ineq", "fun": lambda x, radius: radius**2 - x @ x, "args": (0.9,)}
ROWS = [
    NonlinearConstraint(lambda x: x @ x, -np.inf, 0.81, lambda x: 2 * x, lambda x, v: 2 * v[0] * np.eye(2)),
    LinearConstraint([[1, 2]], 0, 3),
]


@pytest.mark.parametrize(
    "given",
    [
        {"constraints": DISC, "bounds": [(0, None), (0, 0.4)]},
        {"constraints": [DISC], "jac": rosen_der, "hess": "2-point", "options": {"method": "sqp"}},
        {"constraints": ROWS, "jac": rosen_der, "hess": rosen_hess, "bounds": Bounds(0, 1)},
        {"constraints": ROWS, "jac": rosen_der, "hessp": rosen_hess_prod},
    ],
)
def test_it_agrees_with_slsqp(given):
    found = optimize.minimize(rosen, [0.5, 0.2], method=minimize, **given)
    peer = optimize.minimize(rosen, [0.5, 0.2], method="SLSQP", tol=1e-14, constraints=DISC, bounds=given.get("bounds"))
    assert found.success, found.message
    assert found.x == pytest.approx(peer.x, abs=1e-5) and found.fun == pytest.approx(peer.fun, abs=1e-5)


@pytest.mark.parametrize(
    ("given", "hessian"),
    [
        ({"hess": rosen_hess, "constraints": ROWS}, "exact"),
        ({"hess": rosen_hess, "constraints": DISC}, "with finite differences"),
        ({"hess": "2-point"}, "with finite differences"),
        ({"constraints": DISC}, "limited-memory BFGS"),
    ],
)
def test_the_record_says_where_the_hessian_came_from(given, hessian):
    found = optimize.minimize(rosen, [0.5, 0.2], method=minimize, jac=rosen_der, options={"maxiter": 1}, **given)
    assert found.result.details["hessian"] == hessian


def test_args_a_joint_gradient_and_the_iteration_limit():
    def fun(x, centre):
        return np.cosh(x - centre).sum(), np.sinh(x - centre)

    assert optimize.minimize(fun, [0, 0], (2,), minimize, jac=True).x == pytest.approx([2, 2])
    cut = optimize.minimize(fun, [0, 0], (2,), minimize, jac=True, options={"maxiter": 1})
    assert (cut.success, cut.status, cut.nit) == (False, 1, 1)


def test_both_kinds_of_callback():
    def stop(intermediate_result):
        raise StopIteration

    seen = []
    found = optimize.minimize(lambda x: (x[0] - 1) ** 2, [0], method=minimize, callback=seen.append)
    assert len(seen) == found.nit and seen[-1] == found.x
    assert optimize.minimize(rosen, [0, 0], method=minimize, callback=stop).status == 99


def test_what_is_not_offered_is_refused():
    with pytest.raises(InputError, match="hess must be"):
        optimize.minimize(rosen, [0, 0], method=minimize, hess=optimize.SR1())
    with pytest.raises(InputError, match="'eq' or 'ineq'"):
        optimize.minimize(rosen, [0, 0], method=minimize, constraints={"type": "less", "fun": sum})


@pytest.mark.parametrize("rounded", [np.float32, lambda f: float(np.float32(f)), lambda f: round(f, 4)])
def test_a_function_of_low_precision(rounded):
    found = optimize.minimize(lambda x: rounded(1000 + (x[0] - 3) ** 2), [1.0], method=minimize)
    assert found.success and found.x == pytest.approx([3], abs=1e-2)
    assert found.result.settings["tol"] > 1e-6


@pytest.mark.parametrize("tau", [1e-12, 1e-6, 1e9])
@pytest.mark.parametrize("limit", ["none", "bound", "constraint"])
def test_a_fit_does_not_depend_on_the_unit_of_time(tau, limit):
    t = np.linspace(0, 5 * tau, 20)
    given = {
        "none": {},
        "bound": {"bounds": [(0, None)] * 2},
        "constraint": {"constraints": {"type": "ineq", "fun": lambda p: p[1] - tau / 10}},
    }

    def misfit(p):
        return np.sum((p[0] * np.exp(-t / p[1]) - 2 * np.exp(-t / tau)) ** 2)

    found = optimize.minimize(misfit, [1, 3 * tau], method=minimize, **given[limit])
    assert found.success and found.nit < 30 and found.x / [2, tau] == pytest.approx([1, 1], rel=1e-5)


@pytest.mark.parametrize(
    ("options", "steps"), [({"eps": 1e-3}, [1e-3, 1e-3]), ({"finite_diff_rel_step": [1e-3, 1e-4]}, [2e-3, 5e-4])]
)
def test_the_users_steps_are_taken(options, steps):
    seen, x0 = [], np.array([2.0, 5.0])
    optimize.minimize(lambda x: seen.append(x) or rosen(x), x0, method=minimize, options=options | {"maxiter": 0})
    offsets = np.abs(np.array(seen) - x0)
    assert [offsets[offsets[:, 1 - j] == 0, j].max() for j in (0, 1)] == pytest.approx(steps)


def test_a_constraints_own_step_is_taken():
    seen = []
    disc = NonlinearConstraint(lambda x: seen.append(x[0]) or x @ x, 0, 9, finite_diff_rel_step=0.25)
    optimize.minimize(rosen, [2, 1], method=minimize, jac=rosen_der, constraints=disc, options={"maxiter": 0})
    assert {1.5, 2.5} <= set(seen)


@pytest.mark.parametrize(
    ("options", "tol"), [({"gtol": 1e-3}, 1e-3), ({"ftol": 1e-10, "gtol": 1e-4, "xtol": 0}, 1e-10)]
)
def test_the_least_of_scipys_tolerances_is_ours(options, tol):
    found = optimize.minimize(rosen, [0, 0], method=minimize, jac=rosen_der, options=options)
    assert found.success and found.result.settings["tol"] == tol


def test_trust_constrs_callback_sees_the_state_and_can_stop():
    def watch(x, state):
        assert state.fun == rosen(x) and state.constr_violation == 0
        return state.nit == 3

    found = optimize.minimize(rosen, [0, 0], method=minimize, jac=rosen_der, callback=watch)
    assert (found.status, found.nit) == (99, 3)


@pytest.mark.parametrize(
    "bounds",
    [np.array([[0, 1], [0, 0.4]]), np.array([(0, None), (0, 0.4)]), [(np.zeros(1), None), (0, np.array([0.4]))]],
)
def test_bounds_and_constraints_in_arrays(bounds):
    square = {"type": "ineq", "fun": lambda x: 4 - np.outer(x, x)}
    found = optimize.minimize(rosen, [0.5, 0.2], method=minimize, bounds=bounds, constraints=np.array([DISC, square]))
    assert found.success and found.x == pytest.approx([0.6347, 0.4], abs=1e-4)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"options": {"eps": 1e-6}, "jac": rosen_der}, "eps has no effect"),
        ({"options": {"eps": 1e-6, "finite_diff_rel_step": 1e-6}}, "give only one"),
        ({"options": {"finite_diff_rel_step": -1}}, "must be positive"),
        ({"options": {"gtol": "small"}}, "gtol must be a number"),
    ],
)
def test_an_option_that_cannot_take_effect_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        optimize.minimize(rosen, [0, 0], method=minimize, **given)
