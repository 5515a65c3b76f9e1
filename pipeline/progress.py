"""What a solve prints as it goes: the table of iterations, or one line that shows that a long solve is alive."""

import math
import sys
import time

from pipeline.contracts import Result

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


def is_watched() -> bool:
    """Whether what is printed goes to a terminal or a notebook."""
    return "ipykernel" in sys.modules or bool(sys.stdout and sys.stdout.isatty())


class Progress:
    """`verbose` is True for the table, False for silence, and None for the line, if anyone is watching."""

    def __init__(self, verbose: bool | None) -> None:
        self.verbose, self.is_on = verbose, is_watched() if verbose is None else verbose
        self.due, self.width = time.monotonic() + PATIENCE, 0
        self.heading = f"{HEADING}\n"

    def iteration(self, row: dict[str, float]) -> None:
        if self.verbose:
            print(self.heading + table_row(row), flush=True)
            self.heading = ""
        elif self.is_on and time.monotonic() > self.due:
            error = max(row["primal_residual"], row["dual_residual"], row["gap"])
            line = f"iteration {row['iteration']:.0f}: error {error:.1e} after {row['seconds']:.0f} s"
            print(f"\r{line:<{self.width}}", end="", flush=True)
            self.due, self.width = time.monotonic() + PAUSE, max(self.width, len(line))

    def end(self, result: Result | None = None) -> None:
        """Clear the line, and be ready for another solve."""
        self.due, self.heading = time.monotonic() + PATIENCE, f"{HEADING}\n"
        if self.width:
            print(f"\r{'':<{self.width}}\r", end="", flush=True)
            self.width = 0
        if self.verbose and result:
            print(f"{result.status}: {result.message}", flush=True)
