"""What the MPS and LP parsers collect, and how it becomes a QP."""

from abc import ABC, abstractmethod
from array import array
from math import inf, isfinite, nan

import numpy as np
import scipy.sparse as sp

from pipeline.contracts import QP, InputError, Matrix
from problems.source import require_room


class Fault(InputError):
    """What is wrong at the place that is being read. The parser adds the line."""


class LineError(InputError):
    def __init__(self, line: int, message: str) -> None:
        super().__init__(f"line {line}: {message}")
        self.line, self.reason = line, message


def quote(text: str) -> str:
    """The user's text for a message: short, with control characters escaped."""
    return repr(text if len(text) <= 60 else text[:60] + "...")


def number(word: str) -> float:
    """A number that may be infinite, and may have Fortran's D for E."""
    try:
        value = float(word)
    except ValueError:
        try:
            value = float(word.lower().replace("d", "e"))
        except ValueError:
            value = nan
    if value != value or "_" in word:  # Python alone reads 1_0 as 10
        raise Fault(f"{quote(word)} is not a number" + ("; use a point and no comma" if "," in word else ""))
    return value


def coefficient(word: str) -> float:
    """A finite number. Every entry passes through here, so the usual case goes first."""
    try:
        if isfinite(value := float(word)) and "_" not in word:
            return value
    except ValueError:
        pass
    value = number(word)
    if not isfinite(value):
        raise Fault(f"the coefficient {quote(word)} is infinite")
    return value


class Entries:
    """A sparse matrix that grows by one entry at a time, at 16 bytes each."""

    def __init__(self) -> None:
        self.rows, self.columns, self.values = array("i"), array("i"), array("d")

    def add(self, row: int, column: int, value: float) -> None:
        self.rows.append(row)
        self.columns.append(column)
        self.values.append(value)

    def matrix(self, m: int, n: int) -> Matrix:
        """Repeated entries are summed."""
        require_room(50 * len(self.values) + 100 * (m + n))  # with the copies that make a QP of it
        return sp.csr_array((np.asarray(self.values), (np.asarray(self.rows), np.asarray(self.columns))), shape=(m, n))


class Model(ABC):
    """The part of a model that both formats describe alike: named variables, their bounds, and the sense."""

    def __init__(self, relax: bool) -> None:
        self.relax = relax
        self.columns: dict[str, int] = {}
        self.lower: dict[int, float] = {}
        self.upper: dict[int, float] = {}
        self.maximize = False
        self.notes: list[str] = []  # warnings, which count only if this reading of the file succeeds

    @abstractmethod
    def parse(self) -> QP:
        """The problem, or `LineError`."""

    def declare(self, name: str) -> int:
        """The index of a variable, in the order of first appearance."""
        return self.columns.setdefault(name, len(self.columns))

    def bound(self, name: str, lower: float | None, upper: float | None) -> None:
        """Some solvers keep the first of two bounds and some the last, so only an infinite one may be replaced."""
        j = self.columns[name]
        for side, known, value in (("lower", self.lower, lower), ("upper", self.upper, upper)):
            if value is not None:
                if isfinite(known.get(j, inf)) and known[j] != value:
                    raise Fault(f"{quote(name)} has two {side} bounds, {known[j]} and {value}")
                known[j] = value

    def integer(self, name: str) -> None:
        if not self.relax:
            raise Fault(
                f"{quote(name)} is an integer variable, and only continuous problems are solved. To solve the "
                "relaxation, set problem.relax=true, or call problems.read(path, relax=True)"
            )

    def note_cuts(self, count: int) -> None:
        if count:
            self.notes.append(f"user cuts are no part of the model, and are left out ({count} in all)")

    def qp(
        self, c: object, Q: Matrix, A: Matrix, row_lower: object, row_upper: object, offset: float, rows: list[str]
    ) -> QP:
        lower, upper = np.zeros(len(self.columns)), np.full(len(self.columns), inf)
        lower[list(self.lower)] = list(self.lower.values())
        upper[list(self.upper)] = list(self.upper.values())
        qp = QP(c, Q, A, row_lower, row_upper, lower, upper, offset, maximize=self.maximize)
        return qp.replace(variable_names=tuple(self.columns), row_names=tuple(rows))
