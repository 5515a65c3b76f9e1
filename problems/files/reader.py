"""Read a model file, from Python or as `problem=file`."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pipeline.contracts import QP, InputError, Problem
from problems import source
from problems.files.lp import read_lp
from problems.files.mat import read_mat
from problems.files.mps import read_mps
from problems.files.npz import read_npz


def read(path: str | os.PathLike[str], *, relax: bool = False) -> QP:
    """The problem in an MPS, QPS, LP, .mat or .npz file, plain or gzipped.

    A file with integer variables is refused unless `relax` asks for its continuous relaxation. Any fault raises
    `InputError`, a `ValueError`, with the line or entry.
    """
    path = source.as_path(path)
    stem, suffix = source.stem_and_format(path)
    try:
        data = source.content(path, source.SMALL_ARRAYS if suffix in (".mat", ".npz") else source.SMALL_TEXT)
        return _parse(data, suffix, relax).replace(name=stem)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _parse(data: bytes, suffix: str, relax: bool) -> QP:
    if suffix == ".mat":
        return read_mat(data)
    if suffix == ".npz":
        return read_npz(data)
    text = source.decode(data)
    if suffix == ".lp":
        return read_lp(text, relax)
    # The collections also ship MPS as .SIF, .txt or with no extension.
    if suffix in (".mps", ".qps") or re.search(r"(?im)^ROWS *$", text[: source.CHUNK]):
        return read_mps(text, relax)
    raise InputError("the format is not known: use .mps, .qps, .lp, .mat or .npz, plain or with .gz")


@dataclass
class File(Problem):
    """The user's own LP or QP, from an MPS, QPS, LP, .mat or .npz file."""

    path: str
    inequalities: bool
    relax: bool

    def inputs(self) -> list[Path]:
        return [source.as_path(self.path)]

    def build(self, rng: np.random.Generator) -> QP:
        qp = read(self.path, relax=self.relax)
        if self.inequalities:
            return qp.replace(row_upper=np.where(qp.row_lower == qp.row_upper, np.inf, qp.row_upper))
        return qp
