"""`problem=sparco`."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import partial
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le

from pipeline.contracts import (
    QP,
    BasisPursuit,
    Fact,
    Findings,
    InputError,
    Matrix,
    NonNegative,
    Positive,
    Problem,
    Vector,
    require_memory,
)
from pipeline.contracts.composite import DataMatrix
from problems.lasso import FACTS, lasso_or_pursuit, require_one_form
from problems.quality import compare, panels
from problems.sparco.collection import COLLECTION, WITH_ENTRIES, Instance


@dataclass
class Sparco(Problem):
    """Compressed sensing, matrix-free: the 18 real problems of the Sparco collection."""

    id: int
    tau: Positive | None
    snr: Annotated[float, Ge(-300), Le(300)] | None
    explicit: bool = False
    sigma: NonNegative | None = None

    def __post_init__(self) -> None:
        require_one_form(self.tau, self.sigma)
        if self.id not in COLLECTION:
            raise InputError(
                f"problem.id={self.id} is not in the collection. Valid: {', '.join(map(str, COLLECTION))}."
            )

    def outline(self) -> Collection[Fact]:
        has = {DataMatrix: self.explicit or self.id in WITH_ENTRIES, BasisPursuit: self.sigma is not None}
        return FACTS.union(kind for kind in has if has[kind])

    def build(self, rng: np.random.Generator) -> QP:
        instance = COLLECTION[self.id](rng)
        b = instance.signal.ravel() if instance.M is None else instance.M @ instance.signal.ravel()
        b = b + instance.deviation * rng.standard_normal(len(b))
        if self.snr is not None:
            b += 10 ** (-self.snr / 20) * np.sqrt(np.mean(b**2)) * rng.standard_normal(len(b))
        A = _dense(instance.A) if self.explicit else instance.A
        qp = lasso_or_pursuit(A, b, self.tau, self.sigma, diagonal=instance.diagonal, truth=instance.coefficients)
        assert qp.interpret
        name = f"sparco {self.id} {COLLECTION[self.id].__name__}"
        return qp.replace(name=name, interpret=partial(_findings, instance, qp.interpret))


def _dense(A: Matrix) -> Matrix:
    rows, columns = A.shape
    require_memory(24.0 * rows * columns, f"problem.explicit=true with {rows:,} rows and {columns:,} columns")
    return np.array([A.T @ np.eye(1, rows, row)[0] for row in range(rows)])


def _findings(instance: Instance, of_coefficients: Callable[[Vector], Findings], x: Vector) -> Findings:
    """Add the signal that the coefficients synthesize."""
    findings, truth = of_coefficients(x), instance.signal
    w = findings.arrays["coefficients"]
    signal = (w if instance.B is None else instance.B @ w).reshape(truth.shape)
    parts = list(zip(instance.sources, truth, signal, strict=True)) if instance.sources else [("signal", truth, signal)]
    # Stacked sounds are compared as one long signal, not as the rows of an image.
    quality = compare(truth.ravel(), signal.ravel()) if parts[0][1].ndim == 1 else compare(truth, signal)
    return Findings(
        {name: panels(true, found) for name, true, found in parts} | ({} if instance.B is None else findings.pictures),
        quality | findings.quality,
        {"signal": signal} | findings.arrays,
    )
