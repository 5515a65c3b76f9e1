"""The preconditioned Lanczos process."""

import math
from collections.abc import Iterator

import numpy as np

from pipeline.contracts import Operator, Vector
from pipeline.krylov.common import Precondition, positive
from pipeline.linalg.vectors import add_scaled, dot


def lanczos(
    K: Operator, r: Vector, z: Vector, beta: float, precondition: Precondition
) -> Iterator[tuple[Vector, float, float]]:
    """From z = P⁻¹r and β = √(rᵀz): each extended basis vector, with α and the next β of the tridiagonal matrix.

    A vector is valid until the next is asked for.
    """
    r_old, beta_old = np.zeros_like(r), 1.0
    while beta:
        v = z / beta
        r_next = K(v)
        extended = K.extend(v)
        add_scaled(r_next, -beta / beta_old, r_old)
        alpha = dot(v, r_next)
        add_scaled(r_next, -alpha / beta, r)
        r_old, r, z = r, r_next, precondition(r_next)
        beta_old, beta = beta, math.sqrt(positive(dot(r, z)))
        yield extended, alpha, beta
