"""SciPy's own tests of `linprog`, run on ours, and what they leave out."""

import warnings

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse as sp

from pipeline import InputError
from pipeline.adapters import linprog

with warnings.catch_warnings(action="ignore", category=pytest.PytestUnknownMarkWarning):
    from scipy.optimize.tests import test_linprog as scipys

REFUSED = ("test_unknown_options", "test_integrality_without_highs")
"""These expect a warning, and a solve that ignores the argument."""
AS_HIGHS = (
    "test_zero_column_2",
    "test_unbounded_no_nontrivial_constraints_1",
    "test_unbounded_no_nontrivial_constraints_2",
)
"""These ask more of SciPy's older methods, such as their own wording. We are asked what HiGHS is."""


class TestSciPysCases(scipys.LinprogCommonTests):
    @pytest.fixture(autouse=True)
    def _ours(self, monkeypatch, request):
        self.method, self.options = "highs" if request.node.name in AS_HIGHS else "ours", {}
        monkeypatch.setattr(scipys, "linprog", lambda *arguments, method, **more: linprog(*arguments, **more))
        if request.node.name in REFUSED:
            request.applymarker(pytest.mark.xfail(reason="we refuse what SciPy ignores", strict=True))


def planted(seed=0):
    """Both kinds of row and of bound are active at the optimum."""
    rng = np.random.default_rng(seed)
    A_ub, A_eq, x = rng.standard_normal((8, 12)), rng.standard_normal((3, 12)), rng.uniform(-0.5, 0.5, 12)
    rows = {"A_ub": sp.coo_matrix(A_ub), "b_ub": A_ub @ x + 0.5, "A_eq": A_eq.tolist(), "b_eq": (A_eq @ x)[:, None]}
    return {"c": rng.standard_normal(12), **rows, "bounds": [(-1, 1)] * 10 + [(None, 2), (-2, np.inf)]}


def test_the_answer_is_that_of_highs():
    ours, theirs = linprog(**planted()), scipy.optimize.linprog(**planted())
    for key in ("x", "fun", "slack", "con", "status", "success"):
        assert ours[key] == pytest.approx(theirs[key], abs=1e-8)
    for key in ("eqlin", "ineqlin", "lower", "upper"):
        assert theirs[key].marginals.any()
        assert ours[key].marginals == pytest.approx(theirs[key].marginals, abs=1e-8)
        assert ours[key].residual == pytest.approx(theirs[key].residual, abs=1e-8)


def test_options_take_effect(capsys):
    options = {"maxiter": np.int64(50), "presolve": False, "autoscale": False, "time_limit": np.inf, "krylov": "direct"}
    tolerances = {"primal_feasibility_tolerance": 1e-5, "dual_feasibility_tolerance": 1e-6, "tol": None}
    used = linprog(**planted(), method="path", options=options | tolerances).result.settings
    assert [used[key] for key in ("max_iter", "presolve", "scaling", "tol")] == [50, False, False, 1e-6]
    assert (used["method"]["_name_"], used["krylov"]["_name_"]) == ("path", "direct")
    assert not capsys.readouterr().out
    linprog(**planted(), options={"disp": True})
    assert "objective" in capsys.readouterr().out


def test_a_limit_keeps_the_best_point_if_there_is_one():
    cut, unbegun = (linprog(**planted(), options=options) for options in ({"maxiter": 2}, {"time_limit": 1e-9}))
    assert (cut.status, cut.success, cut.x.size) == (1, False, 12) and "max_iter" in cut.message
    assert (unbegun.status, unbegun.success, unbegun.x) == (1, False, None) and "time_limit" in unbegun.message


def test_a_callback_sees_each_iterate_from_x0_on():
    cold, warm = [], []
    answer = linprog(**planted(), callback=cold.append)
    assert [state.nit for state in cold] == [*range(answer.nit + 1), answer.nit]
    assert [state.complete for state in cold] == [False] * (answer.nit + 1) + [True]
    assert [state.fun for state in cold[:-1]] == pytest.approx([row["objective"] for row in answer.result.history])
    linprog(**planted(), x0=answer.x, callback=warm.append)
    assert np.linalg.norm(warm[0].x - answer.x) < 0.5 * np.linalg.norm(cold[0].x - answer.x)


def test_ctrl_c_is_passed_on():
    def interrupt(state):
        if not state.complete:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        linprog(**planted(), callback=interrupt)


def test_empty_blocks_and_infinite_sides():
    answer = linprog([1, -1], [[1, 1], [0, 1]], [np.inf, 3], [], [], bounds=None, integrality=[0, 0])
    assert answer.x == pytest.approx([0, 3]) and answer.slack == pytest.approx([np.inf, 0]) and answer.con.size == 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"integrality": [0, 1]}, "integer variables"),
        ({"options": {"spam": 42}}, "spam is not a setting"),
        ({"method": "HiGHS"}, "names another solver"),
        ({"method": "ekki"}, "method=ekki is not a choice"),
        ({"A_ub": [[1, 1]]}, "A_ub and b_ub must be given together"),
        ({"A_eq": [[1, 1]], "b_eq": [1, 2]}, "b_eq has 2 entries"),
        ({"A_eq": [[1, np.nan]], "b_eq": [1]}, r"A_eq\[0, 1\] is nan"),
        ({"bounds": [(0, 1)] * 3}, "or 2 of them"),
        ({"x0": [1]}, "x0 has 1 entries"),
    ],
)
def test_what_cannot_take_effect_is_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        linprog([1, 2], **arguments)


def test_a_callback_may_stop_the_solve_without_ending_the_program():
    def stop(state):
        if state.nit == 2 and not state.complete:
            raise StopIteration

    answer = linprog(**planted(), callback=stop)
    assert (answer.status, answer.nit, answer.result.status) == (4, 2, "interrupted")
    errors = [max(row["primal_residual"], row["dual_residual"], row["gap"]) for row in answer.result.history]
    assert max(answer.result.primal_residual, answer.result.dual_residual, answer.result.gap) == min(errors)
