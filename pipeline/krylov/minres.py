import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from pipeline.contracts import KrylovMethod, KrylovState, Operator, PositiveCount, Trait, Vector
from pipeline.jit import njit
from pipeline.krylov.common import positive
from pipeline.krylov.lanczos import lanczos
from pipeline.linalg.pieces import share, split
from pipeline.linalg.vectors import dot


@dataclass
class MINRES(KrylovMethod):
    """Preconditioned minimum residual method, for symmetric systems.

    Paige and Saunders: the Lanczos process, with Givens rotations that keep its tridiagonal matrix triangular. The
    residual norm is the one that it minimizes, √(rᵀP⁻¹r). Recurring extended vectors makes it Zanetti and Gondzio's
    IPMINRES.
    """

    max_iter: PositiveCount

    needs = (Trait.SYMMETRIC, Trait.DEFINITE_PRECONDITIONER)
    gives = (Trait.ITERATIVE, Trait.MINRES)
    keeps_residual = False

    def keep_residual(self) -> bool:
        self.keeps_residual = True
        return True

    def iterates(self, K: Operator, b: Vector, precondition: Callable[[Vector], Vector]) -> Iterator[KrylovState]:
        z = precondition(b)
        residual = math.sqrt(positive(dot(b, z)))
        r = b.copy() if self.keeps_residual else None
        yield KrylovState(residual, lambda: None, residual, residual=r)
        cos, sin, delta_bar, epsilon = -1.0, 0.0, 0.0, 0.0
        u = w = w_old = np.empty(0)
        for v_extended, alpha, beta, r_next in lanczos(K, b, z, residual, precondition):
            # The earlier rotations turn the tridiagonal matrix's new column into (ε, δ, γ̄, β). A new one removes β.
            delta, gamma_bar = cos * delta_bar + sin * alpha, sin * delta_bar - cos * alpha
            gamma = math.hypot(gamma_bar, beta)
            if gamma == 0:
                return
            epsilon_old, epsilon, delta_bar = epsilon, sin * beta, -cos * beta
            cos, sin = gamma_bar / gamma, beta / gamma

            if not u.size:
                u, w, w_old = np.zeros((3, v_extended.size))
            _advance(u, cos * residual, w_old, w, v_extended, epsilon_old, delta, 1 / gamma)
            w, w_old = w_old, w
            if r is not None:
                _combine(r, sin**2, r_next, -residual * cos / gamma)
            residual *= sin
            yield KrylovState(residual, u.view, residual, residual=r)
            if not residual > np.finfo(float).tiny ** 0.5:
                return


@njit("void(f8[::1], f8, f8[::1], f8[::1], f8[::1], f8, f8, f8)", cache=True, fastmath={"contract"})
def _advance(
    u: Vector, step: float, w_old: Vector, w: Vector, v: Vector, epsilon: float, delta: float, scale: float
) -> None:
    """In one pass: the next direction (v − ε w_old − δ w)/γ replaces w_old, and u moves along it."""
    for i in share(split(2 * u.size), u.size):
        w_old[i] = (v[i] - epsilon * w_old[i] - delta * w[i]) * scale
        u[i] += step * w_old[i]


@njit("void(f8[::1], f8, f8[::1], f8)", cache=True, fastmath={"contract"})
def _combine(r: Vector, a: float, v: Vector, b: float) -> None:
    """r ← ar + bv."""
    for i in share(split(2 * r.size), r.size):
        r[i] = a * r[i] + b * v[i]
