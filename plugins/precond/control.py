"""The approximations of H and of S = K(M + Θ_y)⁻¹Kᵀ + B(βR + Θ_u)⁻¹Bᵀ that a state equation allows."""

import numpy as np
import scipy.sparse as sp

from pipeline.contracts import ControlBlocks, ControlSpectrum, Matrix, System, Vector
from pipeline.linalg.assembly import Shifted
from pipeline.linalg.products import Multiplier
from pipeline.linalg.spectrum import Chebyshev, scaled_spectrum
from pipeline.linalg.state import Blocks, StateSolver

UNOBSERVED = 1e-2
"""The least weight of a state in H̃, as a share of the mean. A weight above H's own costs MINRES little."""


class MassHessian:
    """H̃ by the diagonal of H, or by more Chebyshev `steps` than one. Where M is singular, H̃ is kept definite."""

    def __init__(self, steps: int, spectrum: tuple[float, float] | None) -> None:
        self.steps, self.spectrum = steps, spectrum
        self.Q: Matrix | None = None

    def update(self, system: System) -> None:
        qp = system.qp
        if qp.Q is not self.Q:
            self.Q, self.floor, states = qp.Q, np.zeros(qp.n), np.abs(qp.Q.diagonal()[: qp.m])
            self.floor[: qp.m] = np.maximum(UNOBSERVED * states.mean() - states, 0.0)
            if self.steps > 1:
                self.spectrum = self.spectrum or scaled_spectrum(qp.Q)
                self.chebyshev = Chebyshev(qp.Q, self.spectrum, self.steps)
        self.shift, self.diagonal = system.theta + self.floor, system.hessian_diagonal() + self.floor
        self.inverse = 1 / self.diagonal
        if self.steps > 1:
            self.chebyshev.update(self.shift)

    def solve(self, r: Vector) -> Vector:
        return self.chebyshev.solve(r) if self.steps > 1 else self.inverse * r


class ConstantSchur:
    """(K + M/√β) M⁻¹ (K + M/√β)ᵀ, which ignores the bounds and is factorized once (Zanetti and Gondzio §5.3).

    Without bounds S = KM⁻¹K + M/β, and the preconditioned eigenvalues lie in [½, 1] for every h and β.
    """

    def __init__(self, blocks: ControlBlocks, inverse: StateSolver) -> None:
        self.blocks, self.inverse, self.mass = blocks, inverse, Multiplier(blocks.mass)

    def update(self, system: System) -> None:
        if not self.inverse.count:
            self.inverse.factorize(self.blocks.stiffness + self.blocks.mass / np.sqrt(self.blocks.beta))

    def solve(self, r: Vector) -> Vector:
        return self.inverse.solve(self.mass @ self.inverse.solve(r), transposed=True)


class SpectralSchur:
    """`ConstantSchur` in the basis that makes K and M diagonal: two fast transforms, and nothing to factorize."""

    def __init__(self, spectrum: ControlSpectrum, beta: float) -> None:
        self.transform = spectrum.transform
        self.inverse = spectrum.mass / (spectrum.stiffness + spectrum.mass / np.sqrt(beta)) ** 2

    def update(self, system: System) -> None:
        pass

    def solve(self, r: Vector) -> Vector:
        return self.transform(self.inverse * self.transform(r))


class MatchedSchur:
    """(K + M̂) W⁻¹ (K + M̂)ᵀ for any state equation, where W is the state's block of H̃ (Pearson and Gondzio).

    The diagonal M̂ makes M̂W⁻¹M̂ match the second term of S, with B and R lumped. Only if it `follows` the bounds, or
    when K changes, is K + M̂ factorized again.
    """

    def __init__(self, hessian: MassHessian, inverse: StateSolver, follows: bool) -> None:
        self.hessian, self.inverse, self.follows = hessian, inverse, follows
        self.A: Matrix | None = None

    def update(self, system: System) -> None:
        qp, m, hessian = system.qp, system.qp.m, self.hessian
        if is_new := qp.A is not self.A:
            self.A, (K, B, self.M, R) = qp.A, Blocks.of(qp)
            self.shifted, self.B, self.lumped_R = Shifted(K), abs(B), abs(R).sum(axis=1)
            self.sign = np.where(K.diagonal() < 0, -1.0, 1.0)  # K + M̂ must not cancel
        if hessian.steps > 1:
            self.W = Multiplier(self.M + sp.diags_array(hessian.shift[:m]))
        if is_new or self.follows:
            shift = hessian.shift if self.follows else hessian.floor
            state = (abs(self.M).sum(axis=1) if hessian.steps > 1 else np.abs(self.M.diagonal())) + shift[:m]
            control = self.lumped_R + np.where(self.lumped_R > 0, shift[m:], hessian.shift[m:])
            matched = np.sqrt(state * (self.B @ (self.B.sum(axis=0) / control)))
            self.inverse.factorize(self.shifted(self.sign * matched))

    def solve(self, r: Vector) -> Vector:
        v = self.inverse.solve(r)
        weighted = self.W @ v if self.hessian.steps > 1 else self.hessian.diagonal[: v.size] * v
        return self.inverse.solve(weighted, transposed=True)
