"""The lasso, min τ‖w‖₁ + ½‖Aw − b‖², for coefficients that are real, nonnegative or complex; and basis pursuit."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from pipeline.contracts.structure import Structure
from pipeline.contracts.types import Matrix, Vector


@dataclass(frozen=True)
class LassoModel(Structure):
    """Each kind says how the problem's x stands for w, and what a coefficient may be. All vectors here are real."""

    A: Matrix
    """Dense, sparse or an operator."""
    b: Vector
    tau: float

    parts: ClassVar[int] = 1
    """The real numbers in a coefficient."""
    lower: ClassVar[float] = 0.0
    """The bound on x."""
    least: ClassVar[float] = -np.inf
    """The bound on w."""

    def costs(self, correlation: Vector) -> Vector:
        """The problem's c, given Aᵀb."""
        return self.tau - self.spread(correlation)

    def coefficients(self, x: Vector) -> Vector:
        return x

    def variables(self, w: Vector) -> Vector:
        return w.copy()

    def spread(self, g: Vector) -> Vector:
        """A gradient in w, as one in x."""
        return g

    def summed(self, terms: Any) -> Any:
        """Over the parts of each coefficient."""
        return terms

    def sizes(self, w: Vector) -> Vector:
        """The terms of ‖w‖₁."""
        return np.abs(w)

    def pulls(self, g: Vector) -> Vector:
        """How steeply the misfit falls along each coefficient, if its gradient is g. At a solution, at most by τ."""
        return self.sizes(g)

    def joined(self, v: Vector) -> Any:
        """With one number for each coefficient, or for each measurement."""
        return v


@dataclass(frozen=True)
class L1LeastSquares(LassoModel):
    """The problem is min τ‖w‖₁ + ½‖Aw − b‖², formulated in x = (u, v) ≥ 0 with w = u − v."""

    phrase = "an l1-regularized least-squares problem (problem=sparco or lasso)"

    def coefficients(self, x: Vector) -> Vector:
        return x[: x.size // 2] - x[x.size // 2 :]

    def variables(self, w: Vector) -> Vector:
        return np.maximum(self.spread(w), 0.0)

    def spread(self, g: Vector) -> Vector:
        return np.concatenate([g, -g])


@dataclass(frozen=True)
class PositiveLasso(LassoModel):
    """The lasso over w ≥ 0, which is a QP in x = w."""

    phrase = "a lasso with nonnegative coefficients"
    least = 0.0

    def pulls(self, g: Vector) -> Vector:
        return np.maximum(-g, 0.0)


@dataclass(frozen=True)
class ComplexLasso(LassoModel):
    """‖w‖₁ sums moduli, so it is no QP. x = (Re w, Im w), and b and the products with A are stacked likewise."""

    phrase = "a lasso with complex coefficients"
    parts, lower = 2, -np.inf

    def costs(self, correlation: Vector) -> Vector:
        return -correlation

    def summed(self, terms: Any) -> Any:
        return terms[: terms.size // 2] + terms[terms.size // 2 :]

    def sizes(self, w: Vector) -> Vector:
        return np.sqrt(self.summed(w * w))

    def joined(self, v: Vector) -> Any:
        return unstacked(v)


LASSOS = (L1LeastSquares, PositiveLasso, ComplexLasso)


@dataclass(frozen=True)
class BasisPursuit(Structure):
    """The problem is min ‖w‖₁ subject to ‖Aw − b‖ ≤ σ, with the A, b and w of its `LassoModel`, whose τ is idle."""

    phrase = "a basis pursuit problem"
    sigma: float


def stacked(v: Any) -> Vector:
    """(Re v, Im v) of a complex vector. A real one stays as it is."""
    return np.concatenate([v.real, v.imag]) if v.dtype.kind == "c" else v


def unstacked(v: Vector) -> Any:
    joined = np.empty(v.size // 2, complex)
    joined.real, joined.imag = v[: joined.size], v[joined.size :]
    return joined
