"""First-order solvers of min τ‖w‖₁ + ½‖Aw − b‖².

Each has two favours: it is told a constant that it would otherwise have to find, and it is stopped as soon as its
objective reaches a goal, so it need not prove anything. `iterations` counts its products with A.
"""

import logging
import math
import time
from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import LinearOperator, aslinearoperator, eigsh

from benchmarks.peers import Outcome
from pipeline.contracts import L1LeastSquares, Vector


class Finished(Exception):
    pass


@dataclass
class Race:
    """Times what runs within it, and ends that at the goal or the time limit."""

    lasso: L1LeastSquares
    goal: float
    time_limit: float

    def __enter__(self) -> None:
        self.best, self.products, self.begin = math.inf, 0, time.perf_counter()

    def __exit__(self, kind: type | None, *_: object) -> bool:
        seconds, close = time.perf_counter() - self.begin, self.best <= self.goal
        status = "close" if close else "time_limit" if kind else "stalled"
        self.outcome = Outcome(close, self.best, seconds, self.products, status)
        return kind is Finished

    def visit(self, w: Vector, residual: Vector) -> None:
        self.products += 1
        self.best = min(self.best, self.lasso.tau * np.abs(w).sum() + 0.5 * (residual @ residual))
        if self.best <= self.goal or time.perf_counter() - self.begin > self.time_limit:
            raise Finished


def squared_norm(lasso: L1LeastSquares) -> float:
    """‖A‖₂², rounded up."""
    A = aslinearoperator(lasso.A)
    return 1.001 * eigsh(A.H @ A, 1, v0=A.H @ lasso.b, tol=1e-3, return_eigenvectors=False)[0]


def fista(race: Race, lipschitz: float, restart: bool) -> Outcome:
    """Beck and Teboulle's method. With `restart` it drops a momentum that points uphill (O'Donoghue and Candès)."""
    A, b, threshold = race.lasso.A, race.lasso.b, race.lasso.tau / lipschitz
    transpose = A.H if isinstance(A, LinearOperator) else A.T
    w = y = np.zeros(A.shape[1])
    r, r_y, t = -b, -b, 1.0
    with race:
        while True:
            moved = y - (transpose @ r_y) / lipschitz
            w_next = moved - moved.clip(-threshold, threshold)
            r_next, step = A @ w_next - b, w_next - w
            race.visit(w_next, r_next)
            if restart and (y - w_next) @ step > 0:
                t = 1.0
            t_next = (1 + math.sqrt(1 + 4 * t**2)) / 2
            momentum = (t - 1) / t_next
            y, r_y = w_next + momentum * step, r_next + momentum * (r_next - r)
            w, r, t = w_next, r_next, t_next
    return race.outcome


def spgl1(race: Race, radius: float) -> Outcome:
    """It minimizes ‖Aw − b‖ over ‖w‖₁ ≤ radius. Told the solution's norm, it is spared its search for that."""
    import spgl1

    logging.getLogger("spgl1").setLevel(logging.ERROR)
    A, b = aslinearoperator(race.lasso.A), race.lasso.b

    def watched(w: Vector) -> Vector:
        Aw = A.matvec(w)
        race.visit(w, Aw - b)
        return Aw

    with race:
        spgl1.spgl1(LinearOperator(A.shape, watched, A.rmatvec, dtype=float), b, tau=radius, opt_tol=0, iter_lim=10**7)
    return race.outcome
