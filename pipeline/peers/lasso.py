"""First-order solvers of min τ‖w‖₁ + ½‖Aw − b‖². Each stops, on its own clock, at our relative duality gap.

A product with A and one with Aᵀ count as one operator product, as they do in our solves.
"""

import logging
import math
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from pipeline.contracts import (
    BasisPursuit,
    ComplexLasso,
    L1LeastSquares,
    LassoModel,
    Matrix,
    Need,
    PairingError,
    Positive,
    Vector,
)
from pipeline.contracts.lasso import stacked
from pipeline.lasso.verifier import LassoVerifier, PursuitVerifier, relative_gap
from pipeline.linalg.vectors import largest
from pipeline.peers.peer import Task
from pipeline.peers.watched import Race, Watched

RELAXED = 0.99
"""What each of FISTA's steps leaves of its bound on the curvature."""


class LassoPeer(Watched):
    needs: Collection[Need] = (L1LeastSquares,)

    def prepare(self, task: Task) -> LassoVerifier:
        if not LassoVerifier.fits(task.qp):
            raise PairingError("this peer solves a lasso with no further constraint")
        self.model = task.qp.get(LassoModel)
        return LassoVerifier(task.qp, task.tol)

    def solution(self, point: Vector) -> Vector:
        return self.model.variables(point)

    def visit(self, race: Race, verifier: LassoVerifier, w: Vector, r: Vector, g: Vector) -> None:
        """The gap takes passes over the vectors, so it is tested at one iterate in ten once the solve is long."""
        tau, objective, error = verifier.model.tau, math.inf, math.inf
        if self.goal is not None:
            objective = tau * float(self.model.sizes(w).sum()) + 0.5 * float(r @ r)
        elif (
            not race.iterations % min(1 + race.iterations // 20, 10)
            and relative_gap(self.model, w, r, g) <= verifier.tol
        ):
            with race.clock.paused():  # the verifier has a dual residual too
                error = verifier.measure(*verifier.split(w, verifier.gram(w))).error
        race.visit(w, objective, error)


@dataclass
class FISTA(LassoPeer):
    """Beck and Teboulle's accelerated proximal gradient method for the lasso, in our own code.

    Unless it is told ‖A‖², it lowers its step whenever it meets more curvature than that allows. A restart drops a
    momentum that points uphill (O'Donoghue and Candès).
    """

    restart: bool = True
    lipschitz: Positive | None = None
    goal: float | None = None

    def run(self, verifier: LassoVerifier, race: Race) -> None:
        A, AT, b, tau = _parts(verifier.model)
        w = y = np.zeros(A.shape[1])
        r = r_y = -b
        g = g_y = AT @ r
        L, t = self.lipschitz or float(g @ g) / (float(b @ b) or 1.0), 1.0  # a lower bound on ‖A‖²
        self.visit(race, verifier, w, r, g)
        while True:
            moved = y - g_y / L
            w_next = moved - moved.clip(-tau / L, tau / L)
            r_next, d = A @ w_next - b, w_next - y
            race.products += 1
            if not self.lipschitz and (curvature := _curvature(d, r_next - r_y, b)) > L:
                L = 1.1 * curvature
                continue
            g_next, step = AT @ r_next, w_next - w
            self.visit(race, verifier, w_next, r_next, g_next)
            t = 1.0 if self.restart and d @ step < 0 else t
            t_next = (1 + math.sqrt(1 + 4 * t**2)) / 2
            momentum = (t - 1) / t_next
            y, g_y = w_next + momentum * step, g_next + momentum * (g_next - g)
            r_y = r_y if self.lipschitz else r_next + momentum * (r_next - r)
            w, r, g, t = w_next, r_next, g_next, t_next
            L *= 1.0 if self.lipschitz else RELAXED


class Settled(Exception):
    """One radius has shown enough: the 1-norm of its point, its multiplier, and the multiplier to aim at."""


@dataclass
class SPGL1(LassoPeer):
    """Van den Berg and Friedlander's SPGL1, which minimizes ‖Aw − b‖ over ‖w‖₁ ≤ radius.

    That is the lasso's solution where the constraint's multiplier λ equals τ. Unless it is told that radius, a secant
    method finds it, and each radius starts from the last one's point. Basis pursuit is SPGL1's own problem, for which
    it finds the radius itself; there `goal` stops it at a point that is feasible within `tol`.
    """

    radius: Positive | None = None
    goal: float | None = None

    package, needs, needs_qp = "spgl1", ((L1LeastSquares, ComplexLasso),), False

    def run(self, verifier: LassoVerifier, race: Race) -> None:
        logging.getLogger("spgl1").setLevel(logging.ERROR)
        if not verifier.qp.find(BasisPursuit):
            return self._lasso(verifier, race)
        if self.radius:
            raise PairingError("peer.radius cannot take effect on basis pursuit")
        pursuit = PursuitVerifier(verifier.qp, verifier.tol)

        def visit(w: Vector, residual: Vector, descent: Vector) -> None:
            objective = error = math.inf
            if np.linalg.norm(residual) <= pursuit.sigma + verifier.tol * verifier.size:
                _, accuracy = pursuit.accuracy(w, -residual, residual, -descent)
                objective, error = accuracy.objective, accuracy.error
            race.visit(w, objective, error)

        self._call(race, visit, sigma=pursuit.sigma, bp_tol=0, ls_tol=0)

    def _call(self, race: Race, visit: Callable[[Vector, Vector, Vector], None], **options: Any) -> None:
        """SPGL1 asks for the product with Aᴴ at each point that it accepts, so `visit` sees w, b − Aw and that."""
        import spgl1

        model, (A, AT, b, _) = self.model, _parts(self.model)
        w = np.zeros(A.shape[1])

        def forward(v: Any) -> Any:
            nonlocal w
            w, race.products = stacked(v), race.products + 1
            return model.joined(A @ w)

        def backward(residual: Any) -> Any:
            visit(w, residual := stacked(residual), descent := AT @ residual)
            return model.joined(descent)

        def project(v: Any, weights: float, radius: float) -> Any:
            """SPGL1's own adds 1e-10 to each modulus, which keeps it from a small gap."""
            moduli = np.abs(v)
            return v * (spgl1.oneprojector(moduli, weights, radius) / np.where(moduli > 0, moduli, 1.0))

        data, options = model.joined(b), options | ({"project": project} if model.parts > 1 else {})
        watched = LinearOperator((data.size, w.size // model.parts), forward, backward, dtype=data.dtype)
        spgl1.spgl1(watched, data, opt_tol=0, iter_lim=10**8, iscomplex=model.parts > 1, **options)

    def _lasso(self, verifier: LassoVerifier, race: Race) -> None:
        model, (A, AT, b, tau) = self.model, _parts(self.model)
        shortest = verifier.lengths[verifier.lengths > 0].min(initial=np.inf)
        widest = min(verifier.tol * max(shortest * verifier.size, tau), 0.1 * tau)  # that the dual residual allows

        def visit(w: Vector, residual: Vector, descent: Vector) -> None:
            self.visit(race, verifier, w, residual, -descent)
            if not self.radius and (size := float(model.sizes(w).sum())) and race.iterations > began + 2:
                mean = float(descent @ w) / size  # λ lies between this and the largest entry
                # The gap is of second order in λ − τ > 0, so a window above τ will do.
                window = min(tau * math.sqrt(verifier.tol * (0.5 + tau * size / float(residual @ residual))), widest)
                aim = tau + window / 2
                if abs(mean - aim) > max(window / 2, 3 * (largest(model.sizes(descent)) - mean)):
                    raise Settled(size, mean, aim)

        began = 0
        visit(np.zeros(A.shape[1]), b, correlation := AT @ b)
        earlier = 0.0, largest(model.sizes(correlation))
        radius = self.radius or 0.5 * (1 - tau / earlier[1]) * float(b @ b) / earlier[1]
        slope = (tau - earlier[1]) / radius
        while True:
            began, start = race.iterations, race.point
            try:
                self._call(race, visit, tau=radius, x0=None if start is None else model.joined(start))
                if race.iterations <= began + 2:
                    return
            except Settled as stage:
                size, multiplier, aim = stage.args
                if size != earlier[0] and (secant := (multiplier - earlier[1]) / (size - earlier[0])) < 0:
                    slope = secant
                radius, earlier = min(max(size + (aim - multiplier) / slope, size / 2), 4 * size), (size, multiplier)


def _parts(model: LassoModel) -> tuple[Matrix, Matrix, Vector, float]:
    return model.A, model.A.H if isinstance(model.A, LinearOperator) else model.A.T, model.b, model.tau


def _curvature(d: Vector, Ad: Vector, b: Vector) -> float:
    """‖Ad‖²/‖d‖², or zero where Ad, a difference of residuals, is only their rounding."""
    top, bottom = float(Ad @ Ad), float(d @ d)
    return top / bottom if bottom and top > 1e-26 * float(b @ b) else 0.0
