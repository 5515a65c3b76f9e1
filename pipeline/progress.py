"""What a solve prints as it goes: the table of iterations, or one line that shows that a long solve is alive."""

import math
import sys
import time

import numpy as np
import scipy.sparse as sp

from pipeline.contracts import NLP, QP, Result
from pipeline.contracts.tables import sizes

COLUMNS = {  # key: heading, width, format
    "iteration": ("iter", 4, ".0f"),
    "objective": ("objective", 17, ".8e"),
    "primal_residual": ("primal", 9, ".1e"),
    "dual_residual": ("dual", 9, ".1e"),
    "gap": ("gap", 9, ".1e"),
    "mu": ("mu", 9, ".1e"),
    "step": ("step", 6, ".2f"),
    "inner_iterations": ("inner", 7, ".0f"),
    "seconds": ("seconds", 9, ".2f"),
}
HEADING = "".join(heading.rjust(width) for heading, width, _ in COLUMNS.values())
PATIENCE, PAUSE = 2.0, 0.25
"""Seconds before the line first shows, and between its changes."""


def number(value: float, form: str) -> str:
    return "-" if math.isnan(value) else format(value, form)


def table_row(row: dict[str, float]) -> str:
    cells = row | {"step": min(row.get("primal_step", math.nan), row.get("dual_step", math.nan))}
    return "".join(number(cells.get(key, math.nan), form).rjust(width) for key, (_, width, form) in COLUMNS.items())


def coefficient_ranges(qp: QP | NLP) -> str:
    """The least and the largest nonzero size of each kind of number. A wide range makes a problem hard."""
    kinds = {"bounds": np.r_[qp.lower, qp.upper], "right-hand sides": np.r_[qp.row_lower, qp.row_upper]}
    if isinstance(qp, QP):
        kinds = {name: M.data for name, M in (("A", qp.A), ("Q", qp.Q)) if sp.issparse(M)} | {"c": qp.c} | kinds
    found = {name: np.abs(v[np.isfinite(v) & (v != 0)]) for name, v in kinds.items()}
    ranges = ", ".join(f"{name} [{v.min():.0e}, {v.max():.0e}]" for name, v in found.items() if v.size)
    return ranges and f"ranges: {ranges}"


def is_watched() -> bool:
    """Whether what is printed goes to a terminal or a notebook."""
    return "ipykernel" in sys.modules or bool(sys.stdout and sys.stdout.isatty())


class Progress:
    """`verbose` is True for the table, False for silence, and None for the line, if anyone is watching."""

    def __init__(self, verbose: bool | None) -> None:
        self.verbose, self.is_on = verbose, is_watched() if verbose is None else verbose
        self.due, self.width = time.monotonic() + PATIENCE, 0
        self.heading = f"{HEADING}\n"

    def begin(self, qp: QP | NLP) -> None:
        if self.verbose:
            print(*filter(None, [sizes(qp), coefficient_ranges(qp)]), sep="\n", flush=True)

    def note(self, text: str) -> None:
        if self.verbose:
            print(text, flush=True)
        else:
            self._show(text)

    def iteration(self, row: dict[str, float]) -> None:
        if self.verbose:
            print(self.heading + table_row(row), flush=True)
            self.heading = ""
        else:
            error = max(row["primal_residual"], row["dual_residual"], row["gap"])
            self._show(f"iteration {row['iteration']:.0f}: error {error:.1e} after {row['seconds']:.0f} s", PAUSE)

    def _show(self, line: str, pause: float = 0.0) -> None:
        if self.is_on and time.monotonic() > self.due:
            print(f"\r{line:<{self.width}}", end="", flush=True)
            self.due, self.width = time.monotonic() + pause, max(self.width, len(line))

    def end(self, result: Result | None = None) -> None:
        """Clear the line, and be ready for another solve."""
        self.due, self.heading = time.monotonic() + PATIENCE, f"{HEADING}\n"
        if self.width:
            print(f"\r{'':<{self.width}}\r", end="", flush=True)
            self.width = 0
        if self.verbose and result:
            print(f"{result.status}: {result.message}", flush=True)
