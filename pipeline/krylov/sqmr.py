import math
from collections.abc import Iterator
from dataclasses import dataclass

from pipeline.contracts import KrylovMethod, KrylovState, Operator, PositiveCount, Trait, Vector
from pipeline.krylov.common import Precondition, Sum, restarted, significant_dot
from pipeline.linalg.vectors import add_scaled, norm, scale_add


@dataclass
class SQMR(KrylovMethod):
    """Symmetric quasi-minimal residual method, for symmetric systems whose preconditioner may be indefinite.

    Freund and Nachtigal's method: CG's recurrences, whose erratic iterates are smoothed. Where they break down it does
    not look ahead, but takes one minimal residual step and starts again. The residual norm is ‖r‖₂.
    """

    max_iter: PositiveCount

    needs = (Trait.SYMMETRIC, Trait.SYMMETRIC_PRECONDITIONER)

    def iterates(self, K: Operator, b: Vector, precondition: Precondition) -> Iterator[KrylovState]:
        return restarted(_recurrence, K, b, precondition)


def _recurrence(K: Operator, precondition: Precondition, u: Sum, r: Vector) -> Iterator[None]:
    """CG's own iterate is u + lead, with the residual r_cg."""
    r_cg, lead, sin2, tau = r.copy(), Sum(), 0.0, norm(r)
    p = precondition(r)
    rho = significant_dot(r, p)
    while rho:
        Kp = K(p)
        if not (curvature := significant_dot(p, Kp)):
            return
        add_scaled(r_cg, -rho / curvature, Kp)
        step = lead.scale_add(sin2, rho / curvature * K.extend(p))
        size = norm(r_cg)
        cos = tau / math.hypot(tau, size)
        tau, sin2 = cos * size, (size / math.hypot(tau, size)) ** 2
        u.add(cos**2, step)
        scale_add(r, sin2, cos**2 * r_cg)
        yield
        z = precondition(r_cg)
        previous, rho = rho, significant_dot(r_cg, z)
        scale_add(p, rho / previous, z)
