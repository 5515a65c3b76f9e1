"""The iterations of `nonconvex=true`: they end at a checked local minimum, and start afresh below any saddle point."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from pipeline.contracts import Breakdown, Vector
from pipeline.linalg.vectors import dot, largest
from pipeline.newton import kernels
from pipeline.newton.point import Point
from pipeline.newton.search import LineSearch
from pipeline.solver.stage import Outcome, Reason, Stage, Task
from pipeline.solver.stages.interior import Interior, InteriorIterations
from pipeline.verify.accuracy import Accuracy
from pipeline.verify.curvature import is_concave_ray, negative_curvature

CLEAR = 100
"""A bound is held if its multiplier is this many times both its own error and what Q makes of its slack."""
SADDLE = "ended at a stationary point with negative curvature, which may be a saddle"


def checked(message: str) -> Outcome:
    return Outcome(Reason.CONVERGED, f"{message}, and no negative curvature is left")


def unchecked(failure: Breakdown) -> Outcome:
    return Outcome(Reason.UNPROVED, f"the second-order check of a stationary point failed: {failure}")


class Nonconvex(Stage):
    name = "interior"

    def run(self, task: Task, past: Outcome) -> Outcome | None:
        if past.reason is not Reason.UNCHANGED:
            return None
        outcome = (run := NonconvexIterations(task, past, Interior(takes_shortcuts=False))).outcome()
        return replace(outcome, details={**outcome.details, **run.newton.details(), "saddle_points": run.saddle_points})


class NonconvexIterations(InteriorIterations):
    newton_kind = LineSearch
    newton: LineSearch
    saddle_points, lowest = 0, math.inf

    def tests(self) -> Iterator[Outcome | None]:
        while (ending := self.follow(super().tests())).reason is Reason.CONVERGED:
            if final := self._second_order(self.latest[-1]):
                yield final
            self.saddle_points, self.best = self.saddle_points + 1, None  # no later point is compared with a saddle
        yield ending

    def certified(self, point: Point, accuracy: Accuracy) -> Outcome | None:
        previous = self.divergence.previous
        return (self._concave_ray(point.x - previous.x) if previous else None) or super().certified(point, accuracy)

    def stalled(self, point: Point, accuracy: Accuracy, has_gained: bool = False) -> Outcome | None:
        """On the way down from a ridge the residuals grow, and only the objective shows the progress."""
        if has_gained := accuracy.objective + self.tol * abs(accuracy.objective) < self.lowest:
            self.lowest = accuracy.objective
        return super().stalled(point, accuracy, has_gained)

    def _second_order(self, point: Point) -> Outcome | None:
        """The ending at a stationary point, or None once the method has been set to start again below it."""
        try:
            d = negative_curvature(self.newton.qp, self._held(point))
        except Breakdown as failure:
            return unchecked(failure)
        if d is None:
            return checked(f"residuals and gap are within {self.tol:g}")
        if ray := self._concave_ray(d) or self._concave_ray(-d):
            return ray
        start = self._below(point, d)
        if start is None or len(self.history) > self.task.options.max_iter:
            return Outcome(Reason.MAX_ITER if start else Reason.DEAD_END, SADDLE)
        self.newton.restart_from(start)
        return None

    def _concave_ray(self, d: Vector) -> Outcome | None:
        """Check on the original problem the ray that the large entries of d suggest."""
        d = self.task.chain.restore_primal(np.where(np.abs(d) > 1e-9 * largest(d), d, 0.0), homogeneous=True)
        if not is_concave_ray(self.task.verifier.qp, d):
            return None
        return Outcome(Reason.RAY, "the objective has negative curvature along a verified ray", {"x": d / largest(d)})

    def _held(self, p: Point) -> NDArray[np.bool_]:
        """The entries of (x, Ax) that are fixed, or that rest on a bound with a clearly positive multiplier."""
        form, qp = self.newton.form, self.newton.qp
        error = max(largest(form.residuals(p).dual), 1e-15 * self.newton.verifier.dual_scale(p.products))
        probe = np.random.default_rng(0).choice([-1.0, 1.0], qp.n)
        stiffness = np.abs(form.Q @ probe) + (abs(qp.Q).sum(axis=1) if qp.has_entries else 0.0)
        stiffness = np.r_[stiffness, np.full(qp.m, stiffness.max())][form.index]
        held = np.r_[qp.lower == qp.upper, form.equality]
        held[form.index[p.z > CLEAR * np.maximum(stiffness * p.s, error)]] = True
        return held

    def _below(self, p: Point, d: Vector) -> Point | None:
        """Half way to the nearest bound along ±d, with a μ too small to lead back. None if that gains too little."""
        form = self.newton.form
        Qd, Ad, _ = form.multiply(d, np.zeros(form.m))
        ds = form.gather(d, Ad) * ~self._held(p)[form.index]
        slope, curvature = dot(p.products.Qx + form.qp.c, d), dot(d, Qd)
        reach = 1e3 * max(1.0, largest(p.x)) / largest(d)
        steps = [sign * min(0.5 * kernels.longest_step(p.s, sign * ds), reach) for sign in (1.0, -1.0)]
        gain, step = max((-t * (slope + 0.5 * t * curvature), t) for t in steps)
        if not gain > self.tol * self.newton.verifier.objective(p.x, p.products.Qx)[1]:
            return None
        s, mu = p.s + step * ds, 0.01 * gain / max(form.pairs, 1)
        s = np.where(ds == 0, np.maximum(s, np.minimum(mu / p.z, math.sqrt(mu))), s)
        return form.point(p.x + step * d, p.y, s, np.maximum(p.z, mu / s))
