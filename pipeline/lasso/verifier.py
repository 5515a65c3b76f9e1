"""The objective and duality gap of min τ‖w‖₁ + ½‖Aw − b‖², from its residual: in the QP's own terms they cancel."""

from dataclasses import replace

import numpy as np
from scipy.sparse.linalg import LinearOperator

from pipeline.contracts import QP, BasisPursuit, LassoModel, Vector
from pipeline.linalg.vectors import dot, largest, norm
from pipeline.verify.accuracy import Accuracy, Candidate, Products, Solution, Verifier

ROUNDING = 1e-15
ROUGH = 1e-4
"""While the gap and the misfit's share of ½‖b‖² exceed this, the misfit may come from the product at hand."""
ORTHOGONAL = 1e-10
"""The largest cosine between a column and a residual that proves basis pursuit infeasible."""


class LassoVerifier(Verifier):
    """With r = Aw − b and g = Aᵀr, the point αr is dual feasible once α‖g‖∞ ≤ τ, and its gap is

    ½(1 − α)²‖r‖² + Σ (τ|wⱼ| + αgⱼwⱼ).
    """

    def __init__(self, qp: QP, tol: float = 1e-8) -> None:
        super().__init__(qp, tol)
        model, diagonal = qp.get(LassoModel), qp.diagonal()
        self.model = model
        self.transposed, n = model.A.H if isinstance(model.A, LinearOperator) else model.A.T, model.A.shape[1]
        self.correlation = model.coefficients(model.costs(np.zeros(n)) - qp.c) * (n / qp.n)
        assert diagonal is not None
        self.lengths, self.size = np.sqrt(diagonal[:n]), norm(model.b)
        """Of the columns, and of b."""

    @staticmethod
    def fits(qp: QP) -> bool:
        """Whether the QP is still the lasso that its structure describes. It takes one product with Aᵀ."""
        model = qp.find(LassoModel)
        if not model or qp.m or np.any(qp.lower != model.lower) or np.any(qp.upper < np.inf) or qp.diagonal() is None:
            return False
        change, scale = qp.c - model.costs(np.asarray(model.A.T @ model.b, float)), largest(qp.c) + model.tau
        of_tau = change - model.spread(model.coefficients(change)) * (model.A.shape[1] / qp.n)
        return largest(of_tau) <= ROUNDING * scale and largest(change) <= 1e-12 * scale

    def with_data(self, b: Vector, tau: float, tol: float) -> "LassoVerifier":
        """That of the lasso with the same A."""
        model = replace(self.model, b=b, tau=tau)
        correlation = self.correlation if b is self.model.b else np.asarray(self.transposed @ b, float)
        structure = model, *(s for s in self.qp.structure if not isinstance(s, LassoModel | BasisPursuit))
        return LassoVerifier(
            self.qp.replace(c=model.costs(correlation), offset=0.5 * dot(b, b), structure=structure), tol
        )

    def gram(self, w: Vector) -> Vector:
        """AᵀAw."""
        return self.products(self.model.variables(w), np.empty(0)).Qx[: w.size]

    def split(self, w: Vector, gram: Vector) -> tuple[Solution, Products]:
        """The QP's point for w. `gram` is AᵀAw."""
        x, Qx, none = self.model.variables(w), self.model.spread(gram), np.empty(0)
        z = np.maximum(Qx + self.qp.c, 0.0) if self.model.lower == 0 else np.zeros(x.size)
        return Solution(x, none, z), Products(Qx, none, np.zeros(x.size))

    def rounding(self, w: Vector) -> Vector:
        """The error that computing it leaves in each entry of g."""
        return ROUNDING * self.lengths * (self.size + min(norm(self.lengths * w), 1e3 * self.size))

    def candidate(self, solution: Solution, products: Products | None = None) -> Candidate:
        """No coefficient keeps both signs, and the multipliers follow from w."""
        solution, products = self.split(*self._read(solution, products))
        return Candidate(solution, self.measure(solution, products), products)

    def is_feasible(self, candidate: Candidate) -> bool:
        return True

    def measure(self, solution: Solution, products: Products | None = None) -> Accuracy:
        w, gram = self._read(solution, products)
        return self.accuracy(w, gram - self.correlation)

    def _read(self, solution: Solution, products: Products | None) -> tuple[Vector, Vector]:
        """w and AᵀAw. An infeasible method's point may lie outside w ≥ 0, and is then projected."""
        w = self.model.coefficients(solution.x)
        if w.min() < self.model.least:
            w, products = np.maximum(w, self.model.least), None
        return w, products.Qx[: w.size] if products else self.gram(w)

    def accuracy(self, w: Vector, g: Vector, misfit: float | None = None) -> Accuracy:
        """Of w, whose gradient is g. `misfit` is ½‖r‖², if that is at hand."""
        model, tau, count = self.model, self.model.tau, w.size // self.model.parts
        excess = np.maximum(model.pulls(g) - self.rounding(w)[:count] - tau, 0.0)
        alpha, penalty = tau / (tau + largest(excess)), tau * model.sizes(w)
        slackness = float(np.abs(penalty + alpha * model.summed(g * w)).sum())
        if misfit is None:
            misfit = 0.5 * (self.size**2 + dot(w, g - self.correlation))
            if misfit < ROUGH * self.size**2 or slackness < ROUGH * (misfit + penalty.sum()):
                misfit = 0.5 * float(np.sum((self.model.A @ w - self.model.b) ** 2))
        objective, gap = misfit + float(penalty.sum()), (1 - alpha) ** 2 * misfit + slackness
        dual_residual = largest(excess / np.maximum(self.lengths[:count] * self.size, tau))
        offset = self.qp.offset - 0.5 * float(self.model.b @ self.model.b)  # zero, unless the user has moved it
        return Accuracy(objective + offset, 0.0, dual_residual, gap / (objective or 1.0))


