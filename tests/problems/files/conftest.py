import highspy
import numpy as np
import pytest
import scipy.sparse as sp

import problems
from pipeline import QP, InputError


@pytest.fixture
def read(tmp_path):
    """Read text or bytes as a file of the given name."""

    def read(content, name="model.mps", **options):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return problems.read(path, **options)

    return read


@pytest.fixture
def refusal(read):
    """The message with which such a file is refused."""

    def refusal(content, name="model.mps", **options):
        with pytest.raises(InputError) as caught:
            read(content, name, **options)
        assert name in str(caught.value)
        return str(caught.value).partition(name)[2]

    return refusal


@pytest.fixture
def assert_same():
    def assert_same(found, expected, row_tolerance=0):
        for field in ("c", "lower", "upper", "offset", "maximize"):
            np.testing.assert_array_equal(getattr(found, field), getattr(expected, field), err_msg=field)
        for field in ("row_lower", "row_upper"):
            np.testing.assert_allclose(getattr(found, field), getattr(expected, field), row_tolerance, err_msg=field)
        assert found.A.shape == expected.A.shape
        assert (found.A != expected.A).nnz == 0
        assert (found.Q != expected.Q).nnz == 0

    return assert_same


@pytest.fixture
def highs_read():
    def highs_read(path):
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("small_matrix_value", 1e-12)
        assert highs.readModel(str(path)) != highspy.HighsStatus.kError
        model = highs.getModel()
        lp, hessian, n = model.lp_, model.hessian_, model.lp_.num_col_
        A = sp.csc_array((lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_), shape=(lp.num_row_, n))
        Q = None
        if hessian.dim_:
            triangle = sp.csc_array((hessian.value_, hessian.index_, hessian.start_), shape=(n, n))
            Q = triangle + sp.tril(triangle, -1).T
        bounds = lp.row_lower_, lp.row_upper_, lp.col_lower_, lp.col_upper_
        return QP(lp.col_cost_, Q, A, *bounds, lp.offset_, maximize=lp.sense_ == highspy.ObjSense.kMaximize)

    return highs_read
