"""Complex data, weights, nonnegative coefficients and basis pursuit, each beside CVXPY."""

from types import SimpleNamespace

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from scipy.io import savemat
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import pipeline
from examples import mri
from pipeline.contracts import InputError, PairingError
from pipeline.lasso import moduli
from problems import basis_pursuit, l1_least_squares

M, N = 14, 30
RNG = np.random.default_rng(0)
A, B = RNG.standard_normal((M, N)) + 0.3, RNG.standard_normal(M) + 1
Z, D = A + 1j * RNG.standard_normal((M, N)), B + 1j * RNG.standard_normal(M)
DATA = {"real": (A, B), "complex": (Z, D), "complex b": (A, D), "complex A": (Z, B)}
WEIGHTS = np.r_[0, 0, np.inf, RNG.uniform(0.2, 3, N - 3)]
OPTIONS = {
    "plain": {},
    "positive": {"positive": True, "intercept": True},
    "weights": {"weights": WEIGHTS},
    "weights and intercept": {"weights": WEIGHTS, "intercept": True},
    "weights above zero": {"weights": WEIGHTS + 0.1, "intercept": True},
    "positive and weights": {"weights": WEIGHTS, "positive": True},
}


def duck(A):
    """As a PyLops operator is: no subclass of SciPy's."""
    return SimpleNamespace(shape=A.shape, dtype=A.dtype, matvec=lambda w: A @ w, rmatvec=lambda r: A.conj().T @ r)


def by_cvxpy(A, b, tau=None, sigma=None, weights=1.0, positive=False, intercept=False):
    is_complex, weights = np.iscomplexobj(A) or np.iscomplexobj(b), np.broadcast_to(weights, N)
    kept = np.isfinite(weights)
    w = cp.Variable(kept.sum(), nonneg=positive, complex=is_complex and not positive)
    r, penalty = A[:, kept] @ w + intercept * cp.Variable(complex=is_complex) - b, weights[kept] @ cp.abs(w)
    if tau:
        return cp.Problem(cp.Minimize(tau * penalty + cp.sum_squares(r) / 2)).solve("CLARABEL")
    return cp.Problem(cp.Minimize(penalty), [cp.norm(r) <= sigma if sigma else r == 0]).solve("CLARABEL")


def terms(qp, result, A, b, weights=1.0, **_):
    """The weighted 1-norm and the residual's norm, from what the user reads."""
    w = qp.coefficients(result)
    return np.broadcast_to(weights, N)[w != 0] @ np.abs(w[w != 0]), np.linalg.norm(A @ w + qp.intercept(result) - b)


@pytest.mark.parametrize("options", OPTIONS)
@pytest.mark.parametrize("data", DATA)
def test_the_lasso_agrees_with_cvxpy(data, options):
    (A, b), options = DATA[data], OPTIONS[options]
    optimum = pytest.approx(by_cvxpy(A, b, tau=0.7, **options), rel=1e-6)
    for kind in (np.array, sp.csr_array, duck):
        qp = l1_least_squares(kind(A), b, 0.7, **options)
        result = pipeline.solve(qp)
        penalty, misfit = terms(qp, result, A, b, **options)
        assert result.status == "optimal"
        assert result.objective == optimum and 0.7 * penalty + misfit**2 / 2 == optimum == qp.objective(result.x)


@pytest.mark.parametrize("sigma", [0, 1e-8, 1e-4, 1.5])
@pytest.mark.parametrize(
    ("data", "options"), [("real", {}), ("complex", {}), ("real", {"weights": WEIGHTS, "intercept": True})]
)
def test_basis_pursuit_agrees_with_cvxpy(data, options, sigma):
    A, b = DATA[data]
    qp = basis_pursuit(A, b, sigma, **options)
    result = pipeline.solve(qp)
    penalty, misfit = terms(qp, result, A, b, **options)
    assert result.status == "optimal" and misfit <= sigma + 1e-8 * np.linalg.norm(b)
    assert result.objective == pytest.approx(by_cvxpy(A, b, sigma=sigma, **options), rel=1e-6)
    assert result.objective == pytest.approx(penalty) == qp.objective(result.x)