class PursuitVerifier(Verifier):
    """For basis pursuit. With r = Aw − b and y scaled to ‖Aᵀy‖∞ = 1, the duality gap is the sum of

    ‖w‖₁ − wᵀAᵀy ≥ 0    and    σ‖y‖ + yᵀr.

    The second may be negative for a w that is not feasible, so the gap adds its absolute value.
    """

    def __init__(self, qp: QP, tol: float = 1e-8) -> None:
        super().__init__(qp, tol)
        self.lasso, self.sigma = LassoVerifier(qp, tol), qp.get(BasisPursuit).sigma
        self.model, self.transposed = self.lasso.model, self.lasso.transposed

    def candidate(self, solution: Solution, products: Products | None = None) -> Candidate:
        """Without a y, as from a peer, the residual stands for it."""
        w = np.maximum(self.model.coefficients(solution.x), self.model.least)
        r = self.model.A @ w - self.model.b
        return self.of(w, r, solution.y if solution.y.size else -r)

    def measure(self, solution: Solution, products: Products | None = None) -> Accuracy:
        return self.candidate(solution).accuracy

    def is_feasible(self, candidate: Candidate) -> bool:
        return candidate.accuracy.primal_residual <= self.tol

    def of(self, w: Vector, r: Vector, y: Vector, g: Vector | None = None) -> Candidate:
        """g is −Aᵀy, if that is at hand."""
        model, g = self.model, -np.asarray(self.transposed @ y, float) if g is None else g
        scale, accuracy = self.accuracy(w, r, y, g)
        z = np.maximum(1 + scale * model.spread(g), 0.0) if model.lower == 0 else np.zeros(w.size)
        return Candidate(Solution(model.variables(w), scale * y, z), accuracy)

    def accuracy(self, w: Vector, r: Vector, y: Vector, g: Vector) -> tuple[float, Accuracy]:
        """After the factor that makes y dual feasible. For w = 0 the best y is zero."""
        objective, steepest = float(self.model.sizes(w).sum()), largest(self.model.pulls(g))
        scale = 1 / steepest if objective and steepest else 0.0
        gap = abs(objective + scale * dot(w, g)) + scale * abs(self.sigma * norm(y) + dot(y, r))
        excess = max(norm(r) - self.sigma, 0.0) / (self.lasso.size or 1.0)
        return scale, Accuracy(objective, excess, 0.0, gap / (objective or 1.0))

    def proves_infeasible(self, y: Vector) -> bool:
        """No w will do if y is orthogonal to all that A can reach, and bᵀy > σ‖y‖."""
        size, lasso = norm(y), self.lasso
        if not dot(self.model.b, y) > (self.sigma + self.tol * lasso.size) * size:
            return False
        pulls = self.model.pulls(-np.asarray(self.transposed @ y, float))
        return bool(np.all(pulls <= ORTHOGONAL * size * lasso.lengths[: pulls.size]))


def relative_gap(model: LassoModel, w: Vector, r: Vector, g: Vector) -> float:
    """The verifier's gap from r = Aw − b and g = Aᵀr, with no allowance for rounding. Any solver can stop on it."""
    tau, misfit = model.tau, 0.5 * float(r @ r)
    alpha, penalty = tau / max(tau, largest(model.pulls(g))), tau * float(model.sizes(w).sum())
    return ((1 - alpha) ** 2 * misfit + penalty + alpha * float(g @ w)) / (misfit + penalty or 1.0)
