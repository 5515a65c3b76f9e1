"""The approximations of H and of S = K(M + Θ_y)⁻¹Kᵀ + B(βR + Θ_u)⁻¹Bᵀ that a state equation allows."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from pipeline.contracts import QP, ControlBlocks, ControlSpectrum, Indices, Matrix, System, Vector
from pipeline.linalg.assembly import Shifted
from pipeline.linalg.chebyshev import Chebyshev
from pipeline.linalg.products import Multiplier
from pipeline.linalg.spectrum import scaled_spectrum
from pipeline.linalg.state import Blocks, StateSolver
from pipeline.linalg.vectors import weighted

UNOBSERVED = 1e-2
"""The least weight of a state in H̃, as a share of the mean. A weight above H's own costs MINRES little."""
MULTIPLIER = 1e-10
"""The same for a state that enforces a constraint, as the pressure of a flow does. As its weight tends to zero, S̃
matches S on the states that meet the constraint, for every β."""
MASS_DOMINATES = 4.0
"""Once M̂ is this multiple of K's diagonal, lumping B costs more iterations than LU factors cost time."""


class MassHessian:
    """H̃ by a diagonal, or by more Chebyshev `steps` than one. Where M is singular, H̃ is kept definite.

    The diagonal is that of H. If it `lumps` M, by the sums of its rows, it is exact for smooth states.
    """

    def __init__(self, qp: QP, steps: int, lumps: bool) -> None:
        self.qp, self.steps, diagonal = qp, steps, np.abs(qp.Q.diagonal()[: qp.m])
        weights = abs(qp.Q[: qp.m]).sum(axis=1) if lumps and steps == 1 else diagonal
        least = weights.mean() * np.where(_multipliers(qp, diagonal > 0), MULTIPLIER, UNOBSERVED)
        self.lift = np.pad(np.maximum(weights, least) - diagonal, (0, qp.n - qp.m))
        self.own_diagonal = np.abs(qp.Q.diagonal())
        if steps > 1:
            blocks = qp.find(ControlBlocks)
            self.chebyshev = Chebyshev(qp.Q, blocks.mass_spectrum if blocks else scaled_spectrum(qp.Q), steps)

    def update(self, system: System) -> None:
        self._add(system.theta)

    def _add(self, theta: Vector) -> None:
        self.shift, self.diagonal = theta + self.lift, self.own_diagonal + theta + self.lift
        self.inverse = 1 / self.diagonal
        if self.steps > 1:
            self.chebyshev.update(self.shift)

    def solve(self, r: Vector) -> Vector:
        return self.chebyshev.solve(r) if self.steps > 1 else weighted(self.inverse, r)


class SplitHessian(MassHessian):
    """H̃ where some controls are differences u⁺ − u⁻, as with an l1 term (Pearson, Porcelli and Stoll).

    Only Θ tells the parts apart, so their sum is eliminated exactly. That leaves the Hessian of a problem in u, whose Θ
    is θ⁺θ⁻/(θ⁺ + θ⁻), and which has the same Schur complement. `qp` is that problem.
    """

    def __init__(self, qp: QP, plus: Indices, minus: Indices, steps: int) -> None:
        self.kept = kept = np.delete(np.arange(qp.n), minus)
        self.plus, self.minus, self.joined = plus, minus, np.searchsorted(kept, plus)
        super().__init__(qp.replace(c=qp.c[kept], Q=qp.Q[kept][:, kept], A=qp.A[:, kept]), steps, lumps=True)

    def update(self, system: System) -> None:
        theta, of_minus = system.theta[self.kept], system.theta[self.minus]
        self.total = theta[self.joined] + of_minus
        self.plus_share, self.minus_share = of_minus / self.total, theta[self.joined] / self.total
        theta[self.joined] *= self.plus_share
        self._add(theta)

    def solve(self, r: Vector) -> Vector:
        f, z, of_plus, of_minus = r[self.kept], np.empty(r.size), r[self.plus], r[self.minus]
        f[self.joined] = self.plus_share * of_plus - self.minus_share * of_minus
        z[self.kept] = super().solve(f)
        u, common = z[self.plus], (of_plus + of_minus) / self.total
        z[self.plus], z[self.minus] = common + self.plus_share * u, common - self.minus_share * u
        return z


def mass_hessian(qp: QP, steps: int, lumps: bool) -> MassHessian:
    """Two controls are the parts of one if their columns in A and Q are opposite, which a random combination shows."""
    if not qp.find(ControlBlocks):
        rng = np.random.default_rng(0)
        marks = (qp.A.T @ rng.random(qp.m))[qp.m :] + 1j * (qp.Q @ rng.random(qp.n))[qp.m :]
        _, plus, minus = np.intersect1d(marks, -marks, return_indices=True)
        if (first := np.flatnonzero(plus < minus)).size:
            first = first[np.argsort(plus[first])]
            return SplitHessian(qp, qp.m + plus[first], qp.m + minus[first], steps)
    return MassHessian(qp, steps, lumps)


