"""The arrays of a result, as files. Each function returns or yields the names that it wrote."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from pipeline.config.catalogue import Catalogue
from pipeline.config.modules import load
from pipeline.contracts import NLP, QP, Convex, Findings, InputError, Result
from pipeline.contracts.tables import TABLES
from pipeline.records.files import atomic, write_columns

SOLUTION, BASIS = "solution.npz", "basis.bas"
PROBLEM, MOST_ENTRIES = "problem.npz", 500_000


def save_solution(folder: Path, result: Result) -> str:
    proof: dict[str, Any] = {f"certificate_{name}": vector for name, vector in result.certificate.items()}
    with atomic(folder / SOLUTION, "wb") as file:
        np.savez(file, x=result.x, y=result.y, z=result.z, **proof)
    return SOLUTION


def save_problem(folder: Path, qp: QP | NLP) -> Iterator[str]:
    """A problem from memory, for `rerun`: if it is small, and its file gives it back with its structure."""
    if type(qp) is QP and qp.has_entries and qp.n + qp.A.nnz + qp.Q.nnz <= MOST_ENTRIES:
        if (folder / PROBLEM).exists():  # it is the user's
            return
        write, read = (load(f"problems.files.{name}", Catalogue()) for name in ("write", "read"))
        with suppress(InputError):
            write(qp, folder / PROBLEM)
            if read(folder / PROBLEM).facts() ^ qp.facts() <= {Convex}:
                yield PROBLEM
                return
        (folder / PROBLEM).unlink(missing_ok=True)


def save_named(folder: Path, result: Result, qp: QP | NLP) -> Iterator[str]:
    """The solution beside the problem's own names, if it has any; the certificate; and the basis."""
    for table, names in (("variables", qp.variable_names), ("rows", qp.row_names)):
        if names and result.x.size:
            write_columns(folder / f"{table}.csv", dict(islice(TABLES[table](result, qp).items(), 3)))  # no bounds
            yield f"{table}.csv"
    if result.certificate:
        write_columns(folder / "proof.csv", TABLES["proof"](result, qp))
        yield "proof.csv"
    if result.basis:
        with atomic(folder / BASIS) as file:
            file.writelines(load("problems.files.basis.basis_lines", Catalogue())(qp, result.basis))
        yield BASIS


def save_findings(folder: Path, findings: Findings, pictures: bool) -> Iterator[str]:
    for stem, array in findings.arrays.items():
        np.save(folder / (name := f"{_safe(stem)}.npy"), array, allow_pickle=False)
        yield name
    for stem, panels in findings.pictures.items() if pictures else ():
        from pipeline.runs.plots import draw_panels  # Matplotlib takes half a second to load

        draw_panels(folder / (name := f"{_safe(stem)}.png"), panels, stem.replace("_", " "))
        yield name


def save_diagnostics(folder: Path, diagnostics: Mapping[str, Any], pictures: bool) -> Iterator[str]:
    """Columns go to CSV, with a picture; a matrix or a vector goes to Matrix Market."""
    for stem, content in diagnostics.items():
        (folder / "diagnostics").mkdir(exist_ok=True)
        name = f"diagnostics/{_safe(stem)}.{'csv' if isinstance(content, Mapping) else 'mtx'}"
        if isinstance(content, Mapping):
            write_columns(folder / name, content)
        else:
            from scipy.io import mmwrite

            mmwrite(folder / name, content if sp.issparse(content) else np.reshape(content, (len(content), -1)))
        yield name
        if pictures and isinstance(content, Mapping):
            from pipeline.runs.plots import draw_diagnostic

            draw_diagnostic(folder / (name := f"diagnostics/{_safe(stem)}.png"), stem, content)
            yield name


def _safe(stem: str) -> str:
    return re.sub(r"[^\w.=+-]|^\.", "_", stem)
