"""Arguments, tables and means that the benchmark scripts share."""

import argparse
import csv
import os
from collections.abc import Iterable, Sequence
from pathlib import Path


def arguments(description: str | None, data: bool = False) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="small sizes, which try the script but not the targets")
    parser.add_argument("--threads", type=int, default=1, help="for every solver (default: 1)")
    if data:
        folder = os.environ.get("PIPELINE_DATA")
        parser.add_argument("--data", type=Path, default=folder, required=not folder, help="the test sets' folder")
    return parser


def references(folder: Path) -> dict[str, dict[str, str]]:
    """The rows of a test set's `reference.csv`, by problem name."""
    with (folder / "reference.csv").open(newline="") as file:
        return {row["name"]: row for row in csv.DictReader(file)}


def model_file(folder: Path, name: str) -> Path:
    return next(folder.glob(f"{name}.*"))


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, each row as soon as it is known."""
    print(f"\n| {' | '.join(header)} |\n|{' --- |' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(f'{cell:.3g}' if isinstance(cell, float) else str(cell) for cell in row)} |", flush=True)
    print()


def target(claim: str, measured: object, met: bool) -> None:
    print(f"- {'pass' if met else 'MISS'}: {claim}: {f'{measured:.3g}' if isinstance(measured, float) else measured}")
