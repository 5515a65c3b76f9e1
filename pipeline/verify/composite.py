"""Relative residual and gap of min φ(Ax) + τ Σᵢ ‖(Wx)ᵢ‖, without any smoothing."""

import numpy as np

from pipeline.contracts import QP, Composite
from pipeline.linalg.vectors import dot, largest
from pipeline.verify.accuracy import Accuracy, Candidate, Products, Solution, Verifier
from pipeline.verify.scales import CANCELLATION


class CompositeVerifier(Verifier):
    """x is optimal if some y with every ‖yᵢ‖ ≤ τ has Aᵀ∇φ(Ax) − Wᵀy = 0 and τ Σ ‖(Wx)ᵢ‖ + yᵀWx = 0.

    As for a QP, the primal minus the dual objective is that slackness plus xᵀstationarity. A ridge term counts
    as a part of the loss.
    """

    def __init__(self, qp: QP, tol: float = 1e-8) -> None:
        super().__init__(qp, tol)
        self.model = qp.get(Composite)
        self.at_zero = qp.objective(np.zeros(qp.n))
        weights = self.model.loss.curvature(np.zeros(self.model.A.shape[0]))
        lengths = np.sqrt(self.model.gram_diagonal(weights) + 2 * self.model.ridge)
        self.column_units = 1 / np.where(lengths > 0, lengths, lengths.max() or 1.0)
        """In these the columns have one length, so that a large feature hides no error in a small one."""

    def candidate(self, solution: Solution, products: Products | None = None) -> Candidate:
        return Candidate(solution, self.measure(solution))

    def is_feasible(self, candidate: Candidate) -> bool:
        return True

    def measure(self, solution: Solution, products: Products | None = None) -> Accuracy:
        """`solution.y` must have every ‖yᵢ‖ ≤ τ."""
        model, (x, y, z) = self.model, solution
        Ax, Wx = model.A @ x, model.analyse(x)
        penalty = model.tau * float(np.linalg.norm(Wx, axis=0).sum())
        objective = model.smooth(x, Ax) + penalty
        gradient, pull = model.A.T @ model.loss.gradient(Ax) + 2 * model.ridge * x, model.synthesize(y)
        stationarity, slackness = gradient - pull - z, penalty + dot(y, Wx.ravel()) + dot(x, z)
        gap = max(abs(slackness), abs(slackness + dot(x, stationarity)))
        # The gradient at zero, c, says how large the terms are that cancel in it; and x, those that cancel in Ax.
        units = self.column_units
        terms = max(1e-3 * largest(units * self.qp.c), CANCELLATION * largest(x / units))
        dual_scale = max(largest(units * gradient), largest(units * pull), terms) or 1.0
        objective_scale = max(objective, CANCELLATION * self.at_zero) or 1.0
        return Accuracy(objective, 0.0, largest(units * stationarity) / dual_scale, gap / objective_scale)
