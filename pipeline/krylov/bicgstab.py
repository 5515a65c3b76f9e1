from collections.abc import Iterator
from dataclasses import dataclass

from pipeline.contracts import KrylovMethod, KrylovState, Operator, PositiveCount, Vector
from pipeline.krylov.common import Precondition, Sum, minimal_residual_step, restarted, significant_dot
from pipeline.linalg.vectors import add_scaled, scale_add


@dataclass
class BiCGSTAB(KrylovMethod):
    """Stabilized biconjugate gradients, for any system: two products an iteration, and constant memory.

    Van der Vorst's method, preconditioned from the right. After a breakdown it starts again from the current residual.
    The residual norm is ‖r‖₂.
    """

    max_iter: PositiveCount

    def iterates(self, K: Operator, b: Vector, precondition: Precondition) -> Iterator[KrylovState]:
        return restarted(_recurrence, K, b, precondition)


def _recurrence(K: Operator, precondition: Precondition, u: Sum, r: Vector) -> Iterator[None]:
    shadow, p = r.copy(), r.copy()
    rho = significant_dot(shadow, r)
    while rho:
        z = precondition(p)
        Kz = K(z)
        if not (sigma := significant_dot(shadow, Kz)):
            return
        u.add(rho / sigma, K.extend(z))
        add_scaled(r, -rho / sigma, Kz)
        omega = minimal_residual_step(K, precondition(r), u, r)
        yield
        if not omega:
            return
        rho = significant_dot(shadow, r)
        add_scaled(p, -omega, Kz)
        scale_add(p, rho / (sigma * omega), r)
