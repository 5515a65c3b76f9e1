"""Newton directions for the interior point methods, whatever the system and the solver behind them."""

from collections.abc import Sized
from functools import partial

import numpy as np

from pipeline.contracts import Direction, InteriorPoint, OuterState, StepPolicy, Steps, Trait, Vector
from pipeline.linalg.vectors import norm
from pipeline.newton.form import Form, Residuals
from pipeline.newton.inner import Inner, Iterative
from pipeline.newton.point import Point
from pipeline.newton.regularized import Regularized
from pipeline.newton.start import mehrotra_start
from pipeline.newton.system import NewtonSystem
from pipeline.newton.trial import TrialPoint
from pipeline.verify.accuracy import Norms

TIED = 1e-6


class Newton(Regularized):
    """Implements `contracts.NewtonSolver`."""

    point: Point

    def __init__(
        self,
        form: Form,
        system: NewtonSystem,
        inner: Inner,
        tol: float,
        history: Sized,
        policy: StepPolicy,
        scaled: bool,
    ) -> None:
        may_probe = isinstance(inner, Iterative) and Trait.PROBING in inner.precond.gives
        super().__init__(form, system, inner, tol, history, 1.0 if scaled else _typical_curvature(form, may_probe))
        self.qp, self.pairs, self.policy = form.qp, form.pairs, policy
        self.verifier = Norms(form.qp)
        self._restart: Point | None = None

    @property
    def is_inexact(self) -> bool:
        return not self.is_exact

    @property
    def spare_solves(self) -> int:
        return self.inner.spare_solves

    def restart_from(self, point: Point) -> None:
        """Make it the starting point of the method's next `iterates`."""
        self._restart = point

    def tighten(self, least: float) -> None:
        """If the scaled problem meets `tol` but the original does not yet, lower the method's own tolerance."""
        outer = getattr(self, "outer", None)
        if outer and max(outer.primal / outer.primal_scale, outer.dual / outer.dual_scale, outer.gap) <= outer.tol:
            self.tol = max(outer.tol / 30, least)

    def starting_point(self) -> Point:
        return self._restart or mehrotra_start(self.form, self.linearize, self._direction_for, self.curvature)

    def point_at(self, x: Vector, y: Vector, s: Vector, z: Vector) -> Point:
        return self.form.point(x, y, s, z)

    def linearize(self, point: InteriorPoint) -> None:
        self.point = Point.of(point)
        self.residuals = self.form.residuals(self.point)
        self.outer = self._outer_state()
        self._linearized()

    def direction(self, r_mu: Vector, start: Direction | None = None, is_predictor: bool = False) -> Direction:
        trial = partial(TrialPoint, self.point, self.residuals, r_mu, self.steps)
        return self._solve(r_mu, trial, start, is_predictor)

    def steps(self, d: Direction, fraction: float | None = None) -> Steps:
        share, longest = fraction or self.policy.fraction, self.point.longest_steps(d)
        primal, dual = min(1.0, share * longest.primal), min(1.0, share * longest.dual)
        return Steps(min(primal, dual), min(primal, dual)) if self.policy.equal else Steps(primal, dual)

    def advance(self, d: Direction, steps: Steps) -> Point:
        if self.system.proximal:
            self.proximal = self.proximal.after(self.system, self.point, d, self.outer)
        return self.form.advance(self.point, d, steps)

    def infeasibility(self, point: InteriorPoint) -> tuple[float, float]:
        r = self.form.residuals(Point.of(point))
        return r.primal_norm, r.dual_norm

    def infeasibility_after(self, d: Direction, steps: Steps) -> tuple[float, float]:
        d.products = d.products or self.form.multiply(d.x, d.y)
        r = self.form.residuals_after(self.residuals, d, steps)
        return r.primal_norm, r.dual_norm

    def _direction_for(self, residuals: Residuals, r_mu: Vector) -> Direction:
        self.residuals = residuals
        return self.direction(r_mu)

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


def _typical_curvature(form: Form, may_probe: bool) -> float:
    """The median positive diagonal entry of Q over the bounded variables (or all, if none is), or else 1.

    Rows tie those variables to the others, so it is at least `TIED` times the others' median. Far below that, the
    start's multipliers would be so small that μ must first climb for many iterations.

    Of an operator without its diagonal, five entries are read, at one product each.
    """
    diagonal, variables = form.qp.diagonal(), form.index[form.index < form.n]
    if diagonal is not None:
        bounded = diagonal[variables] if variables.size else diagonal
    else:
        sample = np.random.default_rng(0).permutation(np.unique(variables))[:5].tolist() if may_probe else []
        bounded = np.array([(form.Q @ np.eye(1, form.n, i)[0])[i] for i in sample])
    others = np.delete(diagonal, variables) if diagonal is not None and form.m else np.empty(0)
    least = TIED * np.median(others[others > 0]) if np.any(others > 0) else 0.0
    return float(max(np.median(bounded[bounded > 0]), least)) if np.any(bounded > 0) else 1.0
