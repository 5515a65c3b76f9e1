"""What a solve returns."""

from dataclasses import dataclass, field
from enum import StrEnum
from math import nan
from pathlib import Path
from typing import Any

import numpy as np

from pipeline.contracts.types import Vector


class Status(StrEnum):
    OPTIMAL = "optimal"
    INACCURATE = "inaccurate"
    LOCAL = "local"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    MAX_ITER = "max_iter"
    TIME_LIMIT = "time_limit"
    STALLED = "stalled"
    NUMERICAL_ERROR = "numerical_error"
    INTERRUPTED = "interrupted"
    SKIPPED = "skipped"
    ERROR = "error"


@dataclass
class Result:
    """The outcome of a solve, in the user's own variables, with Qx + c − Aᵀy − z = 0.

    A run that does not converge returns its best point. One that reached no point has empty vectors and NaN figures.
    """

    status: Status
    message: str
    objective: float = nan
    primal_residual: float = nan
    dual_residual: float = nan
    gap: float = nan
    outer_iterations: int = 0
    inner_iterations: int = 0
    operator_products: int = 0
    preconditioner_applications: int = 0
    solve_seconds: float = 0.0
    x: Vector = field(default_factory=lambda: np.empty(0), repr=False)
    y: Vector = field(default_factory=lambda: np.empty(0), repr=False)
    z: Vector = field(default_factory=lambda: np.empty(0), repr=False)
    history: list[dict[str, float]] = field(default_factory=list, repr=False)
    """One row for the starting point and one for each outer iteration."""
    certificate: dict[str, Vector] = field(default_factory=dict, repr=False)
    """The checked proof: `y` and `z` for `infeasible`, the ray `x` for `unbounded`."""
    details: dict[str, Any] = field(default_factory=dict, repr=False)
    """What the components noted, such as `krylov.backend` or `precond.solver`."""
    quality: dict[str, float] = field(default_factory=dict, repr=False)
    """The problem's own figures of merit, such as a reconstruction error."""
    diagnostics: dict[str, Any] = field(default_factory=dict, repr=False)
    """What the `diagnostics` options asked for: file stem → a dict of columns, a sparse matrix or a vector."""
    settings: dict[str, Any] = field(default_factory=dict, repr=False)
    """The resolved configuration."""
    mlflow_run_id: str | None = None
    run_dir: Path | None = field(default=None, repr=False)
