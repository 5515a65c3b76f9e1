"""What is done about negative curvature at a first-order point of an NLP."""

import numpy as np
import scipy.sparse as sp

from pipeline.contracts import QP, Breakdown, Matrix, Vector
from pipeline.linalg.vectors import dot, largest
from pipeline.newton.functions import NonlinearPoint
from pipeline.newton.nonlinear import NonlinearNewton
from pipeline.solver.options import Options
from pipeline.solver.stage import Outcome, Reason
from pipeline.solver.stages.nonconvex import SADDLE, checked, unchecked
from pipeline.verify.curvature import LARGEST_DENSE, negative_curvature
from pipeline.verify.differences import WeightedHessian
from pipeline.verify.first_order import Evaluation, is_finite

DIFFERENCED = 30
"""Up to this many variables, the curvature at a solution is worth finding by differences."""


class Saddles:
    """Only `nonconvex=true` insists on the check. Otherwise a point stands unless a lower one is found."""

    def __init__(self, newton: NonlinearNewton, options: Options) -> None:
        self.newton, self.form, self.nlp = newton, newton.form, newton.form.nlp
        self.tol, self.insists = options.tol, options.nonconvex
        self.objectives: list[float] = []
        """Of those that were left."""
        self.differenced = WeightedHessian(self._gradient, (self.nlp.lower, self.nlp.upper), newton.conditions.units)
        self.latest: tuple[bytes, Matrix | None] = b"", None

    def review(self, p: NonlinearPoint, ending: Outcome) -> Outcome | None:
        """The final ending, or None once the method has been set to start again from a lower point."""
        if not self._is_due():
            return ending
        try:
            d = negative_curvature(self._model(p), self.newton.active(p))
        except Breakdown as failure:
            return unchecked(failure) if self.insists else ending
        if d is None:
            return checked(ending.message)
        gain = self.tol * self.newton.conditions.fall_scale(p.at)
        if p.at.objective > min(self.objectives, default=np.inf) - gain or (x := self._below(p, d, gain)) is None:
            return Outcome(Reason.DEAD_END, SADDLE) if self.insists else ending
        self.objectives.append(p.at.objective)
        self.newton.restart_at(x)
        return None

    def _is_due(self) -> bool:
        """Where the check is asked for or cheap, or where the last step needed a shift."""
        nlp = self.nlp
        if nlp.m > LARGEST_DENSE and not sp.issparse(nlp.outline.A):
            return False
        if not nlp.has_hessian:
            return nlp.n <= DIFFERENCED
        return self.insists or nlp.n <= LARGEST_DENSE or self.newton.shift > 0

    def hessian(self, x: Vector, y: Vector) -> Matrix | None:
        """The user's, or one by differences where that is cheap and the gradient has values nearby."""
        nlp = self.nlp
        if nlp.has_hessian:
            return nlp.hessian(x, y)
        if nlp.n > DIFFERENCED:
            return None
        if (key := np.r_[x, y].tobytes()) != self.latest[0]:
            self.latest = key, sp.csr_array(H) if is_finite(H := self.differenced(x, y)) else None
        return self.latest[1]

    def _gradient(self, x: Vector, y: Vector) -> Vector:
        """Of the Lagrangian."""
        return self.nlp.gradient(x) - (self.nlp.jacobian(x).T @ y if self.nlp.m else 0.0)

    def _model(self, p: NonlinearPoint) -> QP:
        """A quasi-Newton Hessian never shows negative curvature, so differences take its place."""
        if self.nlp.has_hessian:
            return self.newton.model(p)
        if (H := self.hessian(p.x, self.form.original(p.y))) is None:
            raise Breakdown("the gradient is not finite near the point")
        self.form.model(p.at, H, ())
        return self.form.qp

    def _below(self, p: NonlinearPoint, d: Vector, gain: float) -> Vector | None:
        """A point along ±d at which the Lagrangian is clearly lower."""

        def lagrangian(at: Evaluation) -> float:
            return at.objective - dot(p.y, self.form.rows(at))

        d = d / largest(d / np.maximum(np.minimum(self.newton.conditions.units, 1.0), np.abs(p.x)))
        trials = (self.form.at(p.x + sign * length * d) for length in 0.3 ** np.arange(1, 8) for sign in (1, -1))
        return next((at.x for at in trials if lagrangian(at) < lagrangian(p.at) - gain and not at.undefined()), None)
