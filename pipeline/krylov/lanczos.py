"""The preconditioned Lanczos process."""

import math
from collections.abc import Iterator

import numpy as np

from pipeline.contracts import Operator, Vector
from pipeline.jit import njit
from pipeline.krylov.common import Precondition, positive
from pipeline.linalg.pieces import share, split
from pipeline.linalg.vectors import add_scaled, dot, scaled


def lanczos(
    K: Operator, r: Vector, z: Vector, beta: float, precondition: Precondition
) -> Iterator[tuple[Vector, float, float, Vector]]:
    """From z = P⁻¹r and β = √(rᵀz): each extended basis vector, α and the next β of the tridiagonal matrix, the next r.

    A vector is valid until the next is asked for.
    """
    r_old, beta_old = np.zeros_like(r), 1.0
    while beta:
        v = scaled(1 / beta, z)
        r_next = K(v)
        extended = K.extend(v)
        alpha = _subtract(r_next, beta / beta_old, r_old, v)
        add_scaled(r_next, -alpha * (1 / beta), r)
        r_old, r, z = r, r_next, precondition(r_next)
        beta_old, beta = beta, math.sqrt(positive(dot(r, z)))
        yield extended, alpha, beta, r


@njit("f8(f8[::1], f8, f8[::1], f8[::1])", cache=True, fastmath={"reassoc", "contract"})
def _subtract(Kv: Vector, weight: float, r_old: Vector, v: Vector) -> float:
    """Take `weight` · r_old from Kv, and return the product of v with what is left."""
    piece = split(2 * v.size)
    alpha = piece.sum
    for i in share(piece, v.size):
        Kv[i] -= weight * r_old[i]
        alpha += v[i] * Kv[i]
    return alpha
