"""min Σ log(1 + exp(−bᵢaᵢᵀw)) plus τ‖w‖₁ or τ‖w‖² (Gondzio's lecture 3)."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator
from scipy.special import expit

from pipeline.contracts import (
    QP,
    Composite,
    CompositeProblem,
    Fact,
    Findings,
    InputError,
    LogisticLoss,
    Matrix,
    Positive,
    PositiveCount,
    Problem,
    Vector,
    require_memory,
)
from pipeline.contracts.composite import DataMatrix
from pipeline.contracts.errors import within_memory
from problems.logistic.libsvm import read_libsvm
from problems.operators import checked_matrix, gram_diagonal, transposed
from problems.quality import panels
from problems.regression import Regression, checked_flag, checked_tau, checked_vector, label_signs, shifted, support
from problems.source import as_path

Penalty: TypeAlias = Literal["l1", "ridge"]
SAMPLES, FEATURES = 1000, 200
TAU_FRACTION = 0.05
"""The default τ of the 1-norm, relative to the least at which the coefficients are zero."""
RIDGE = 0.5
"""The default τ of the squared norm: a standard normal prior on each coefficient."""


@dataclass
class Logistic(Problem):
    """Logistic regression with an l1 or a ridge penalty, on generated data or your LIBSVM file."""

    path: str | None
    samples: PositiveCount | None
    features: PositiveCount | None
    tau: Positive | None
    penalty: Penalty = "l1"
    intercept: bool = False

    def __post_init__(self) -> None:
        if self.path and (self.samples or self.features):
            raise InputError("problem.samples and problem.features size generated data, not that of problem.path")

    def outline(self) -> Collection[Fact]:
        return CompositeProblem.FACTS | {DataMatrix}

    def inputs(self) -> list[Path]:
        return [as_path(self.path)] if self.path else []

    def build(self, rng: np.random.Generator) -> QP:
        A, b, truth = (*read_libsvm(self.path), None) if self.path else self._generate(rng)
        qp = logistic_regression(A, b, self.tau, penalty=self.penalty, intercept=self.intercept, truth=truth)
        return qp.replace(name=as_path(self.path).name) if self.path else qp

    def _generate(self, rng: np.random.Generator) -> tuple[Matrix, Vector, Vector]:
        """Gaussian features, of which one in twenty matters, and labels drawn from the model itself."""
        m, n = self.samples or SAMPLES, self.features or FEATURES
        require_memory(24 * m * n, f"a table of {m} samples and {n} features")
        A, truth, count = rng.standard_normal((m, n)), np.zeros(n), max(1, n // 20)
        truth[rng.choice(n, count, replace=False)] = rng.choice([-4.0, 4.0], count) / np.sqrt(count)
        return A, np.where(rng.random(m) < expit(A @ truth), 1.0, -1.0), truth


class LogisticRegression(Regression, CompositeProblem):
    """x holds the coefficients, and then the intercept, if there is one, of the `shifted` features."""


@within_memory()
def logistic_regression(
    A: Any, b: Any, tau: float | None = None, *, penalty: Penalty = "l1", intercept: bool = False, truth: Any = None
) -> Regression:
    """min Σ log(1 + exp(−bᵢaᵢᵀw)) plus τ‖w‖₁, or τ‖w‖² with `penalty="ridge"`. `qp.coefficients(result)` is w.

    A has a row for each sample: dense, sparse, a DataFrame, or an operator with `matvec` and `rmatvec`. b holds two
    labels of any kind, and the one that sorts last counts as +1. With `intercept`, a constant that is not penalized is
    added to Aw, and `qp.intercept(result)` is its value. The true w, if known, is drawn beside the solution.
    """
    given, A = A, checked_matrix(A)
    m, n = A.shape
    b = checked_vector("b", label_signs(b), m, "rows")
    truth = None if truth is None else checked_vector("truth", truth, n, "columns")
    if penalty not in get_args(Penalty):
        raise InputError(f"penalty must be 'l1' or 'ridge', not {penalty!r}")
    if checked_flag(intercept) and not np.ptp(b):
        raise InputError("all labels are the same, so the intercept would be infinite")
    A, shifts = shifted(A) if intercept else (A, np.zeros(n))
    if tau is None:
        least = 0.5 * float(np.abs(transposed(A) @ (b - intercept * b.mean())).max())
        if not (tau := RIDGE if penalty == "ridge" else TAU_FRACTION * least):
            raise InputError("no feature is correlated with the labels, so the solution is zero and tau has no default")
    tau, X = checked_tau(tau), _with_ones(A) if intercept else A
    loss, diagonal = LogisticLoss(b), _weighted_diagonal(X)
    if penalty == "ridge":
        composite = Composite(loss, X, diagonal, 0.0, ridge=tau * (np.arange(X.shape[1]) < n))
    else:
        composite = Composite(loss, X, diagonal, tau, sp.eye_array(n, n + 1, format="csr") if intercept else None)

    def model(x: Vector) -> tuple[Vector, float]:
        return x[:n].copy(), float(x[n:].sum() - shifts @ x[:n])

    def interpret(x: Vector) -> Findings:
        w, constant = model(x)
        quality = {"training_accuracy": float(np.mean(b * (X @ x) > 0)), "nonzeros": float(support(w).sum())}
        quality |= {"intercept": constant} if intercept else {}
        return Findings({"coefficients": panels(truth, w)}, quality, {"coefficients": w})

    qp = LogisticRegression(composite, "logistic", interpret).with_model(model, given)
    return qp if isinstance(X, LinearOperator) else qp.replace(structure=(*qp.structure, DataMatrix(X)))


def _with_ones(A: Matrix) -> Matrix:
    """[A 1]."""
    (m, n), transpose = A.shape, transposed(A)
    if not isinstance(A, LinearOperator):
        return sp.hstack([A, np.ones((m, 1))], "csr") if sp.issparse(A) else np.c_[A, np.ones(m)]
    return LinearOperator((m, n + 1), lambda x: A @ x[:n] + x[n], lambda r: np.r_[transpose @ r, r.sum()], dtype=float)


def _weighted_diagonal(A: Matrix) -> Callable[[Vector], Vector]:
    """That of Aᵀdiag(weights)A. For an operator, every row is taken to have the mean weight."""
    if isinstance(A, LinearOperator):
        diagonal = gram_diagonal(A)
        return lambda weights: weights.mean() * diagonal
    squares = (A * A).T
    return lambda weights: squares @ weights
