"""What several Krylov methods share."""

from collections.abc import Callable, Iterator

from pipeline.contracts import Breakdown, KrylovState, Operator, Vector
from pipeline.linalg.vectors import add_scaled, dot, norm, scale_add


class Sum:
    """A running sum of extended vectors, which takes its length from the first. Calling it gives its value."""

    def __init__(self) -> None:
        self.value: Vector | None = None

    def add(self, weight: float, v: Vector) -> None:
        if self.value is None:
            self.value = weight * v
        else:
            add_scaled(self.value, weight, v)

    def scale_add(self, weight: float, v: Vector) -> Vector:
        """Weigh the sum so far, add v, and return the new value."""
        if self.value is None:
            self.value = v.copy()
        else:
            scale_add(self.value, weight, v)
        return self.value

    def __call__(self) -> Vector | None:
        return self.value


DIVERGED = 1e8
Precondition = Callable[[Vector], Vector]
Recurrence = Callable[[Operator, Precondition, Sum, Vector], Iterator[None]]
"""Advances a solution and its residual in place, and yields after each iteration, until it breaks down."""


def restarted(recurrence: Recurrence, K: Operator, b: Vector, precondition: Precondition) -> Iterator[KrylovState]:
    """After each breakdown, take one minimal residual step and start the recurrence again.

    Past its attainable accuracy a recurrence that minimizes nothing can diverge. It then ends at its best iterate.
    """
    u, r = Sum(), b.copy()
    best, smallest = Sum(), norm(r)
    yield KrylovState(smallest, u)
    for _ in _steps(recurrence, K, precondition, u, r):
        size = norm(r)
        if size > DIVERGED * smallest:
            yield KrylovState(smallest, best)
            return
        if size < smallest and u.value is not None:
            best.value, smallest = u.value.copy(), size
        yield KrylovState(size, u)


def _steps(recurrence: Recurrence, K: Operator, precondition: Precondition, u: Sum, r: Vector) -> Iterator[None]:
    while True:
        yield from recurrence(K, precondition, u, r)
        if not minimal_residual_step(K, precondition(r), u, r):
            return
        yield


def minimal_residual_step(K: Operator, z: Vector, u: Sum, r: Vector) -> float:
    """Move u along z by the step that minimizes ‖r‖₂, and return that step."""
    Kz = K(z)
    if not (overlap := significant_dot(r, Kz)) or not (square := dot(Kz, Kz)):
        return 0.0
    u.add(overlap / square, K.extend(z))
    add_scaled(r, -overlap / square, Kz)
    return overlap / square


def significant_dot(u: Vector, v: Vector) -> float:
    """uᵀv, or zero if it is lost in the rounding errors of its terms."""
    product = dot(u, v)
    return 0.0 if abs(product) <= max(1e-14 * dot(abs(u), abs(v)), 1e-290) else product


def positive(rPr: float) -> float:
    """rᵀP⁻¹r, once it is seen not to be negative."""
    if not rPr >= 0:
        raise Breakdown("the preconditioner is not positive definite" if rPr < 0 else "rᵀP⁻¹r is NaN")
    return float(rPr)
