"""The preconditioned Lanczos process."""

import math
from collections.abc import Iterator

import numpy as np

from pipeline.contracts import Operator, Vector
from pipeline.jit import njit
from pipeline.krylov.common import Precondition, positive
from pipeline.linalg.vectors import add_scaled, dot


def lanczos(
    K: Operator, r: Vector, z: Vector, beta: float, precondition: Precondition
) -> Iterator[tuple[Vector, float, float, Vector]]:
    """From z = P⁻¹r and β = √(rᵀz): each extended basis vector, α and the next β of the tridiagonal matrix, the next r.

    A vector is valid until the next is asked for.
    """
    r_old, beta_old = np.zeros_like(r), 1.0
    while beta:
        v = z * (1 / beta)
        r_next = K(v)
        extended = K.extend(v)
        alpha = _orthogonalize(r_next, v, r, 1 / beta, r_old, beta / beta_old)
        r_old, r, z = r, r_next, precondition(r_next)
        beta_old, beta = beta, math.sqrt(positive(dot(r, z)))
        yield extended, alpha, beta, r


@njit("f8(f8[::1], f8[::1], f8[::1], f8, f8[::1], f8)", cache=True, fastmath={"reassoc", "contract"})
def _orthogonalize(Kv: Vector, v: Vector, r: Vector, scale: float, r_old: Vector, weight: float) -> float:
    """Take `weight` · r_old from Kv, and then α · `scale` · r, where α is the product of v with what was left."""
    alpha = 0.0
    for i in range(v.size):
        Kv[i] -= weight * r_old[i]
        alpha += v[i] * Kv[i]
    add_scaled(Kv, -alpha * scale, r)
    return alpha
