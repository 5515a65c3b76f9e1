"""The record of one run: `result.json`. docs/runs.md describes each key."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from math import isnan, nan
from pathlib import Path
from typing import Any, Self
from uuid import uuid4

from pipeline.records.files import FORMAT_VERSION, known, now, plain, read_record

RESULT = "result.json"
ACCURACY = ("objective", "primal_residual", "dual_residual", "gap")
COSTS = ("outer_iterations", "inner_iterations", "operator_products", "preconditioner_applications", "solve_seconds")
FIGURES = (*ACCURACY, *COSTS)
PHASES = ("presolve", "analysis", "factorization", "preconditioner", "products", "other")
"""Each has its share of `solve_seconds` in `details`, as `seconds.NAME`. Early records lack them."""


@dataclass
class Run:
    """A figure that is null in the file is NaN here."""

    status: str = ""
    message: str = ""
    objective: float = nan
    primal_residual: float = nan
    dual_residual: float = nan
    gap: float = nan
    outer_iterations: int = 0
    inner_iterations: int = 0
    operator_products: int = 0
    preconditioner_applications: int = 0
    solve_seconds: float = 0.0
    mlflow_run_id: str | None = None
    id: str = field(default_factory=lambda: uuid4().hex)
    name: str = ""
    started: str = field(default_factory=now)
    ended: str = ""
    killed: bool = False
    threads: int | None = None
    problem: dict[str, Any] = field(default_factory=dict)
    quality: dict[str, float] = field(default_factory=dict)
    details: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    overrides: list[str] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)
    inputs: dict[str, str] = field(default_factory=dict)
    environment: dict[str, Any] = field(default_factory=dict)
    tracking: dict[str, str] | None = None
    tags: dict[str, str] = field(default_factory=dict)
    job: dict[str, Any] | None = None
    rerun_of: str | None = None
    copy_of: str | None = None
    files: list[str] = field(default_factory=list)
    history: list[dict[str, float]] = field(default_factory=list, repr=False)
    folder: Path | None = None
    """Where the record was read. It is not stored, so folders can be moved."""

    @property
    def solved(self) -> bool:
        """The problem; or for a job of a replay, all the systems that it was given."""
        return self.status in ("optimal", "local", "replayed")

    @property
    def error(self) -> float:
        """The largest of its residuals and gap. NaN if it reached no point, or the problem has no solution."""
        figures = (self.primal_residual, self.dual_residual, self.gap)
        return nan if isnan(sum(figures)) or self.status in ("infeasible", "unbounded") else max(figures)

    @property
    def peer(self) -> str | None:
        """The solver that ran in place of ours."""
        name = (self.settings.get("peer") or {}).get("_name_")
        return None if name == "none" else name

    @property
    def finished(self) -> bool:
        """Whether the solver had its say. A resumed sweep runs the others again."""
        return self.status not in ("", "error", "interrupted") and not self.killed

    @property
    def params(self) -> dict[str, Any]:
        """The settings under their command-line keys: {"precond": "schur", "problem.nc": 8, "tol": 1e-8, ...}."""
        return flatten(self.settings)

    @property
    def varied(self) -> dict[str, Any]:
        """The overrides that tell this job from the others of its sweep."""
        return self.job["varied"] if self.job else {}

    def to_record(self) -> dict[str, Any]:
        content = {key: value for key, value in vars(self).items() if key != "folder"}
        spelled = {key: plain(content[key], spell=True) for key in ("settings", "job")}
        return plain({"format_version": FORMAT_VERSION, **content, **spelled})

    @classmethod
    def from_record(cls, content: Mapping[str, Any], folder: Path | None = None) -> Self:
        run = cls(**known(cls, {**content, "folder": folder}))
        vars(run).update(_numbers({key: getattr(run, key) for key in FIGURES}))
        run.quality, run.history = _numbers(run.quality), [_numbers(row) for row in run.history]
        return run


def read_run(path: str | Path) -> Run:
    """The run in this folder, or in this `result.json`."""
    file = Path(path) if Path(path).is_file() else Path(path) / RESULT
    return Run.from_record(read_record(file), file.parent)


def flatten(settings: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in settings.items():
        if key == "_name_":
            flat[prefix.rstrip(".")] = value
        elif key not in ("_target_", "_object_", "_unrecorded_", "prefer"):
            flat |= flatten(value, f"{prefix}{key}.") if isinstance(value, Mapping) else {f"{prefix}{key}": value}
    return flat


def spell(value: Any) -> str:
    """A setting as one would type it."""
    return value if isinstance(value, str) else json.dumps(value, separators=(",", ":"), ensure_ascii=False)


def _numbers(figures: Mapping[str, Any]) -> dict[str, Any]:
    return {key: nan if value is None else value for key, value in figures.items()}
