"""LIBSVM's text format: each line is a label and then index:value pairs, and # starts a comment."""

import re

import numpy as np
import scipy.sparse as sp

from pipeline.contracts import InputError, Matrix, Vector, require_memory
from problems.source import SMALL_TEXT, as_path, content, decode

NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
LABEL, PAIR = re.compile(NUMBER, re.ASCII), re.compile(rf"\d{{1,15}}:{NUMBER}", re.ASCII)
SAMPLE = re.compile(rf"{NUMBER}(?: {PAIR.pattern})*+", re.ASCII)


def read_libsvm(path: str) -> tuple[Matrix, Vector]:
    """The features, one row a sample, and the labels: +1 for the larger of the file's two, and −1 for the other.

    Indices count from 1, or from 0 if the file uses that index. The file may be gzipped.
    """
    try:
        return _parse(decode(content(as_path(path), SMALL_TEXT)))
    except (InputError, OSError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from None


def _parse(text: str) -> tuple[Matrix, Vector]:
    lines, labels, rows = [], [], []
    for line, written in enumerate(text.replace("\N{MINUS SIGN}", "-").split("\n"), 1):
        if words := [word for word in written.partition("#")[0].split() if not word.startswith("qid:")]:
            numbers = _numbers(words, line)
            lines.append(line)
            labels.append(numbers[0])
            rows.append(numbers[1:].reshape(-1, 2))
    if not any(map(len, rows)):
        raise InputError("it holds no index:value pair")
    classes = np.unique(labels)
    if classes.size > 2 or (classes.size == 1 and abs(classes[0]) != 1):
        shown = ", ".join(f"{label:g}" for label in classes[:5]) + ", ..." * (classes.size > 5)
        raise InputError(f"logistic regression takes two classes, but the labels are {shown}")
    indices, values = np.concatenate(rows).T.copy()
    columns = indices.astype(np.int64) - int(indices.min() > 0)
    require_memory(500.0 * columns.max(), f"a feature index of {indices.max():.0f}")
    A = sp.csr_array((values, columns, np.cumsum([0, *map(len, rows)])), (len(rows), columns.max() + 1))
    A.sum_duplicates()
    for row in np.flatnonzero(np.diff(A.indptr) < list(map(len, rows))):
        raise InputError(f"line {lines[row]} gives a feature twice")
    return A, np.array(labels) if classes.size == 1 else np.where(np.array(labels) == classes[1], 1.0, -1.0)


def _numbers(words: list[str], line: int) -> Vector:
    """The label, and then each index and its value."""
    sample = " ".join(words)
    if not SAMPLE.fullmatch(sample):
        if not LABEL.fullmatch(words[0]):
            raise InputError(f"line {line} must start with a label, such as 1 or -1, not {words[0][:40]!r}")
        wrong = next(word for word in words[1:] if not PAIR.fullmatch(word))
        raise InputError(f"line {line} has {wrong[:40]!r} where index:value is expected, as in 3:0.5")
    numbers = np.array(sample.replace(":", " ").split(), dtype=float)
    if not np.abs(numbers).max() < 1e150:
        raise InputError(f"line {line} has a number whose square overflows")
    return numbers
