"""Every row of an `expected.csv` of hard inputs, and the time of each infeasible grid beside a feasible one."""

import argparse
import csv
import math
import warnings
from pathlib import Path

import scipy.sparse as sp

import pipeline
import problems
from benchmarks.common import median_run, table, target
from pipeline import QP, Result
from tests.planted import elastic

SHEDDING = 10.0
"""The price of a load that is not served, relative to the largest cost."""


def timed(qp: QP) -> Result:
    return median_run(lambda: pipeline.solve(qp, threads=1), lambda result: result.solve_seconds)


def check(folder: Path, row: dict[str, str]) -> tuple[object, ...]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = timed(problems.read(folder / row["file"]))
    status, _, remark = row["right status"].partition(", ")
    optimum = row["right objective"]
    is_near = not optimum or math.isclose(result.objective, float(optimum), rel_tol=1e-6, abs_tol=1e-12)
    holds = result.status == status and is_near and (bool(caught) or not remark)
    return row["file"], result.status, f"{result.objective:.10g}" if optimum else "", result.solve_seconds, holds


def with_shedding(qp: QP) -> QP:
    """A feasible twin, in which each row with a load may be missed either way."""
    loaded = sp.eye_array(qp.m, format="csc")[:, (qp.row_lower > 0) | (qp.row_upper < 0)]
    return elastic(qp, sp.hstack([loaded, -loaded]), SHEDDING * abs(qp.c).max())


def grid(path: Path) -> None:
    qp = problems.read(path)
    result, twin = timed(qp), timed(with_shedding(qp))
    ratio, is_fair = (
        result.solve_seconds / twin.solve_seconds,
        (result.status, twin.status) == ("infeasible", "optimal"),
    )
    times = f"{ratio:.2f} ({result.status} in {result.solve_seconds:.3g} s, {twin.status} in {twin.solve_seconds:.3g})"
    target(f"{path.stem} takes at most 3 times a feasible solve", times, is_fair and ratio <= 3)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--inputs", type=Path, required=True, help="the folder that holds expected.csv")
    folder = parser.parse_args().inputs
    with (folder / "expected.csv").open(newline="") as file:
        rows = [check(folder, row) for row in csv.DictReader(file)]
    table(["file", "status", "objective", "seconds", "holds"], rows)
    target(f"all {len(rows)} rows hold", [row[0] for row in rows if not row[-1]], all(row[-1] for row in rows))
    for path in sorted(folder.glob("overloaded_grid_*")):
        grid(path)