class ConstantSchur:
    """(K + M/√β) M⁻¹ (K + M/√β)ᵀ, which ignores the bounds and is factorized once (Zanetti and Gondzio §5.3).

    Without bounds S = KM⁻¹K + M/β, and the preconditioned eigenvalues lie in [½, 1] for every h and β.
    """

    def __init__(self, blocks: ControlBlocks, inverse: StateSolver) -> None:
        self.inverse, self.mass = inverse, Multiplier(blocks.mass)
        inverse.factorize(blocks.stiffness + blocks.mass / np.sqrt(blocks.beta))

    def update(self, system: System) -> None:
        pass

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
        return self.transform(weighted(self.inverse, self.transform(r)))


class MatchedSchur:
    """(K + M̂) W⁻¹ (K + M̂)ᵀ for any state equation, where W is the state's block of H̃ (Pearson and Gondzio).

    M̂ makes M̂W⁻¹M̂ᵀ match the second term of S, with R lumped. If it `follows` the bounds, K + M̂ is factorized at each
    iteration, and otherwise once. M̂ is diagonal, with B lumped too, which keeps a symmetric K + M̂ so. Where β is so
    small that M̂ outweighs K, and the solver takes `any_matrix`, M̂ has the scaled columns of B instead.
    """

    def __init__(self, hessian: MassHessian, inverse: StateSolver, follows: bool, any_matrix: bool) -> None:
        self.hessian, self.inverse, self.follows, self.is_due = hessian, inverse, follows, True
        self.K, B, self.M, R = Blocks.of(hessian.qp)
        self.shifted, self.B, self.lumped_R = Shifted(self.K), abs(B), abs(R).sum(axis=1)
        self.lumped_W = abs(self.M).sum(axis=1) if hessian.steps > 1 else np.abs(self.M.diagonal())
        self.sign = np.where(self.K.diagonal() < 0, -1.0, 1.0)  # K + M̂ must not cancel
        unbounded = self._diagonal(self.lumped_W, np.where(self.lumped_R > 0, self.lumped_R, np.inf))
        self.is_lumped = not any_matrix or unbounded.sum() < MASS_DOMINATES * np.abs(self.K.diagonal()).sum()
        if not self.is_lumped:
            controls, self.homes = np.arange(B.shape[1]), self.B.argmax(axis=0)
            self.columns = B @ sp.diags_array(self.sign[self.homes] * np.sign(B[self.homes, controls]))

    def update(self, system: System) -> None:
        m, hessian = system.qp.m, self.hessian
        if hessian.steps > 1:
            self.W = Multiplier(self.M + sp.diags_array(hessian.shift[:m]))
        if self.is_due:
            shift = hessian.shift if self.follows else hessian.lift
            control = np.where(self.lumped_R > 0, self.lumped_R + shift[m:], hessian.shift[m:])
            self.inverse.factorize(self._matched(self.lumped_W + shift[:m], control))
            self.is_due = self.follows

    def solve(self, r: Vector) -> Vector:
        v = self.inverse.solve(r)
        weighted = self.W @ v if self.hessian.steps > 1 else self.hessian.diagonal[: v.size] * v
        return self.inverse.solve(weighted, transposed=True)

    def _diagonal(self, state: Vector, control: Vector) -> Vector:
        return np.sqrt(state * (self.B @ (self.B.sum(axis=0) / control)))

    def _matched(self, state: Vector, control: Vector) -> Matrix:
        """K + M̂, for these diagonals of H̃.

        Unless it is lumped, a control's column of B goes to its home, the state on which it acts most. The match is
        exact where each has a home of its own, as it does if B is a mass matrix.
        """
        if self.is_lumped:
            return self.shifted(self.sign * self._diagonal(state, control))
        total = np.bincount(self.homes, 1 / control)[self.homes]
        scales = np.sqrt(state[self.homes] / total) / control
        placed = sp.csr_array((scales, (np.arange(scales.size), self.homes)), (scales.size, state.size))
        return (self.K + self.columns @ placed).sorted_indices()


def _multipliers(qp: QP, observed: Any) -> Any:
    """The states that are neither observed nor controlled, and whose diagonal in K is zero or of the other sign."""
    if observed.all():
        return ~observed
    K, B, _, _ = Blocks.of(qp)
    diagonal = K.diagonal() * np.sign(K.diagonal()[observed].sum())
    return ~observed & (np.diff(B.indptr) == 0) & (diagonal <= 1e-12 * abs(K).sum(axis=1))
