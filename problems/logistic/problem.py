"""min τ‖x‖₁ + Σ log(1 + exp(−bᵢaᵢᵀx)) (Gondzio's lecture 3)."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import numpy as np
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
from problems.lasso import ZERO
from problems.logistic.libsvm import read_libsvm
from problems.quality import panels
from problems.source import as_path

SAMPLES, FEATURES = 1000, 200
TAU_FRACTION = 0.05
"""The default τ, relative to ½‖Aᵀb‖∞: the least τ at which the solution is zero."""


@dataclass
class Logistic(Problem):
    """l1-regularized logistic regression, on generated data or your LIBSVM file."""

    path: str | None
    samples: PositiveCount | None
    features: PositiveCount | None
    tau: Positive | None

    def __post_init__(self) -> None:
        if self.path and (self.samples or self.features):
            raise InputError("problem.samples and problem.features size generated data, not that of problem.path")

    def outline(self) -> Collection[Fact]:
        return CompositeProblem.FACTS

    def inputs(self) -> list[Path]:
        return [as_path(self.path)] if self.path else []

    def build(self, rng: np.random.Generator) -> QP:
        A, b, truth = (*read_libsvm(self.path), None) if self.path else self._generate(rng)
        tau, squares = self.tau or TAU_FRACTION * 0.5 * float(np.abs(A.T @ b).max()), (A * A).T
        if not tau:
            raise InputError("no feature is correlated with the labels, so the solution is zero and tau has no default")

        def interpret(x: Vector) -> Findings:
            nonzeros = np.count_nonzero(np.abs(x) > ZERO * np.abs(x).max())
            quality = {"training_accuracy": float(np.mean(b * (A @ x) > 0)), "nonzeros": float(nonzeros)}
            return Findings({"coefficients": panels(truth, x)}, quality, {"coefficients": x})

        model = Composite(LogisticLoss(b), A, lambda weights: squares @ weights, tau)
        return CompositeProblem(model, as_path(self.path).name if self.path else "logistic", interpret)

    def _generate(self, rng: np.random.Generator) -> tuple[Matrix, Vector, Vector]:
        """Gaussian features, of which one in twenty matters, and labels drawn from the model itself."""
        m, n = self.samples or SAMPLES, self.features or FEATURES
        require_memory(16 * m * n, f"a table of {m} samples and {n} features")
        A, truth, count = rng.standard_normal((m, n)), np.zeros(n), max(1, n // 20)
        truth[rng.choice(n, count, replace=False)] = rng.choice([-4.0, 4.0], count) / np.sqrt(count)
        return A, np.where(rng.random(m) < expit(A @ truth), 1.0, -1.0), truth
