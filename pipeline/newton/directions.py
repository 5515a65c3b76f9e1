"""Newton directions for the outer methods, whatever the system and the solver behind them."""

from functools import partial

import numpy as np

from pipeline.contracts import Breakdown, OuterState, Trait, Vector
from pipeline.linalg.vectors import norm
from pipeline.newton.form import Form
from pipeline.newton.inner import Direct, Iterative, Task
from pipeline.newton.point import Direction, Point, Steps
from pipeline.newton.system import NewtonSystem
from pipeline.newton.trial import TrialPoint
from pipeline.verify.accuracy import Verifier

LARGEST_REGULARIZATION = 1e-2


class Newton:
    """Call `linearize` at a point, then ask for any number of directions from it."""

    step_fraction = 0.995
    """The share of the way to the boundary that `steps` goes. A method may set it, and `equal_steps` too."""
    equal_steps = False
    patience = 30
    """A run has stalled when this many iterations have improved none of its measures by a tenth."""
    start: Point | None = None
    """Where the method is to start, if the frame has a point for it."""

    def __init__(self, form: Form, system: NewtonSystem, inner: Direct | Iterative, tol: float, scaled: bool) -> None:
        self.form, self.system, self.inner, self.tol = form, system, inner, tol
        self.verifier = Verifier(form.qp)
        self.is_exact = isinstance(inner, Direct)
        self.iteration = 0
        self.boost = 1.0
        self.regularization_raises = 0
        self.curvature = 1.0 if scaled else _typical_curvature(form)
        """The size of Q's entries, which sets the units of z/s."""
        system.setup(form)

    @property
    def is_inexact(self) -> bool:
        """Whether a full step may leave some infeasibility."""
        return not self.is_exact

    def linearize(self, point: Point) -> None:
        self.point, self.residuals = point, self.form.residuals(point)
        self.outer = self._outer_state()
        self.boost = max(1.0, self.boost / 10)
        self._update()

    def direction(self, r_mu: Vector, start: Direction | None = None, is_predictor: bool = False) -> Direction:
        """Solve the Newton system with ZΔs + SΔz = r_mu. A corrector names the direction that it improves."""
        while True:
            b, recover = self.system.reduce(self.residuals, r_mu)
            trial = partial(TrialPoint, self.residuals, self.steps)
            task = Task(b, recover, start.solution if start else None, self.outer, trial, is_predictor)
            try:
                return self.inner.solve(task)
            except Breakdown as failure:
                self._raise_regularization(failure)
                self._update()
                start = None

    def steps(self, d: Direction, fraction: float | None = None) -> Steps:
        """The step lengths, at most 1, that go a fraction of the way to the boundary."""
        share, longest = fraction or self.step_fraction, self.point.longest_steps(d)
        primal, dual = min(1.0, share * longest.primal), min(1.0, share * longest.dual)
        return Steps(min(primal, dual), min(primal, dual)) if self.equal_steps else Steps(primal, dual)

    def advance(self, d: Direction, steps: Steps) -> Point:
        return self.form.advance(self.point, d, steps)

    def _update(self) -> None:
        while True:
            self.system.update(self.point, self.outer, *self._regularization())
            try:
                return self.inner.update(self.system)
            except Breakdown as failure:
                self._raise_regularization(failure)

    def _regularization(self) -> tuple[float, float]:
        """A factorization protects its own pivots, and refines that away. The normal equations must invert H first."""
        default = 1e-16 if self.is_exact and Trait.NORMAL not in self.system.gives else 1e-10
        rho = self.system.primal_regularization or default * min(self.curvature, 1.0)
        is_condensed = Trait.CONDENSED in self.system.gives  # products with AᵀD⁻¹A carry noise of ε/δ
        delta = self.system.dual_regularization or (1e-8 if is_condensed else default)
        return self.boost * rho, self.boost * delta

    def _raise_regularization(self, failure: Breakdown) -> None:
        """Rounding can spoil a factorization or a definite operator; more regularization restores it."""
        if max(self._regularization()) > LARGEST_REGULARIZATION:
            raise failure
        self.boost *= 100
        self.regularization_raises += 1

    def _outer_state(self) -> OuterState:
        p, verifier = self.point, self.verifier
        _, objective = verifier.objective(p.x, p.products.Qx)
        # An infeasibility matters on its own scale, and through the error yᵀr or xᵀr that it puts into the objective.
        primal_scale = 1 / max(1 / verifier.primal_scale(p.products.Ax), norm(p.y) / objective)
        dual_scale = 1 / max(1 / verifier.dual_scale(p.products), norm(p.x) / objective)
        r, mu, pairs = self.residuals, p.mu, self.form.pairs
        gap = mu * pairs / objective
        return OuterState(
            r.primal_norm, r.dual_norm, mu, self.iteration, pairs, gap, primal_scale, dual_scale, self.tol
        )


def _typical_curvature(form: Form) -> float:
    """The median positive diagonal entry of Q over the bounded variables, or 1 if there is none."""
    diagonal = form.qp.diagonal()
    if diagonal is None:
        return 1.0
    bounded = diagonal[form.index[form.index < form.n]]
    return float(np.median(bounded[bounded > 0])) if np.any(bounded > 0) else 1.0
