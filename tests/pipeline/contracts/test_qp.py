import re

import numpy as np
import pytest
import scipy.sparse as sp
from numpy import inf, nan
from scipy.sparse.linalg import aslinearoperator

from pipeline import QP, InputError

MATRIX = [[2, 1], [1, 200]]
FORMATS = [sp.csr_array, sp.csc_matrix, sp.coo_array, sp.dia_array, sp.lil_matrix, sp.dok_array, sp.bsr_array]


def test_what_is_omitted_is_zero_or_infinite():
    qp = QP([1, 2])
    assert (qp.m, qp.n, qp.is_linear, qp.offset) == (0, 2, True, 0)
    assert (qp.lower.tolist(), qp.upper.tolist()) == ([-inf, -inf], [inf, inf])
    assert QP([1, 2], A=[], row_lower=[], row_upper=[]).A.shape == (0, 2)


@pytest.mark.parametrize("form", [np.ndarray.tolist, np.asfortranarray, *FORMATS])
@pytest.mark.parametrize("dtype", [np.uint8, np.int64, np.float32])
def test_any_real_matrix_becomes_float_csr(form, dtype):
    given = form(np.array(MATRIX, dtype))
    qp = QP(np.array([200, 1], dtype), given, given)
    for stored in (qp.Q, qp.A):
        assert (stored.format, stored.dtype, stored.toarray().tolist()) == ("csr", np.float64, MATRIX)
    assert (-qp.c).tolist() == [-200, -1]


@pytest.mark.parametrize("c", [(1, 2), range(1, 3), [[1], [2]], [[1, 2]], sp.csr_array([[1, 2]]), sp.coo_array([1, 2])])
def test_vectors(c):
    assert QP(c).c.tolist() == [1, 2]


def test_bounds():
    qp = QP([1, 2], A=[1, 1], row_lower=3, row_upper=[2], lower=[-1e20, -1e19], upper=1e30)
    assert (qp.lower.tolist(), qp.upper.tolist()) == ([-inf, -1e19], [inf, inf])
    assert (qp.row_lower.tolist(), qp.row_upper.tolist()) == ([3], [2])  # infeasible, which the solver reports


def test_the_callers_arrays_are_neither_changed_nor_shared():
    upper, A = np.array([1e20, 1]), sp.csr_array(([1, 0, 2], [1, 0, 1], [0, 3]), shape=(1, 2))
    qp = QP(upper, A=A, upper=upper)
    assert (qp.A.nnz, qp.A[0, 1]) == (1, 3)
    qp.c[:] = qp.A.data[:] = 0
    assert (upper.tolist(), A.data.tolist(), A.indices.tolist()) == ([1e20, 1], [1, 0, 2], [1, 0, 1])


def test_rounding_errors_in_symmetry_are_averaged():
    Q = QP([1, 2], [[2, 1 + 1e-15], [1, 2]]).Q
    assert Q[0, 1] == Q[1, 0] == pytest.approx(1)


def test_operators_are_kept():
    operator = aslinearoperator(np.eye(2))
    qp = QP([1, 2], operator, operator)
    assert qp.Q is qp.A is operator
    assert not qp.has_entries


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"c": []}, "no variables"),
        ({"c": [1, nan]}, "c[1] is nan"),
        ({"c": [1, None]}, "c[1] is nan"),
        ({"c": [inf, 1]}, "c[0] is inf"),
        ({"c": MATRIX}, "c must be a vector"),
        ({"c": [1j, 2]}, "complex"),
        ({"c": ["one", "two"]}, "c must be an array of real numbers"),
        ({"c": [10**400, 1]}, "c must be an array of real numbers"),
        ({"c": np.ma.array([1, 2], mask=[0, 1])}, "masked"),
        ({"c": sp.coo_array((10**8, 10**8))}, "GB of memory"),
        ({"Q": [[2, 1], [0, 2]]}, "one triangle"),
        ({"Q": sp.tril(MATRIX)}, "one triangle"),
        ({"Q": [[2, 1], [1.001, 2]]}, "Q[0, 1] = 1 but Q[1, 0] = 1.001"),
        ({"Q": [1, 2]}, "must be square"),
        ({"Q": np.eye(3)}, "Q has shape (3, 3), but c has 2"),
        ({"Q": sp.csr_array([[1, 0], [0, nan]])}, "Q[1, 1] is nan"),
        ({"Q": sp.eye_array(2) * 1j}, "complex"),
        ({"A": [[1, inf]]}, "A[0, 1] is inf"),
        ({"A": [[1, 2], [3]]}, "A must be an array of real numbers"),
        ({"A": np.ones((1, 2, 2))}, "A has shape (1, 2, 2)"),
        ({"A": aslinearoperator(np.eye(3))}, "A has shape (3, 3)"),
        ({"A": sp.csr_array(([1.0], [5], [0, 1]), shape=(1, 2))}, "the index 5"),
        ({"A": sp.coo_array((10**13, 2))}, "GB of memory"),
        ({"A": MATRIX, "row_upper": [1, 2, 3]}, "row_upper has 3 entries, where 2"),
        ({"row_lower": [1]}, "without A"),
        ({"lower": [0]}, "lower has 1 entries, where 2"),
        ({"upper": [1, nan]}, "upper[1] is nan"),
        ({"offset": nan}, "offset is nan"),
        ({"offset": [1, 2]}, "one number"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(InputError, match=re.escape(message)):
        QP(**{"c": [1, 2]} | arguments)


def test_names_follow_the_problem_while_its_sizes_do():
    qp = QP([1, 2], A=[[1, 1]], variable_names=np.array(["x", "y"]), row_names=["sum"])
    assert (qp.replace(c=-qp.c).variable_names, qp.row_names) == (("x", "y"), ("sum",))
    narrow = qp.replace(c=qp.c[:1], A=qp.A[:, :1])
    assert (narrow.variable_names, narrow.row_names) == (None, ("sum",))
    assert qp.replace(A=qp.A[:0]).row_names is None
    assert qp.replace(c=qp.c[1:], variable_names=("y",)).variable_names == ("y",)


@pytest.mark.parametrize(("names", "cause"), [("xy", "a sequence"), (["x"], "1 entries"), (["x", 2], "not a string")])
def test_wrong_names_are_refused(names, cause):
    with pytest.raises(InputError, match=cause):
        QP([1, 2], variable_names=names)
