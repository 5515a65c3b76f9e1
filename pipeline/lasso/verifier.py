"""The objective and duality gap of min τ‖w‖₁ + ½‖Aw − b‖², from its residual: in the QP's own terms they cancel."""

import numpy as np

from pipeline.contracts import QP, L1LeastSquares, Vector
from pipeline.linalg.vectors import dot, largest, norm
from pipeline.verify.accuracy import Accuracy, Candidate, Products, Solution, Verifier

ROUNDING = 1e-15
ROUGH = 1e-4
"""While the gap and the misfit's share of ½‖b‖² exceed this, the misfit may come from the product at hand."""


class LassoVerifier(Verifier):
    """With r = Aw − b and g = Aᵀr, the point αr is dual feasible once α‖g‖∞ ≤ τ, and its gap is

    ½(1 − α)²‖r‖² + Σ (τ|wⱼ| + αgⱼwⱼ).
    """

    def __init__(self, qp: QP, tol: float = 1e-8) -> None:
        super().__init__(qp, tol)
        self.model, diagonal = qp.get(L1LeastSquares), qp.diagonal()
        self.correlation = -0.5 * coefficients(qp.c)
        assert diagonal is not None
        self.lengths, self.size = np.sqrt(diagonal[: qp.n // 2]), norm(self.model.b)
        """Of the columns, and of b."""

    @staticmethod
    def fits(qp: QP) -> bool:
        """Whether the QP is still the lasso that its structure describes. It takes one product with Aᵀ."""
        model, is_plain = qp.find(L1LeastSquares), qp.m == 0 and not qp.lower.any() and np.all(qp.upper == np.inf)
        if not (model and is_plain) or qp.diagonal() is None:
            return False
        correlation, (of_u, of_v) = np.asarray(model.A.T @ model.b, float), np.split(qp.c, 2)
        has_tau = largest(of_u + of_v - 2 * model.tau) <= ROUNDING * largest(qp.c)
        return has_tau and largest(of_v - of_u - 2 * correlation) <= 1e-12 * largest(qp.c)

    def gram(self, w: Vector) -> Vector:
        """AᵀAw."""
        return self.products(np.r_[w, np.zeros(w.size)], np.empty(0)).Qx[: w.size]

    def split(self, w: Vector, gram: Vector) -> tuple[Solution, Products]:
        """The QP's point for w. `gram` is AᵀAw."""
        Qx, none = np.r_[gram, -gram], np.empty(0)
        x, z = signed_parts(w), np.maximum(Qx + self.qp.c, 0.0)
        return Solution(x, none, z), Products(Qx, none, np.zeros(x.size))

    def rounding(self, w: Vector) -> Vector:
        """The error that computing it leaves in each entry of g."""
        return ROUNDING * self.lengths * (self.size + min(norm(self.lengths * w), 1e3 * self.size))

    def candidate(self, solution: Solution, products: Products | None = None) -> Candidate:
        """No coefficient keeps both signs, and the multipliers follow from w."""
        w = coefficients(solution.x)
        solution, products = self.split(w, products.Qx[: w.size] if products else self.gram(w))
        return Candidate(solution, self.measure(solution, products), products)

    def is_feasible(self, candidate: Candidate) -> bool:
        return True

    def measure(self, solution: Solution, products: Products | None = None) -> Accuracy:
        w = coefficients(solution.x)
        return self.accuracy(w, (products.Qx[: w.size] if products else self.gram(w)) - self.correlation)

    def accuracy(self, w: Vector, g: Vector, misfit: float | None = None) -> Accuracy:
        """Of w, whose gradient is g. `misfit` is ½‖r‖², if that is at hand."""
        tau = self.model.tau
        excess = np.maximum(np.abs(g) - self.rounding(w) - tau, 0.0)
        alpha, penalty = tau / (tau + largest(excess)), tau * np.abs(w)
        slackness = float(np.abs(penalty + alpha * g * w).sum())
        if misfit is None:
            misfit = 0.5 * (self.size**2 + dot(w, g - self.correlation))
            if misfit < ROUGH * self.size**2 or slackness < ROUGH * (misfit + penalty.sum()):
                misfit = 0.5 * float(np.sum((self.model.A @ w - self.model.b) ** 2))
        objective, gap = misfit + float(penalty.sum()), (1 - alpha) ** 2 * misfit + slackness
        dual_residual = largest(excess / np.maximum(self.lengths * self.size, tau))
        offset = self.qp.offset - 0.5 * float(self.model.b @ self.model.b)  # zero, unless the user has moved it
        return Accuracy(objective + offset, 0.0, dual_residual, gap / (objective or 1.0))


def relative_gap(w: Vector, r: Vector, g: Vector, tau: float) -> float:
    """The verifier's gap from r = Aw − b and g = Aᵀr, with no allowance for rounding. Any solver can stop on it."""
    alpha, misfit, penalty = tau / max(tau, largest(g)), 0.5 * float(r @ r), tau * float(np.abs(w).sum())
    return ((1 - alpha) ** 2 * misfit + penalty + alpha * float(g @ w)) / (misfit + penalty or 1.0)


def coefficients(x: Vector) -> Vector:
    """w = u − v."""
    return x[: x.size // 2] - x[x.size // 2 :]


def signed_parts(w: Vector) -> Vector:
    """x = (u, v), in which no coefficient has both signs."""
    return np.maximum(np.concatenate([w, -w]), 0.0)
