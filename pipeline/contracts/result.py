"""What a solve returns."""

from dataclasses import dataclass, field
from enum import StrEnum
from math import nan
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from pipeline.contracts import tables
from pipeline.contracts.errors import InputError
from pipeline.contracts.nlp import NLP
from pipeline.contracts.qp import QP
from pipeline.contracts.types import Indices, Vector

if TYPE_CHECKING:
    import pandas as pd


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
    REPLAYED = "replayed"
    SKIPPED = "skipped"
    ERROR = "error"


@dataclass(eq=False)
class Basis:
    """Each variable and row is "basic", or held at its "lower" or "upper" bound, or free and held at "zero"."""

    variables: NDArray[np.str_]
    rows: NDArray[np.str_]


@dataclass(eq=False)
class Conflict:
    """Rows that no point within the variables' bounds satisfies, and the variables whose bounds the proof uses."""

    rows: Indices
    bounds: Indices
    row_names: list[str]
    bound_names: list[str]
    minimal: bool
    """Whether dropping any one of the rows was shown to leave the rest feasible. If not, `message` says why."""
    message: str

    @classmethod
    def of(cls, problem: QP | NLP, rows: Indices, bounds: Indices, unfinished: str = "") -> "Conflict":
        """`unfinished` is why the search ended early, if it did."""
        size = f"{rows.size:,} row{'s' * (rows.size != 1)}"
        message = (
            f"{size}, the smallest found and maybe not minimal: {unfinished}" if unfinished else f"{size}, minimal"
        )
        names = tables.row_names(problem, rows), tables.variable_names(problem, bounds)
        return cls(rows, bounds, *names, not unfinished, message)

    def __repr__(self) -> str:
        names = f"rows: {tables.listed(self.row_names) or 'none'}; bounds: {tables.listed(self.bound_names) or 'none'}"
        return f"<Conflict of {self.message}; {names}>"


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
    basis: Basis | None = field(default=None, repr=False)
    """Of the vertex that `crossover=true` found."""
    conflict: Conflict | None = field(default=None, repr=False)
    """What `conflict=true` reduced the certificate to."""
    problem: QP | NLP | None = field(default=None, repr=False, compare=False)

    def to_dataframe(self, table: str = "variables") -> "pd.DataFrame":
        """The "variables", the "rows", or the "proof" that there is no optimum, by name."""
        if table not in tables.TABLES:
            raise InputError(f"a result has no table {table!r}. Valid: {', '.join(tables.TABLES)}.")
        if self.problem is None:
            raise InputError("this result has no problem to take names and bounds from: set its `problem`")
        return tables.frame(tables.TABLES[table](self, self.problem))

    def attach(self, problem: QP | NLP) -> None:
        """Keep the problem that was solved, and name what its certificate uses."""
        self.problem = problem
        if self.certificate:
            self.message += f"; {tables.proof_in_words(self, problem)}"

    def __getstate__(self) -> dict[str, Any]:
        """A problem's functions and operators may not survive pickling, so only one of plain matrices is kept."""
        qp = self.problem
        kept = qp.replace(structure=(), interpret=None) if type(qp) is QP and qp.has_entries else None
        return vars(self) | {"problem": kept}
