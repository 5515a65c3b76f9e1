import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from pipeline.contracts import KrylovMethod, KrylovState, Operator, PositiveCount, Vector, require_memory
from pipeline.jit import njit
from pipeline.linalg.vectors import add_scaled, dot, norm


@dataclass
class GMRES(KrylovMethod):
    """Restarted flexible GMRES, for any system and any preconditioner, even one that varies.

    Saad's FGMRES: Arnoldi's process on KP⁻¹ with modified Gram-Schmidt. It keeps the vectors P⁻¹v, extended, as well as
    the basis. The residual norm is the one that it minimizes, ‖r‖₂, and is recomputed at each restart.
    """

    max_iter: PositiveCount
    restart: PositiveCount

    def iterates(self, K: Operator, b: Vector, precondition: Callable[[Vector], Vector]) -> Iterator[KrylovState]:
        length = min(self.restart, self.max_iter, b.size)
        require_memory(8 * length * (2 * b.size + length), f"krylov.restart={self.restart}")
        r, u, previous = b, None, math.inf
        yield KrylovState(norm(r), lambda: None)
        while 0 < norm(r) < previous:  # a cycle that gained nothing would be repeated as it was
            cycle, previous = Cycle(r, u, length), norm(r)
            while cycle.extend(K, precondition):
                yield KrylovState(cycle.residual_norm, cycle.solution)
            if (u := cycle.solution()) is None:
                return
            r = b - K(u[: b.size])


class Cycle:
    """KZ = VH for the Hessenberg matrix H, which Givens rotations turn into R, and ‖r‖e₁ into g."""

    def __init__(self, r: Vector, start: Vector | None, length: int) -> None:
        self.start, self.length, self.k = start, length, 0
        self.V, self.Z = np.empty((length + 1, r.size)), np.empty((0, 0))
        self.RT, self.rotations, self.g = np.zeros((length, length)), np.zeros((length, 2)), np.zeros(length + 1)
        self.g[0] = norm(r)
        self.V[0] = r / self.g[0]

    @property
    def residual_norm(self) -> float:
        return abs(self.g[self.k])

    def extend(self, K: Operator, precondition: Callable[[Vector], Vector]) -> bool:
        """Add a vector, unless the cycle is full or the Krylov space has no other."""
        k = self.k
        if k == self.length or not self.g[k]:
            return False
        z = precondition(self.V[k])
        self.V[k + 1] = K(z)
        extended = K.extend(z)
        if not k:
            self.Z = np.empty((self.length, extended.size))
        self.Z[k] = extended
        self.k += _arnoldi_step(self.V, self.RT[k], self.rotations, self.g, k)
        return self.k > k

    def solution(self) -> Vector | None:
        if not (k := self.k):
            return self.start
        u = solve_triangular(self.RT[:k, :k].T, self.g[:k], check_finite=False) @ self.Z[:k]
        return u if self.start is None else u + self.start


@njit("b1(f8[:, ::1], f8[::1], f8[:, ::1], f8[::1], i8)", cache=True, error_model="numpy")
def _arnoldi_step(V: Vector, column: Vector, rotations: Vector, g: Vector, k: int) -> bool:
    """Orthonormalize V[k + 1], and write column k of R. False if that column depends on the earlier ones."""
    w = V[k + 1]
    size = math.sqrt(dot(w, w))
    for j in range(k + 1):
        column[j] = dot(V[j], w)
        add_scaled(w, -column[j], V[j])
    below = math.sqrt(dot(w, w))
    for j in range(k):
        cos, sin = rotations[j]
        column[j], column[j + 1] = cos * column[j] + sin * column[j + 1], cos * column[j + 1] - sin * column[j]
    pivot = math.hypot(column[k], below)
    if pivot <= 1e-15 * size:
        return False
    cos, sin = column[k] / pivot, below / pivot
    rotations[k, 0], rotations[k, 1], column[k] = cos, sin, pivot
    g[k], g[k + 1] = cos * g[k], -sin * g[k]
    if below:
        w /= below
    return True