def test_the_gap_of_basis_pursuit_is_proved_by_y():
    early = pipeline.solve(basis_pursuit(aslinearoperator(A), B, 1.5), tol=1e-2)
    bound = B @ early.y - 1.5 * np.linalg.norm(early.y)
    assert np.abs(A.T @ early.y).max() <= 1 + 1e-12 and bound <= by_cvxpy(A, B, sigma=1.5)
    assert abs(early.objective - bound) <= (early.gap + 1e-12) * early.objective


@pytest.mark.parametrize("sigma", [0, 0.1])
def test_data_that_cannot_be_fitted_are_infeasible(sigma):
    result = pipeline.solve(basis_pursuit(tall := A[:, :5], B, sigma))
    assert result.status == "infeasible" and "least residual" in result.message
    assert np.abs(tall.T @ result.y).max() < 1e-8 and B @ result.y > sigma * np.linalg.norm(result.y)


@pytest.mark.parametrize(("b", "sigma"), [(0 * B, 0), (B, 100)])
def test_zero_may_do(b, sigma):
    result = pipeline.solve(basis_pursuit(A, b, sigma))
    assert result.status == "optimal" and not result.x.any()


def test_basis_pursuit_recovers_a_sparse_positive_vector():
    truth = np.eye(N)[[3, 20]].sum(axis=0)
    qp = basis_pursuit(duck(Z), Z @ truth, positive=True, truth=truth)
    result = pipeline.solve(qp)
    assert qp.coefficients(result) == pytest.approx(truth, abs=1e-7)
    assert qp.interpret(result.x).quality["false_nonzeros"] == 0


PROBLEMS = {
    "complex": lambda: l1_least_squares(Z, D, 0.7),
    "positive": lambda: l1_least_squares(A, B, 0.7, positive=True),
    "pursuit": lambda: basis_pursuit(A, B, 1.5),
    "exact pursuit": lambda: basis_pursuit(A, B),
    "complex pursuit": lambda: basis_pursuit(Z, D, 1.5),
}


@pytest.mark.parametrize(
    ("problem", "choice"),
    [
        *(("complex", choice) for choice in ("method=pdncg", "precond=jacobi", "peer=spgl1")),
        *(("positive", choice) for choice in ("precond=block", "krylov=direct", "peer=lbfgsb")),
        *(("pursuit", choice) for choice in ("precond=block", "method=pdncg", "peer=spgl1")),
        ("exact pursuit", "krylov=direct"),
        *(("complex pursuit", choice) for choice in ("method=pdncg", "peer=spgl1")),
    ],
)
def test_what_is_named_solves_it(problem, choice):
    qp = PROBLEMS[problem]()
    result = pipeline.solve(qp, choice, tol=1e-6)
    assert result.status == "optimal" and (choice.startswith("peer") or result.details["inner_solves"])
    assert result.objective == pytest.approx(pipeline.solve(qp).objective, rel=1e-5)


@pytest.mark.parametrize("problem", ["complex", "positive"])
def test_a_solution_is_a_start(problem):
    qp = PROBLEMS[problem]()
    assert pipeline.solve(qp, start=pipeline.solve(qp), tol=1e-7).outer_iterations == 0


@pytest.mark.parametrize("problem", ["complex", "pursuit"])
def test_what_is_no_qp_is_not_solved_as_one(problem):
    qp = PROBLEMS[problem]()
    for peer in ("lbfgsb", "fista"):
        with pytest.raises(PairingError, match="not quadratic"):
            pipeline.solve(qp, peer=peer)
    with pytest.raises(InputError, match="not a QP"):
        pipeline.solve(qp.replace(upper=np.ones(qp.n)))


def test_newton_steps_on_the_moduli_solve_nearly_parallel_columns():
    tones = np.exp(2j * np.pi * np.outer(np.arange(M), np.arange(N)) / (8 * N))
    G, w, g = tones.conj().T @ tones, np.zeros(N, complex), -tones.conj().T @ D
    orders, _ = moduli.minimize(G, w, g, 0.05, 1e-9, 4, 200)
    objective = 0.05 * np.abs(w).sum() + np.linalg.norm(tones @ w - D) ** 2 / 2
    assert len(orders) < 60 and objective == pytest.approx(by_cvxpy(tones, D, tau=0.05), rel=1e-6)


