import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from pipeline.contracts import Breakdown, KrylovMethod, KrylovState, Operator, PositiveCount, Trait, Vector
from pipeline.krylov.common import Sum, positive
from pipeline.linalg.vectors import add_scaled, dot, norm, scale_add


@dataclass
class CG(KrylovMethod):
    """Preconditioned conjugate gradients, for positive definite systems.

    Hestenes and Stiefel's recurrences. The residual norm is ‖r‖₂. Recurring extended vectors makes it Zanetti and
    Gondzio's IPCG.
    """

    max_iter: PositiveCount

    needs = (Trait.DEFINITE, Trait.DEFINITE_PRECONDITIONER)
    gives = (Trait.ITERATIVE, Trait.CG)

    def iterates(self, K: Operator, b: Vector, precondition: Callable[[Vector], Vector]) -> Iterator[KrylovState]:
        u, r = Sum(), b.copy()
        p = precondition(r)
        rho = positive(dot(r, p))
        yield KrylovState(norm(r), u, math.sqrt(rho))
        while rho > np.finfo(float).tiny:
            Kp = K(p)
            curvature = dot(p, Kp)
            if not curvature > 0:
                raise Breakdown("CG met a direction whose curvature is not positive")
            alpha = rho / curvature
            u.add(alpha, K.extend(p))
            add_scaled(r, -alpha, Kp)
            z = precondition(r)
            previous, rho = rho, positive(dot(r, z))
            yield KrylovState(norm(r), u, math.sqrt(rho), energy_gain=alpha * previous, residual=r)
            scale_add(p, rho / previous, z)
