import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass

import numpy as np

from pipeline.contracts import Breakdown, KrylovMethod, KrylovState, Operator, PositiveCount, Trait, Vector
from pipeline.krylov.common import Precondition, Sum
from pipeline.linalg.vectors import add_scaled, dot, norm, scale_add

ROUNDING = 1e-8
"""A defect that costs less than this share of the solution's energy is the rounding error of an exact projection."""


@dataclass
class PPCG(KrylovMethod):
    """Projected conjugate gradients with residual update, for the augmented system and a constraint preconditioner.

    Solving K(x, w) = (f, g) is minimizing ½xᵀHx + ½aᵀDa − fᵀx subject to Ax − Da = g, with multipliers w. The first
    iteration meets the constraint, and the others are CG steps in (x, a) that P⁻¹ projects onto it (D'Apuzzo, De Simone
    and di Serafino §4.1). Each projection also gives the best w; taking it at once is the residual update, which keeps
    the residual as small as its projection, and so the next projection accurate. The residual norm is ‖r‖₂.

    An inexact projection, as by multigrid, leaves a defect e in the constraint, which costs the objective up to ‖w‖‖e‖.
    Once that exceeds what further steps can gain, the method starts again from its residual.
    """

    max_iter: PositiveCount

    needs = (Trait.AUGMENTED, Trait.CONSTRAINT_PRECONDITIONER)
    gives = (Trait.ITERATIVE, Trait.PPCG)

    def iterates(self, K: Operator, b: Vector, precondition: Precondition) -> Iterator[KrylovState]:
        u, r = Sum(), b.copy()
        yield KrylovState(norm(b), u)
        while (yield from _recurrence(K, precondition, u, r)):
            pass


def _recurrence(K: Operator, precondition: Precondition, u: Sum, r: Vector) -> Generator[KrylovState, None, bool]:
    """Advances u and its residual r in place. It returns True to be started again."""
    n, feasible = K.variables, precondition(r)
    energy, multipliers = abs(dot(r, feasible)), feasible[n:].copy()
    r -= K(feasible)
    u.add(1.0, K.extend(feasible))
    defect, r[n:] = r[n:].copy(), 0  # from here on r[n:] is D(w − a), and the defect is g − Ax + Da
    lag, p, Kp, p_extended = np.zeros(r.size - n), np.zeros_like(r), np.zeros_like(r), Sum()
    p_defect = np.zeros(r.size - n)
    rho = gain = math.inf  # the first iteration starts off the constraints, where the error has no finite energy
    while True:
        z = precondition(r)
        (Kz, z_extended), (Kw, w_extended) = K.halves(z)
        u.add(1.0, w_extended)
        r -= Kw
        lag += z[n:]
        multipliers += z[n:]
        z_defect = Kz[n:] - r[n:]
        z[n:], Kz[n:] = lag, r[n:]  # z is now the projected gradient in (x, a), and Kz is diag(H, D) z
        previous, rho = rho, dot(r, z)
        cost = norm(multipliers) * norm(defect)
        is_inexact = cost > ROUNDING * energy
        yield KrylovState(math.hypot(norm(r), is_inexact * norm(defect)), u, math.sqrt(abs(rho)), gain)
        if is_inexact and rho < cost:
            r[n:] += defect
            return True
        if not rho > np.finfo(float).tiny:  # it is zero, but for rounding
            return False
        scale_add(p, rho / previous, z)
        scale_add(Kp, rho / previous, Kz)
        scale_add(p_defect, rho / previous, z_defect)
        direction = p_extended.scale_add(rho / previous, z_extended)
        curvature = dot(p, Kp)
        if not curvature > 0:
            raise Breakdown("projected CG met a direction whose curvature is not positive")
        alpha = rho / curvature
        u.add(alpha, direction)
        add_scaled(r, -alpha, Kp)
        add_scaled(lag, -alpha, p[n:])
        add_scaled(defect, -alpha, p_defect)
        gain = alpha * rho
