"""Problems with a 1-norm that are not formulated as QPs: min φ(Ax) + τ Σᵢ ‖(Wx)ᵢ‖."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from pipeline.contracts.findings import Findings
from pipeline.contracts.lasso import LassoModel
from pipeline.contracts.qp import QP
from pipeline.contracts.structure import Structure
from pipeline.contracts.traits import Fact, Trait
from pipeline.contracts.types import Matrix, Vector


class Loss(ABC):
    """A smooth convex function φ that is a sum over the entries of its argument."""

    @abstractmethod
    def value(self, t: Vector) -> float: ...

    @abstractmethod
    def gradient(self, t: Vector) -> Vector: ...

    @abstractmethod
    def curvature(self, t: Vector) -> Vector:
        """The diagonal of the Hessian."""

    @abstractmethod
    def change(self, t: Vector, step: Vector) -> float:
        """φ(t + step) − φ(t), accurate even where it is below the rounding error of φ."""


@dataclass(frozen=True)
class SquaredLoss(Loss):
    """½‖t − b‖²."""

    b: Vector

    def value(self, t: Vector) -> float:
        return 0.5 * float(np.sum((t - self.b) ** 2))

    def gradient(self, t: Vector) -> Vector:
        return t - self.b

    def curvature(self, t: Vector) -> Vector:
        return np.ones(t.size)

    def change(self, t: Vector, step: Vector) -> float:
        return float(np.sum(step * (t - self.b + 0.5 * step)))


@dataclass(frozen=True)
class LogisticLoss(Loss):
    """Σ log(1 + exp(−bᵢtᵢ)), for labels b = ±1."""

    b: Vector

    def value(self, t: Vector) -> float:
        return float(np.logaddexp(0, -self.b * t).sum())

    def gradient(self, t: Vector) -> Vector:
        return -self.b * _sigmoid(-self.b * t)

    def curvature(self, t: Vector) -> Vector:
        return _sigmoid(t) * _sigmoid(-t)

    def change(self, t: Vector, step: Vector) -> float:
        if np.abs(step).max() > 1:
            return self.value(t + step) - self.value(t)
        return float(np.log1p(_sigmoid(-self.b * t) * np.expm1(-self.b * step)).sum())


def _sigmoid(t: Vector) -> Vector:
    return np.exp(-np.logaddexp(0, -t))


@dataclass(frozen=True)
class Composite(Structure):
    """The problem is min φ(Ax) + τ Σᵢ ‖(Wx)ᵢ‖₂ + Σⱼ ridgeⱼxⱼ², and no QP."""

    phrase = "a smooth loss plus a 1-norm (problem=tv or logistic, or tomo with problem.tv)"
    loss: Loss
    A: Matrix
    """Dense, sparse or an operator."""
    gram_diagonal: Callable[[Vector], Vector]
    """The diagonal of Aᵀ diag(weights) A, or an estimate of it."""
    tau: float
    W: Matrix | None = None
    """Sparse; None is the identity."""
    parts: int = 1
    """Wx is this many vectors one after another, and (Wx)ᵢ takes entry i of each: 2 for an image's gradient."""
    ridge: Vector | float = 0.0
    """With it, τ may be zero."""
    nonnegative: bool = False
    """Whether x ≥ 0. Then τ must be positive."""

    @classmethod
    def of_lasso(cls, lasso: LassoModel, diagonal: Any) -> "Composite":
        """`diagonal` begins with that of AᵀA."""
        squares = diagonal[: lasso.A.shape[1]]
        return cls(SquaredLoss(lasso.b), lasso.A, lambda weights: squares, lasso.tau, parts=lasso.parts)

    def analyse(self, x: Vector) -> Vector:
        """Wx, with one column for each term of the norm."""
        return (x if self.W is None else self.W @ x).reshape(self.parts, -1)

    def synthesize(self, g: Vector) -> Vector:
        """Wᵀg."""
        return g.ravel() if self.W is None else self.W.T @ g.ravel()

    def smooth(self, x: Vector, Ax: Vector) -> float:
        """The objective without its 1-norm."""
        return self.loss.value(Ax) + float(x @ (self.ridge * x))

    def objective(self, x: Vector) -> float:
        return self.smooth(x, self.A @ x) + self.tau * float(np.linalg.norm(self.analyse(x), axis=0).sum())


@dataclass(frozen=True)
class DataMatrix(Structure):
    """Q is an operator, but it comes from a matrix X whose entries are known.

    Q = XᵀX for a lasso, with a row and a column for each sign. For a composite problem Q = Xᵀdiag(φ″)X + a diagonal.
    """

    phrase = "a lasso or a logistic regression with an explicit matrix"
    matrix: Matrix
    """Dense or sparse."""
    means: Vector | None = None
    """If given, X is `matrix` less these means of its columns."""
    curvature: Callable[[], tuple[Vector, Vector]] | None = None
    """φ″ and that diagonal, at the current point of `method=pdncg`."""


class CompositeProblem(QP):
    """Carries a `Composite` through the solver. Its Q and c are the Hessian and gradient of the loss at zero."""

    FACTS: frozenset[Fact] = frozenset({Composite, Trait.NO_EQUALITIES, Trait.NO_ROWS})

    def __init__(
        self,
        model: Composite,
        name: str = "",
        interpret: Callable[[Vector], Findings] | None = None,
        structure: Sequence[Structure] = (),
    ) -> None:
        A, (m, n) = model.A, model.A.shape
        weights, c = model.loss.curvature(np.zeros(m)), A.T @ model.loss.gradient(np.zeros(m))
        Q = LinearOperator((n, n), matvec=lambda v: A.T @ (weights * (A @ v)), dtype=float)
        lower = 0.0 if model.nonnegative else None
        super().__init__(c, Q, lower=lower, name=name, structure=[model, *structure], interpret=interpret)

    def objective(self, x: Vector) -> float:
        return self.get(Composite).objective(x)

    def __repr__(self) -> str:
        return f"<composite problem{' ' + self.name if self.name else ''}: {self.n} variables>"


@dataclass
class SmoothedHessian(Structure):
    """The Newton matrix of `method=pdncg` at its current point: τ∇²ψ(Wx) + Aᵀ∇²φ(Ax)A."""

    phrase = "the smoothed 1-norm of method=pdncg"
    norm: Callable[[], Matrix]
    """The first term and any barrier's diagonal, as a sparse matrix whose pattern stays the same."""
    loss_diagonal: Callable[[], Vector]
    """The diagonal of the second, or an estimate of it."""
