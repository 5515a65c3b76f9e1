import inspect

import numpy as np
import pytest
import qpsolvers
import scipy.sparse as sp

from pipeline import InputError
from pipeline.adapters import solve_qp

RNG = np.random.default_rng(0)
M = RNG.standard_normal((6, 6))
P, Q = sp.csc_matrix(M.T @ M), 5 * RNG.standard_normal(6)
BLOCKS = {
    "inequalities": {"G": sp.csc_matrix(RNG.standard_normal((4, 6))), "h": np.ones(4)},
    "equalities": {"A": sp.csc_matrix(np.ones((1, 6))), "b": np.ones(1)},
    "bounds": {"lb": np.array([-np.inf, *[-0.5] * 5]), "ub": np.ones(6)},
}
EVERYTHING = {name: value for block in BLOCKS.values() for name, value in block.items()}


def test_the_arguments_are_those_of_qpsolvers():
    ours, theirs = (list(inspect.signature(call).parameters) for call in (solve_qp, qpsolvers.solve_qp))
    assert ours[:-1] == theirs[:-1]


@pytest.mark.parametrize("constraints", [*BLOCKS.values(), EVERYTHING], ids=[*BLOCKS, "all"])
def test_the_solution_is_that_of_piqp(constraints):
    expected = qpsolvers.solve_qp(P, Q, **constraints, solver="piqp", eps_abs=1e-11, eps_rel=0)
    assert solve_qp(P, Q, **constraints) == pytest.approx(expected, abs=1e-6)


def test_lists_flat_rows_and_empty_blocks():
    assert solve_qp([[2, 0], [0, 2]], [0, 0]) == pytest.approx([0, 0])
    assert solve_qp(np.eye(2), [[0], [0]], G=np.empty((0, 2)), h=[], A=np.ones(2), b=1) == pytest.approx([0.5, 0.5])


def test_initvals_verbose_and_our_keywords_take_effect(capsys):
    cold, warm = [], []
    x = solve_qp(P, Q, **EVERYTHING, on_iteration=cold.append)
    assert not capsys.readouterr().out
    assert solve_qp(P, Q, **EVERYTHING, initvals=x, verbose=True, on_iteration=warm.append) == pytest.approx(x)
    assert "objective" in capsys.readouterr().out
    assert np.linalg.norm(warm[0].x - x) < 0.5 * np.linalg.norm(cold[0].x - x)


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        ({"P": np.eye(2), "q": [0, 0], "G": [1, 1], "h": [-1], "lb": [0, 0]}, "infeasible"),
        ({"P": np.diag([1, 0]), "q": [0, 1]}, "unbounded"),
        ({"P": P, "q": Q, **EVERYTHING, "max_iter": 1}, "max_iter"),
    ],
)
def test_no_solution_is_none_with_a_reason(arguments, status):
    with pytest.warns(UserWarning, match=status):
        assert solve_qp(**arguments) is None


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"solver": "osqp"}, "names another solver"),
        ({"eps_abs": 1e-3}, "eps_abs is not a setting"),
        ({"P": [[1, 1], [0, 1]]}, "P is not symmetric"),
        ({"P": [[1, 0], [0, -1]]}, "nonconvex=true"),
        ({"G": [[1, 1, 1]], "h": [1]}, r"G has shape \(1, 3\), but q has 2"),
        ({"b": [1]}, "A and b must be given together"),
        ({"lb": [0, 0, 0]}, "lb has 3 entries"),
        ({"initvals": [0, np.nan]}, r"initvals\[1\] is nan"),
    ],
)
def test_bad_input_is_named_as_the_user_named_it(arguments, cause):
    with pytest.raises(InputError, match=cause):
        solve_qp(**{"P": np.eye(2), "q": [1, 1]} | arguments)
