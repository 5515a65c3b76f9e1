"""Approximations of the two blocks H and S = AH⁻¹Aᵀ + D, from which saddle-point preconditioners are made.

Each has `update(system)` and `solve(r)`.
"""

from typing import Protocol

import numpy as np
import scipy.sparse as sp

from pipeline.contracts import ControlBlocks, ControlSpectrum, Matrix, System, Vector
from pipeline.linalg.assembly import Gram, Shifted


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


class ChebyshevHessian(DiagonalHessian):
    """A fixed number of Chebyshev steps on H, which is a linear operator.

    H is made of mass matrices plus a positive diagonal, so diag(H)⁻¹H keeps within the mass matrix's bounds.
    """

    def __init__(self, blocks: ControlBlocks, steps: int) -> None:
        low, high = blocks.mass_spectrum
        self.centre, self.radius, self.steps = (high + low) / 2, (high - low) / 2, steps

    def update(self, system: System) -> None:
        super().update(system)
        self.H = system.hessian().T  # CSR

    def solve(self, r: Vector) -> Vector:
        rho = self.radius / self.centre
        x = step = self.inverse * r / self.centre
        for _ in range(self.steps - 1):
            previous, rho = rho, 1 / (2 * self.centre / self.radius - rho)
            step = rho * previous * step + 2 * rho / self.radius * self.inverse * (r - self.H @ x)
            x = x + step
        return x


class DiagonalSchur:
    """A diag(H)⁻¹Aᵀ + D, for any problem."""

    def __init__(self, A: Matrix, inverse: Inverse) -> None:
        self.gram, self.inverse = Gram(A), inverse

    def update(self, system: System) -> None:
        self.inverse.factorize(self.gram(1 / system.hessian_diagonal(), system.d))

    def solve(self, r: Vector) -> Vector:
        return self.inverse.solve(r)


class ConstantSchur:
    """(K + M/√β) M⁻¹ (K + M/√β), which ignores the bounds and is factorized once (Zanetti and Gondzio §5.3).

    Without bounds S = KM⁻¹K + M/β, and the preconditioned eigenvalues lie in [½, 1] for every h and β.
    """

    def __init__(self, blocks: ControlBlocks, inverse: Inverse) -> None:
        self.blocks, self.inverse, self.middle = blocks, inverse, blocks.mass

    def update(self, system: System) -> None:
        if not self.inverse.count:
            self.inverse.factorize(self.blocks.stiffness + self.blocks.mass / np.sqrt(self.blocks.beta))

    def solve(self, r: Vector) -> Vector:
        return self.inverse.solve(self.middle @ self.inverse.solve(r))


class BarrierSchur(ConstantSchur):
    """(K + M̂)(M + Θ_y)⁻¹(K + M̂), factorized at each iteration.

    With D = diag(M), the choice M̂ = D (D + Θ_y)^½ (βD + Θ_u)^−½ matches the term M(βM + Θ_u)⁻¹M of S.
    """

    def __init__(self, blocks: ControlBlocks, inverse: Inverse) -> None:
        super().__init__(blocks, inverse)
        self.shifted_stiffness, self.lumped = Shifted(blocks.stiffness), blocks.mass.diagonal()

    def update(self, system: System) -> None:
        state, control = np.split(system.hessian_diagonal(), 2)
        self.middle = self.blocks.mass + sp.diags_array(system.theta[: state.size])
        self.inverse.factorize(self.shifted_stiffness(self.lumped * np.sqrt(state / control)))


class SpectralSchur:
    """`ConstantSchur` in the basis that makes K and M diagonal: two fast transforms, and nothing to factorize."""

    def __init__(self, spectrum: ControlSpectrum, beta: float) -> None:
        self.transform = spectrum.transform
        self.inverse = spectrum.mass / (spectrum.stiffness + spectrum.mass / np.sqrt(beta)) ** 2

    def update(self, system: System) -> None:
        pass

    def solve(self, r: Vector) -> Vector:
        return self.transform(self.inverse * self.transform(r))
