import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from pipeline.contracts import Breakdown, KrylovMethod, KrylovState, Operator, PositiveCount, Trait, Vector
from pipeline.krylov.common import Sum
from pipeline.linalg.vectors import add_scaled, dot, norm, scale_add


@dataclass
class PPCG(KrylovMethod):
    """Projected conjugate gradients with residual update, for the augmented system and a constraint preconditioner.

    Solving K(x, w) = (f, g) is minimizing ½xᵀHx + ½aᵀDa − fᵀx subject to Ax − Da = g, with multipliers w. The first
    iteration meets the constraint, and the others are CG steps in (x, a) that P⁻¹ projects onto it (D'Apuzzo, De Simone
    and di Serafino §4.1). Each projection also gives the best w; taking it at once is the residual update, which keeps
    the residual as small as its projection, and so the next projection accurate. The residual norm is ‖r‖₂.
    """

    max_iter: PositiveCount

    needs = (Trait.AUGMENTED, Trait.CONSTRAINT_PRECONDITIONER)
    gives = (Trait.ITERATIVE, Trait.PPCG)

    def iterates(self, K: Operator, b: Vector, precondition: Callable[[Vector], Vector]) -> Iterator[KrylovState]:
        u, n = Sum(), K.variables
        yield KrylovState(norm(b), u)
        feasible = precondition(b)
        r = b - K(feasible)
        u.add(1.0, K.extend(feasible))
        r[n:] = 0  # from here on it is D(w − a)
        lag, p, Kp, p_extended = np.zeros(b.size - n), np.zeros_like(b), np.zeros_like(b), Sum()
        rho = gain = math.inf  # the first iteration starts off the constraints, where the error has no finite energy
        while True:
            z = precondition(r)
            (Kz, z_extended), (Kw, w_extended) = K.halves(z)
            u.add(1.0, w_extended)
            r -= Kw
            lag += z[n:]
            z[n:], Kz[n:] = lag, r[n:]  # z is now the projected gradient in (x, a), and Kz is diag(H, D) z
            previous, rho = rho, dot(r, z)
            yield KrylovState(norm(r), u, math.sqrt(abs(rho)), gain)
            if not rho > np.finfo(float).tiny:  # it is zero, but for rounding
                return
            scale_add(p, rho / previous, z)
            scale_add(Kp, rho / previous, Kz)
            direction = p_extended.scale_add(rho / previous, z_extended)
            curvature = dot(p, Kp)
            if not curvature > 0:
                raise Breakdown("projected CG met a direction whose curvature is not positive")
            alpha = rho / curvature
            u.add(alpha, direction)
            add_scaled(r, -alpha, Kp)
            add_scaled(lag, -alpha, p[n:])
            gain = alpha * rho
