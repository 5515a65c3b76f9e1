"""Write a problem for another solver, or for later."""

import gzip
import io
import os
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from itertools import pairwise
from math import inf
from pathlib import Path
from typing import IO

import scipy.sparse as sp

from pipeline.contracts import QP, InputError, Matrix
from pipeline.contracts.checks import INFINITY
from problems.files.mps import DECIMAL
from problems.files.names import for_mps, unused
from problems.files.npz import write_npz
from problems.source import as_path, stem_and_format


def write(qp: QP, path: str | os.PathLike[str]) -> None:
    """Save `qp` as .mps or .qps (plain or with .gz) or as .npz, so that `read` gives the same numbers and names.

    The file appears whole or not at all. Only .npz keeps the structure of a control problem.
    """
    if not isinstance(qp, QP):
        raise InputError(f"write takes a pipeline.QP and then a path, not {type(qp).__name__}")
    path = as_path(path)
    suffix, gzipped = stem_and_format(path)[1], path.suffix.lower() == ".gz"
    if path.suffix.lower() not in (".mps", ".qps", ".npz") and not (gzipped and suffix in (".mps", ".qps")):
        raise InputError(f"cannot write {path}: use .mps, .qps, .mps.gz, .qps.gz or .npz")
    if not qp.has_entries:
        raise InputError(f"cannot write {path}: Q or A is an operator, and a file needs explicit matrices")
    try:
        with _replacing(path) as stream:
            if suffix == ".npz":
                write_npz(qp, stream)
                return
            packed = gzip.GzipFile("", "wb", compresslevel=6, fileobj=stream, mtime=0) if gzipped else stream
            with io.TextIOWrapper(packed, encoding="utf-8", newline="\n") as text:
                text.writelines(_mps(qp, for_mps(qp.variable_names, qp.n, "x"), for_mps(qp.row_names, qp.m, "r")))
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


@contextmanager
def _replacing(path: Path) -> Iterator[IO[bytes]]:
    target = path.resolve()  # a symbolic link keeps pointing at the new file
    draft = target.with_name(f".{secrets.token_hex(8)}.part")
    try:
        with draft.open("xb") as stream:
            yield stream
        if target.is_file():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _mps(qp: QP, x: list[str], r: list[str]) -> Iterator[str]:
    """Free MPS, with the variables named `x` and the rows `r`."""
    taken = {*x, *r}  # some readers take a set for the row or column of its name
    obj, rhs_set, range_set, bound_set = (unused(name, taken) for name in ("obj", "rhs", "range", "bound"))
    rows = [_row(i, *bounds) for i, bounds in enumerate(zip(qp.row_lower.tolist(), qp.row_upper.tolist(), strict=True))]
    yield f"NAME {re.sub('[^!-~]', '_', qp.name) or 'problem'}\n"
    if qp.maximize:
        yield "OBJSENSE\n    MAX\n"
    yield f"ROWS\n N {obj}\n"
    yield from (f" {kind} {r[i]}\n" for i, (kind, _, _) in enumerate(rows))
    yield "COLUMNS\n"
    for j, (cost, column) in enumerate(zip(qp.c.tolist(), _columns(qp.A), strict=True)):
        yield f" {x[j]} {obj} {cost}\n"  # even if zero: it declares the variable
        yield "".join([f" {x[j]} {r[i]} {value}\n" for i, value in column])
    yield "RHS\n"
    if qp.offset:
        yield f" {rhs_set} {obj} {-qp.offset}\n"
    yield from (f" {rhs_set} {r[i]} {_bound(rhs)}\n" for i, (_, rhs, _) in enumerate(rows) if rhs)
    if any(width for _, _, width in rows):
        yield "RANGES\n"
        yield from (f" {range_set} {r[i]} {width}\n" for i, (_, _, width) in enumerate(rows) if width)
    yield "BOUNDS\n"
    for j, (lower, upper) in enumerate(zip(qp.lower.tolist(), qp.upper.tolist(), strict=True)):
        yield from _bounds(f"{bound_set} {x[j]}", lower, upper)
    if not qp.is_linear:
        yield "QUADOBJ\n"
        for j, column in enumerate(_columns(sp.tril(qp.Q))):
            yield "".join([f" {x[j]} {x[i]} {value}\n" for i, value in column])
    yield "ENDATA\n"


def _columns(matrix: Matrix) -> Iterator[Iterator[tuple[int, float]]]:
    csc = sp.csc_array(matrix)
    for start, end in pairwise(csc.indptr.tolist()):
        yield zip(csc.indices[start:end].tolist(), csc.data[start:end].tolist(), strict=True)


def _bound(value: float) -> str:
    return {inf: "1e30", -inf: "-1e30"}.get(value) or repr(value)


def _row(i: int, lower: float, upper: float) -> tuple[str, float, Decimal | None]:
    """The type, right-hand side and range. A free row is an L row up to infinity, as readers drop N rows."""
    if lower == upper:
        return "E", lower, None
    if lower == -inf:
        return "L", upper, None
    if upper == inf:
        return "G", lower, None
    if not 0 < upper - lower < INFINITY:
        raise InputError(f"MPS cannot hold row {i}, whose bounds are {lower} and {upper}; use .npz")
    width = DECIMAL.subtract(Decimal(repr(upper)), Decimal(repr(lower)))
    # The smaller bound is stated, since the rounding of the width could swallow it.
    return ("G", lower, width) if abs(lower) <= abs(upper) else ("L", upper, width)


def _bounds(column: str, lower: float, upper: float) -> Iterator[str]:
    if lower == upper:
        yield f" FX {column} {_bound(lower)}\n"
        return
    if lower == -inf:
        yield f" {'FR' if upper == inf else 'MI'} {column}\n"
    elif lower or upper < 0:
        yield f" LO {column} {_bound(lower)}\n"
    if upper != inf:
        yield f" UP {column} {_bound(upper)}\n"
