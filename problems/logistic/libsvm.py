"""LIBSVM's text format: each line is a label and then index:value pairs, and # starts a comment."""

import re
from array import array
from collections.abc import Iterable
from math import hypot

import numpy as np
import scipy.sparse as sp

from pipeline.contracts import InputError, Matrix, Vector, require_memory
from pipeline.contracts.errors import within_memory
from problems.regression import label_signs
from problems.source import as_path, require_room
from problems.text import Text

NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
LABEL, PAIR = re.compile(NUMBER, re.ASCII), re.compile(rf"\d{{1,15}}:{NUMBER}", re.ASCII)
SAMPLE = re.compile(rf"{NUMBER}(?: {PAIR.pattern})*+", re.ASCII)


def read_libsvm(path: str) -> tuple[Matrix, Vector]:
    """The features, one row a sample, and the labels: +1 for the larger of the file's two, and −1 for the other.

    Indices count from 1, or from 0 if the file uses that index. The file may be compressed.
    """
    try:
        with within_memory("reading it"):
            return _parse(Text(as_path(path), comment="#", remark="#").lines())
    except (InputError, OSError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from None


def _parse(text: Iterable[tuple[int, str]]) -> tuple[Matrix, Vector]:
    lines, labels, pairs, starts = array("q"), array("d"), array("d"), array("q", [0])
    for line, written in text:
        sample = written.partition("#")[0].replace("\N{MINUS SIGN}", "-")
        require_room(40 * len(sample))
        if words := [word for word in sample.split() if not word.startswith("qid:")]:
            numbers = _numbers(words, line)
            lines.append(line)
            labels.append(numbers[0])
            pairs.fromlist(numbers[1:])
            starts.append(len(pairs) // 2)
    if not pairs:
        raise InputError("it holds no index:value pair")
    signs = label_signs(labels)
    require_room(20 * len(pairs))
    indices, values = np.asarray(pairs).reshape(-1, 2).T.copy()
    columns = indices.astype(np.int64) - int(indices.min() > 0)
    require_memory(500.0 * columns.max(), f"a feature index of {indices.max():.0f}")
    A = sp.csr_array((values, columns, np.array(starts)), (len(lines), columns.max() + 1))
    A.sum_duplicates()
    for row in np.flatnonzero(np.diff(A.indptr) < np.diff(starts)):
        raise InputError(f"line {lines[row]} gives a feature twice")
    return A, signs


def _numbers(words: list[str], line: int) -> list[float]:
    """The label, and then each index and its value."""
    sample = " ".join(words)
    if not SAMPLE.fullmatch(sample):
        if not LABEL.fullmatch(words[0]):
            raise InputError(f"line {line} must start with a label, such as 1 or -1, not {words[0][:40]!r}")
        wrong = next(word for word in words[1:] if not PAIR.fullmatch(word))
        raise InputError(f"line {line} has {wrong[:40]!r} where index:value is expected, as in 3:0.5")
    numbers = list(map(float, sample.replace(":", " ").split()))
    if not hypot(*numbers) < 1e150:
        raise InputError(f"line {line} has a number whose square overflows")
    return numbers