def test_an_operator_that_is_declared_real_may_be_complex():
    qp = l1_least_squares(LinearOperator(Z.shape, Z.dot, Z.conj().T.dot, dtype=float), B, 0.7)
    assert pipeline.solve(qp).objective == pytest.approx(by_cvxpy(Z, B, tau=0.7), rel=1e-6)


@pytest.mark.parametrize(
    ("pose", "words"),
    [
        (lambda: l1_least_squares(A, B, weights=-np.ones(N)), r"weights\[0\] is -1"),
        (lambda: l1_least_squares(A, B, weights=[1, 2]), "weights has 2 entries"),
        (lambda: l1_least_squares(A, B, positive="yes"), "positive"),
        (lambda: l1_least_squares(Z, D * np.nan), r"b\[0\] is nan"),
        (lambda: l1_least_squares(LinearOperator(Z.shape, Z.dot, Z.T.dot), D), "conjugate transpose"),
        (lambda: basis_pursuit(A, B, -1), "sigma"),
        (lambda: basis_pursuit(A, B, weights=WEIGHTS, positive=True), "above zero"),
        (lambda: pipeline.generate("problem=mri", "problem.tau=1", "problem.sigma=1"), "one of them"),
    ],
)
def test_bad_input_is_named(pose, words):
    with pytest.raises(InputError, match=words):
        pose()


def test_complex_files_and_weights_come_from_the_command_line(tmp_path):
    savemat(path := tmp_path / "data.mat", {"A": sp.csc_array(Z), "b": D, "weights": (weights := 1 + np.arange(N) % 2)})
    files = [f"problem.{name}={path}:{name}" for name in ("A", "b", "weights")]
    result = pipeline.solve(pipeline.generate("problem=lasso", *files, "problem.sigma=1"))
    assert result.objective == pytest.approx(by_cvxpy(Z, D, sigma=1, weights=weights), rel=1e-6)


def test_mri_beats_the_zero_filled_inverse():
    qp = pipeline.generate("problem=mri", "problem.q=30", "problem.fraction=0.6")
    result = pipeline.solve(qp, tol=1e-5)
    found = qp.interpret(result.x)
    assert (
        result.status == "optimal"
        and np.iscomplexobj(found.arrays["image"])
        and found.arrays["image"].shape == (30, 30)
    )
    assert found.quality["relative_error"] < 0.6 * found.quality["zero_filled_relative_error"]


def test_a_qp_takes_any_operator():
    given = {"c": -np.ones(N), "row_upper": B + 3, "lower": -1, "upper": 1}
    Q = A.T @ A + np.eye(N)
    result = pipeline.solve(pipeline.QP(Q=SimpleNamespace(shape=Q.shape, matvec=Q.dot), A=duck(A), **given))
    assert result.objective == pytest.approx(pipeline.solve(pipeline.QP(Q=Q, A=A, **given)).objective, rel=1e-6)
    with pytest.raises(InputError, match="not the transpose"):
        pipeline.QP(A=SimpleNamespace(shape=A.shape, matvec=A.dot, rmatvec=(2 * A).T.dot), **given)
    with pytest.raises(InputError, match="needs a shape"):
        pipeline.QP(A=SimpleNamespace(matvec=A.dot), **given)


@pytest.mark.parametrize("kind", [np.array, sp.csr_array])
def test_a_feature_with_a_huge_mean_changes_only_the_intercept(kind):
    days, b = np.arange(M) % 6.0, B + np.arange(M) % 6
    near, far = (l1_least_squares(kind(np.c_[A, first + days]), b, 0.7, intercept=True) for first in (0, 1.7e12))
    expected, result = near.coefficients(usual := pipeline.solve(near)), pipeline.solve(far)
    assert result.status == "optimal" and far.coefficients(result) == pytest.approx(expected, abs=1e-7)
    assert expected[-1] > 0.1 and far.intercept(result) == pytest.approx(near.intercept(usual) - 1.7e12 * expected[-1])


def test_the_mri_example_recovers_its_image():
    error, of_zero_filled = mri.recover()
    assert error < 0.05 < 0.5 < of_zero_filled


def test_what_the_unpenalized_part_fits_is_not_infeasible():
    for qp in (basis_pursuit(A, B, weights=np.arange(N) >= M), basis_pursuit(A, np.full(M, 0.1), intercept=True)):
        result = pipeline.solve(qp)
        assert result.status == "optimal" and result.objective == 0 and result.to_dataframe("rows").empty
