import cvxpy as cp
import numpy as np
import pytest

import pipeline
import problems
from pipeline.contracts import Composite, InputError, PairingError

SIDE = 6
RNG = np.random.default_rng(0)
R = RNG.random((30, SIDE**2)) * (RNG.random((30, SIDE**2)) < 0.3)
TRUTH = np.array([np.pad(np.ones((2, 4)), ((2, 2), (1, 1))), np.tril(np.ones((SIDE, SIDE)), -2)])
NOISE = 0.3 * RNG.standard_normal((2, 30))


def by_cvxpy(C, m, tv, rho, eta):
    images = [cp.Variable((SIDE, SIDE), nonneg=True) for _ in C.T]
    X, D = cp.vstack([image.flatten("C") for image in images]), np.diff(np.eye(SIDE), axis=0, append=np.eye(SIDE)[-1:])
    cost = cp.sum_squares(m - C @ X @ R.T) + (rho - eta) * cp.sum_squares(X) + eta * cp.sum_squares(cp.sum(X, axis=0))
    slopes = (cp.vstack([(D @ image).flatten("C"), (image @ D.T).flatten("C")]) for image in images)
    return cp.Problem(cp.Minimize(cost / 2 + tv * sum(cp.sum(cp.norm(s, axis=0)) for s in slopes))).solve("CLARABEL")


@pytest.mark.parametrize(
    ("C", "rho", "eta"), [([[1.0]], 0, 0), ([[1, 2], [0.3, 3]], 0, 0), ([[1, 2], [0.3, 3]], 2, 1), ([[1, 2]], 1, 1)]
)
def test_agrees_with_cvxpy(C, rho, eta):
    C = np.array(C, float)
    m = C @ TRUTH[: C.shape[1]].reshape(-1, SIDE**2) @ R.T + NOISE[: len(C)]
    qp = problems.tomography(R, m, C, rho=rho, eta=eta, tv=0.3)
    result = pipeline.solve(qp)
    assert result.status == "optimal" and 0 <= result.x.min() < 1e-6 and result.z.max() > 1e-2
    assert result.objective == pytest.approx(by_cvxpy(C, m, 0.3, rho, eta), rel=1e-6)
    assert set(qp.interpret(result.x).pictures) == {f"material_{i + 1}" for i in range(C.shape[1])}


@pytest.mark.parametrize("scale", [0.0, -1.0, 1e-6, 1e6])
def test_the_units_and_sign_of_the_data_do_not_matter(scale):
    m = R @ TRUTH[0].ravel()
    usual, result = (pipeline.solve(problems.tomography(R, s * m, tv=0.3 * (abs(s) or 1))) for s in (1, scale))
    assert result.status == "optimal"
    assert result.x == pytest.approx(max(scale, 0) * usual.x, abs=1e-4 * (abs(scale) or 1))


def test_the_coarse_grids_save_inner_iterations():
    qp = pipeline.generate("problem=tomo", "problem.q=24", "problem.tv=10", "problem.rho=0", "problem.eta=0")
    plain = qp.replace(structure=(qp.get(Composite),))
    result, without = pipeline.solve(qp), pipeline.solve(plain)
    assert result.status == without.status == "optimal"
    assert result.inner_iterations < min(300, 0.6 * without.inner_iterations)


def test_what_cannot_take_effect_is_refused():
    with pytest.raises(InputError, match="tv=-1 is negative"):
        problems.tomography(R, np.ones(30), tv=-1)
    with pytest.raises(PairingError, match="not quadratic"):
        pipeline.solve(problems.tomography(R, np.ones(30), tv=1), method="mehrotra")
