"""First-order solvers of min τ‖w‖₁ + ½‖Aw − b‖². Each stops, on its own clock, at our relative duality gap.

A product with A and one with Aᵀ count as one operator product, as they do in our solves.
"""

import logging
import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import LinearOperator

from pipeline.contracts import L1LeastSquares, Matrix, PairingError, Positive, Vector
from pipeline.lasso.verifier import LassoVerifier, relative_gap
from pipeline.linalg.vectors import largest
from pipeline.peers.peer import Task
from pipeline.peers.watched import Race, Watched

RELAXED = 0.99
"""What each of FISTA's steps leaves of its bound on the curvature."""


class LassoPeer(Watched):
    needs = (L1LeastSquares,)

    def prepare(self, task: Task) -> LassoVerifier:
        if not LassoVerifier.fits(task.qp):
            raise PairingError("this peer solves a lasso with no further constraint")
        return LassoVerifier(task.qp, task.tol)

    def solution(self, point: Vector) -> Vector:
        return np.maximum(np.r_[point, -point], 0.0)

    def visit(self, race: Race, verifier: LassoVerifier, w: Vector, r: Vector, g: Vector) -> None:
        """The gap takes passes over the vectors, so it is tested at one iterate in ten once the solve is long."""
        tau, objective, error = verifier.model.tau, math.inf, math.inf
        if self.goal is not None:
            objective = tau * float(np.abs(w).sum()) + 0.5 * float(r @ r)
        elif not race.iterations % min(1 + race.iterations // 20, 10) and relative_gap(w, r, g, tau) <= verifier.tol:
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
    method finds it, and each radius starts from the last one's point.
    """

    radius: Positive | None = None
    goal: float | None = None

    package = "spgl1"

    def run(self, verifier: LassoVerifier, race: Race) -> None:
        import spgl1

        logging.getLogger("spgl1").setLevel(logging.ERROR)
        A, AT, b, tau = _parts(verifier.model)
        w, shortest = np.zeros(A.shape[1]), verifier.lengths[verifier.lengths > 0].min(initial=np.inf)
        widest = min(verifier.tol * max(shortest * verifier.size, tau), 0.1 * tau)  # that the dual residual allows

        def forward(v: Vector) -> Vector:
            nonlocal w
            w, race.products = v, race.products + 1
            return A @ v

        def backward(residual: Vector) -> Vector:
            """SPGL1 asks for it at each point that it accepts."""
            descent = AT @ residual
            self.visit(race, verifier, w, residual, -descent)
            if not self.radius and (size := float(np.abs(w).sum())) and race.iterations > began + 2:
                mean = float(descent @ w) / size  # λ lies between this and the largest entry
                # The gap is of second order in λ − τ > 0, so a window above τ will do.
                window = min(tau * math.sqrt(verifier.tol * (0.5 + tau * size / float(residual @ residual))), widest)
                aim = tau + window / 2
                if abs(mean - aim) > max(window / 2, 3 * (largest(descent) - mean)):
                    raise Settled(size, mean, aim)
            return descent

        began = 0
        earlier = 0.0, largest(backward(b))
        radius = self.radius or 0.5 * (1 - tau / earlier[1]) * float(b @ b) / earlier[1]
        slope, watched = (tau - earlier[1]) / radius, LinearOperator(A.shape, forward, backward, dtype=float)
        while True:
            began, start = race.iterations, race.point
            try:
                spgl1.spgl1(watched, b, radius, x0=start, opt_tol=0, iter_lim=10**8)
                if race.iterations <= began + 2:
                    return
            except Settled as stage:
                size, multiplier, aim = stage.args
                if size != earlier[0] and (secant := (multiplier - earlier[1]) / (size - earlier[0])) < 0:
                    slope = secant
                radius, earlier = min(max(size + (aim - multiplier) / slope, size / 2), 4 * size), (size, multiplier)


def _parts(model: L1LeastSquares) -> tuple[Matrix, Matrix, Vector, float]:
    return model.A, model.A.H if isinstance(model.A, LinearOperator) else model.A.T, model.b, model.tau


def _curvature(d: Vector, Ad: Vector, b: Vector) -> float:
    """‖Ad‖²/‖d‖², or zero where Ad, a difference of residuals, is only their rounding."""
    top, bottom = float(Ad @ Ad), float(d @ d)
    return top / bottom if bottom and top > 1e-26 * float(b @ b) else 0.0
