import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import pipeline
from problems import l1_least_squares
from problems.lasso import Lasso
from problems.operators import gram_diagonal

rng = np.random.default_rng(0)
A = rng.standard_normal((20, 50)) * np.geomspace(0.1, 10, 50) * (np.arange(50) != 7)
b = rng.standard_normal(20)


@pytest.mark.parametrize("form", [np.ndarray.tolist, sp.coo_matrix, aslinearoperator])
def test_the_solution_meets_the_optimality_conditions(form):
    qp = l1_least_squares(form(A), b, 0.5)
    result = pipeline.solve(qp, "stop=ipcg", "tol=1e-10", "threads=1")
    w = qp.interpret(result.x).arrays["coefficients"]
    gradient_step = w - A.T @ (A @ w - b)
    assert result.status == "optimal"
    np.testing.assert_allclose(w, gradient_step - gradient_step.clip(-0.5, 0.5), atol=1e-6)
    assert result.objective == pytest.approx(0.5 * np.abs(w).sum() + 0.5 * np.sum((A @ w - b) ** 2), rel=1e-8)


def test_the_diagonal_is_exact_for_a_matrix_and_unbiased_for_an_operator():
    exact = np.diag(A.T @ A)
    np.testing.assert_allclose([gram_diagonal(A), gram_diagonal(sp.csr_array(A))], [exact, exact])
    ratio = gram_diagonal(aslinearoperator(A))[exact > 0] / exact[exact > 0]
    assert ratio.mean() == pytest.approx(1, abs=0.1)
    assert ratio == pytest.approx(1, abs=0.6)


def test_support_figures():
    qp = l1_least_squares(np.eye(5), np.ones(5), truth=[1, -2, 0, 0, 0])
    quality = qp.interpret(np.array([1.5, 1e-9, 0, 0.1, 0, 0.5, 0, 0.1, 0, 0])).quality
    assert (quality["nonzeros"], quality["support_recovered"], quality["false_nonzeros"]) == (3, 0.5, 2)


def test_files(tmp_path):
    path = tmp_path / "data.mat"
    scipy.io.savemat(path, {"A": sp.csc_array(A), "y": b[:, None]})
    qp, same = pipeline.generate("problem=lasso", f"problem.A={path}:A", f"problem.b={path}:y"), l1_least_squares(A, b)
    x = np.linspace(0, 1, 100) ** 2
    assert qp.objective(x) == pytest.approx(same.objective(x), rel=1e-12)
    problem = Lasso(f"{path}:A", f"{path}:y", None, None)
    assert problem.inputs() == [path]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"b": b[1:]}, "b has 19 entries, but A has 20 rows"),
        ({"b": b * np.nan}, r"b\[0\] is nan"),
        ({"b": 0 * b}, "tau has no default"),
        ({"A": b}, "must be a matrix"),
        ({"A": LinearOperator(A.shape, A.__matmul__)}, "no rmatvec"),
        ({"A": LinearOperator(A.shape, A.__matmul__, lambda r: 1.01 * r @ A)}, "not the transpose"),
        ({"tau": 0}, "positive number"),
        ({"diagonal": -1}, "cannot be negative"),
        ({"truth": b}, "truth has 20 entries, but A has 50 columns"),
    ],
)
def test_bad_input_names_its_cause(changes, message):
    with pytest.raises(pipeline.InputError, match=message):
        l1_least_squares(**{"A": A, "b": b} | changes)


@pytest.mark.parametrize("method", ["mehrotra", "pdncg"])
def test_the_advice_after_a_failed_factorization_does_not_name_scaling_which_would_be_refused(method):
    rng = np.random.default_rng(0)
    hopeless = l1_least_squares(rng.standard_normal((20, 40)), rng.standard_normal(20), 1e-30)
    assert "moderate sizes" in pipeline.solve(hopeless, krylov="direct", method=method).details["advice"]
