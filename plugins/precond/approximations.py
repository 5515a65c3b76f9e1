"""Approximations of the two blocks H and S = AH⁻¹Aᵀ + D, from which saddle-point preconditioners are made.

Each has `update(system)` and `solve(r)`.
"""

from typing import Protocol

from pipeline.contracts import Matrix, System, Vector
from pipeline.linalg.assembly import Gram


class Inverse(Protocol):
    """An exact or approximate solver for positive definite matrices."""

    count: int

    @property
    def backend(self) -> str: ...
    def factorize(self, matrix: Matrix) -> None: ...
    def solve(self, b: Vector) -> Vector: ...


class Approximation(Protocol):
    def update(self, system: System) -> None: ...
    def solve(self, r: Vector) -> Vector: ...


class DiagonalHessian:
    def update(self, system: System) -> None:
        self.inverse = 1 / system.hessian_diagonal()

    def solve(self, r: Vector) -> Vector:
        return self.inverse * r


class DiagonalSchur:
    """A diag(H)⁻¹Aᵀ + D, for any problem."""

    def __init__(self, A: Matrix, inverse: Inverse) -> None:
        self.gram, self.inverse = Gram(A), inverse

    def update(self, system: System) -> None:
        self.inverse.factorize(self.gram(1 / system.hessian_diagonal(), system.d))

    def solve(self, r: Vector) -> Vector:
        return self.inverse.solve(r)
