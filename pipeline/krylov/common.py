"""What several Krylov methods share."""

from pipeline.contracts import Breakdown, Vector
from pipeline.linalg.vectors import add_scaled


class Sum:
    """A running sum of extended vectors, which takes its length from the first. Calling it gives its value."""

    def __init__(self) -> None:
        self.value: Vector | None = None

    def add(self, weight: float, v: Vector) -> None:
        if self.value is None:
            self.value = weight * v
        else:
            add_scaled(self.value, weight, v)

    def __call__(self) -> Vector | None:
        return self.value


def positive(rPr: float) -> float:
    """rᵀP⁻¹r, once it is seen not to be negative."""
    if not rPr >= 0:
        raise Breakdown("the preconditioner is not positive definite" if rPr < 0 else "rᵀP⁻¹r is NaN")
    return float(rPr)
