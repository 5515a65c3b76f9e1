"""Read a model file, from Python or as `problem=file`."""

import os
import re
import warnings
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from pipeline.contracts import QP, InputError, Problem
from pipeline.contracts.errors import within_memory
from problems import source
from problems.files.lp import read_lp
from problems.files.lp_text import SENSE
from problems.files.mat import read_mat
from problems.files.mps import read_mps
from problems.files.npz import read_npz
from problems.text import Text

FORMATS = {
    **dict.fromkeys((".mps", ".qps", ".rew", ".dua"), "MPS"),
    **dict.fromkeys((".lp", ".rlp", ".ilp", ".dlp", ".alp"), "LP"),
    ".mat": "MATLAB",
    ".npz": "NumPy",
}
MAX_WARNINGS = 5
SAMPLE, SAMPLES = "sample:", Path(__file__).with_name("samples")


def read(
    path: str | os.PathLike[str],
    *,
    relax: bool = False,
    rhs: str | None = None,
    ranges: str | None = None,
    bounds: str | None = None,
) -> QP:
    """The problem in an MPS, QPS, LP, .mat or .npz file, plain or compressed.

    A file with integer variables is refused unless `relax` asks for its continuous relaxation. `rhs`, `ranges` and
    `bounds` name the set to read, where an MPS file has several; otherwise the first is read, with a warning. Any
    fault raises `InputError`, a `ValueError`, with the line or entry. "sample:bakery.mps" comes with the package.
    """
    path = _sample(path) or source.as_path(path)
    stem, suffix = source.stem_and_format(path)
    sets = {"RHS": rhs, "RANGES": ranges, "BOUNDS": bounds}
    try:
        with within_memory("reading it"):
            qp, notes = _parse(path, FORMATS.get(suffix) or _guess_format(path), relax, sets)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    for note in notes[:MAX_WARNINGS]:
        warnings.warn(f"{path}: {note}", stacklevel=2)
    return qp.replace(name=stem)


def _sample(path: str | os.PathLike[str]) -> Path | None:
    """The model of the package that `path` names, unless the user has a file of that very name."""
    if not (isinstance(path, str) and path.startswith(SAMPLE)) or source.as_path(path).exists():
        return None
    samples = {SAMPLE + file.name: file for file in sorted(SAMPLES.iterdir())}
    if path not in samples:
        raise InputError(f"there is no {path}. Valid: {', '.join(samples)}.")
    return samples[path]


def _parse(path: Path, kind: str, relax: bool, sets: dict[str, str | None]) -> tuple[QP, list[str]]:
    for section, name in sets.items():
        if name is not None and kind != "MPS":
            raise InputError(f"{section.lower()}={name} chooses a set of an MPS file, and this is not one")
        if name is not None and not (isinstance(name, str) and name):
            raise InputError(f"{section.lower()} must be the name of a set, not {name!r:.60}")
    if kind == "MPS":
        return read_mps(path, relax, sets)
    if kind == "LP":
        return read_lp(path, relax)
    return (read_mat if kind == "MATLAB" else read_npz)(source.content(path)), []


def _guess_format(path: Path) -> str:
    """The collections also ship models as .SIF, .txt or with no extension."""
    start = "".join(block for _, block in islice(Text(path, comment=r"[*\\]", remark=r"\\").blocks(), 2))
    if re.search(r"(?im)^ROWS[ \t]*$", start):
        return "MPS"
    if SENSE.match(re.sub(r"\\.*", "", start)):
        return "LP"
    raise InputError("the format is not known: use .mps, .qps, .lp, .mat or .npz, plain or with .gz, .bz2 or .xz")


@dataclass
class File(Problem):
    """The user's own LP or QP, from an MPS, QPS, LP, .mat or .npz file."""

    path: str
    inequalities: bool
    relax: bool
    rhs: str | None = None
    ranges: str | None = None
    bounds: str | None = None

    def inputs(self) -> list[Path]:
        return [] if _sample(self.path) else [source.as_path(self.path)]

    def build(self, rng: np.random.Generator) -> QP:
        qp = read(self.path, relax=self.relax, rhs=self.rhs, ranges=self.ranges, bounds=self.bounds)
        if self.inequalities:
            return qp.replace(row_upper=np.where(qp.row_lower == qp.row_upper, np.inf, qp.row_upper), structure=())
        return qp
