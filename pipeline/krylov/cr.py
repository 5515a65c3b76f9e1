import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from pipeline.contracts import Breakdown, KrylovMethod, KrylovState, Operator, PositiveCount, Trait, Vector
from pipeline.krylov.common import Sum, positive
from pipeline.linalg.vectors import add_scaled, dot, norm


@dataclass
class CR(KrylovMethod):
    """Preconditioned conjugate residuals, for positive definite systems.

    Stiefel's recurrences. They have the iterates of MINRES, and so lower √(rᵀP⁻¹r) at each step, but keep the residual
    itself as CG does. The residual norm is ‖r‖₂.
    """

    max_iter: PositiveCount

    needs = (Trait.DEFINITE, Trait.DEFINITE_PRECONDITIONER)

    def iterates(self, K: Operator, b: Vector, precondition: Callable[[Vector], Vector]) -> Iterator[KrylovState]:
        u, r, p, Kp = Sum(), b.copy(), Sum(), Sum()
        z = precondition(r)
        size, rho = positive(dot(r, z)), math.inf
        yield KrylovState(norm(r), u, math.sqrt(size))
        least = max(1e-34 * size, np.finfo(float).tiny)  # beyond it z, which is recurred, has parted from P⁻¹r
        while size > least:
            Kz = K(z)
            previous, rho = rho, dot(z, Kz)
            if not rho > 0:
                raise Breakdown("conjugate residuals met a direction whose curvature is not positive")
            direction, image = p.scale_add(rho / previous, K.extend(z)), Kp.scale_add(rho / previous, Kz)
            q = precondition(image)
            alpha = rho / positive(dot(image, q))
            u.add(alpha, direction)
            add_scaled(r, -alpha, image)
            add_scaled(z, -alpha, q)
            size = abs(dot(r, z))
            yield KrylovState(norm(r), u, math.sqrt(size), residual=r)
