"""MPS and QPS files, free and fixed. docs/files.md lists the conventions."""

import re
from collections.abc import Callable, Container, Iterator, Mapping
from decimal import Context, Decimal
from math import copysign, inf
from pathlib import Path

import numpy as np

from pipeline.contracts import QP
from pipeline.contracts.checks import INFINITY
from problems.files.model import Fault, LineError, Model, coefficient, number, quote
from problems.files.mps_entries import Listing
from problems.files.mps_lines import fixed_fields
from problems.files.mps_sets import Sets
from problems.files.readings import first_reading, writer_of
from problems.text import Text

DECIMAL = Context(prec=28, traps=[])
"""Ranges are added in decimal: for many pairs of doubles, no double added to the one gives the other."""

ENDING = re.compile("ENDATA", re.IGNORECASE)
TRUNCATED = "the file ends without ENDATA, so it is truncated, or not MPS"
QUADRATIC = ("QUADOBJ", "QMATRIX", "QSECTION")
UNSUPPORTED = ("QCMATRIX", "CSECTION", "SOS", "SETS", "INDICATORS", "GENCONS", "PWLOBJ", "SCENARIOS")
REPEATABLE = ("NAME", "ENDATA", "LAZYCONS", "RHS", "RANGES", "BOUNDS")
"""Some writers append Q as a second NAME ... ENDATA, and some open a section anew for each set."""
WITH_ARGUMENT = ("OBJSENSE", "OBJSENS", "OBJNAME", "QSECTION", "QCMATRIX")
SENSES = {"MIN": False, "MINIMIZE": False, "MINIMISE": False, "MAX": True, "MAXIMIZE": True, "MAXIMISE": True}
VALUED_BOUNDS = {"LO": (True, False), "UP": (False, True), "FX": (True, True), "LI": (True, False), "UI": (False, True)}
BARE_BOUNDS = {"FR": (-inf, inf), "MI": (-inf, None), "PL": (None, inf), "BV": (0.0, 1.0)}


def read_mps(path: Path, relax: bool, sets: Mapping[str, str | None]) -> tuple[QP, list[str]]:
    """The problem, and the warnings. `sets` names the wanted set of RHS, RANGES and BOUNDS, or None for the first.

    Fields are words, unless only the fixed columns make sense of the file.
    """
    text = Text(path, comment=r"\*(?!\S)|(?<![^\n])\*", remark=r"\s\$", long_lines=False)
    return first_reading((MpsParser(text, relax, sets, fixed) for fixed in (False, True)), text, ENDING, TRUNCATED)


class MpsParser(Model):
    def __init__(self, text: Text, relax: bool, sets: Mapping[str, str | None], fixed: bool) -> None:
        super().__init__(relax)
        self.text, self.fixed, self.writer = text, fixed, writer_of(text)
        self.sets = {section: Sets(section, wanted) for section, wanted in sets.items()}
        self.line = 0
        self.sections: list[str] = []
        self.rows: dict[str, int] = {}
        self.kinds: list[str] = []
        self.objective: str | None = None
        self.linear, self.quadratic = Listing(), Listing()
        self.rhs: dict[int, float] = {}
        self.ranges: dict[int, Decimal] = {}
        self.among_integers = False
        self.marked: set[int] = set()
        self.negative_upper: dict[str, int] = {}
        self.readers: dict[str, Callable[[list[str]], None]] = {
            "NAME": self.read_preamble,
            "OBJSENSE": self.read_sense,
            "OBJSENS": self.read_sense,
            "OBJNAME": self.read_objective_name,
            "ROWS": self.read_row,
            "LAZYCONS": self.read_row,
            "USERCUTS": self.read_row,
            "COLUMNS": self.read_column,
            "RHS": self.read_rhs,
            "RANGES": self.read_range,
            "BOUNDS": self.read_bound,
            "ENDATA": lambda words: None,
            **dict.fromkeys(QUADRATIC, self.read_quadratic),
            **dict.fromkeys(UNSUPPORTED, self.refuse),
        }

    def parse(self) -> QP:
        section, read, fixed = "", self.readers["NAME"], self.fixed
        self.maximize = bool(re.match(r"(?i)\s*\*SENSE:Max", self.text.opening()))  # PuLP's only word on the sense
        lines = self.text.lines()
        try:
            for self.line, line in lines:
                words = line.split(None, 7)
                if not words or line[0] == "*" or words[0] == "*":
                    continue
                # Columns may bear a keyword's name, and headers may be indented: the number of words tells them apart.
                if (len(words) < 3 or section in ("", "ENDATA")) and self.opens_section(line, words):
                    section = self.sections[-1]
                    read = self.readers[section]
                elif section != "ENDATA":
                    words = fixed_fields(line) if fixed and not section.startswith("OBJ") else words
                    read(self.without_comment(words) if "$" in line else words)
            if section != "ENDATA":
                raise Fault(TRUNCATED)
            if not self.columns:
                raise Fault("the model has no variables")
            if self.objective is not None and self.kinds[self.row(self.objective)] != "N":
                raise Fault(f"OBJNAME names {quote(self.objective)}, which is not an N row")
        except Fault as error:
            raise LineError(self.line, str(error)) from None
        finally:
            self.readers.clear()  # they refer to the parser, which would outlive its use
        return self.finish()

    def opens_section(self, line: str, words: list[str]) -> bool:
        key = words[0].upper()
        if key not in self.readers or (len(words) > 1 and key not in (*WITH_ARGUMENT, "NAME") and line[0].isspace()):
            return False
        earlier = [other for other in self.sections if other == key or {other, key} <= set(QUADRATIC)]
        if earlier and key not in REPEATABLE:
            raise Fault(f"{key} follows an earlier {earlier[0]} section")
        self.sections.append(key)
        if key in WITH_ARGUMENT and len(words) > 1:
            if key.startswith("OBJ"):
                self.readers[key](words[1:])
            elif words[1] != self.objective:
                raise Fault(f"{key} {quote(words[1])}: quadratic constraints are not supported")
        return True

    def without_comment(self, words: list[str]) -> list[str]:
        """From the third field on, $ starts a comment, unless it starts a known name."""
        for k, word in enumerate(words[2:], 2):
            if word[0] == "$" and word not in self.rows and word not in self.columns:
                return words[:k]
        return words

    def row(self, name: str) -> int:
        try:
            return self.rows[name]
        except KeyError:
            raise Fault(f"the row {quote(name)} is not declared in ROWS") from None

    def column(self, name: str) -> int:
        if name not in self.columns:
            raise Fault(f"the column {quote(name)} is not declared in COLUMNS")
        return self.columns[name]

    def expect(self, holds: bool, what: str, words: list[str]) -> None:
        if not holds:
            raise Fault(f"expected {what}, not {quote(' '.join(words))}")

    def refuse(self, words: list[str]) -> None:
        raise Fault(f"{self.sections[-1]} is not supported: only linear rows and continuous variables are")

    def read_preamble(self, words: list[str]) -> None:
        self.expect(False, "an MPS section such as ROWS", words)

    def read_sense(self, words: list[str]) -> None:
        self.expect(len(words) == 1 and words[0].upper() in SENSES, "MIN or MAX", words)
        self.maximize = SENSES[words[0].upper()]

    def read_objective_name(self, words: list[str]) -> None:
        self.objective = " ".join(words)

    def read_row(self, words: list[str]) -> None:
        kind = words[0].upper()
        self.expect(len(words) == 2 and kind in ("N", "L", "G", "E"), "N, L, G or E and a row's name", words)
        if words[1] in self.rows:
            raise Fault(f"the row {quote(words[1])} is declared twice")
        self.rows[words[1]] = len(self.kinds)
        self.kinds.append("cut" if self.sections[-1] == "USERCUTS" else kind)
        if kind == "N" and self.objective is None:
            self.objective = words[1]

    def read_column(self, words: list[str]) -> None:
        if len(words) not in (3, 5):
            self.expect(False, "a column and one or two pairs of row and value", words)
        if words[1] not in self.rows and words[1].strip("'\"").upper() == "MARKER":
            marker = words[2].strip("'\"").upper()
            self.expect(marker in ("INTORG", "INTEND"), "the marker 'INTORG' or 'INTEND'", words)
            self.among_integers = marker == "INTORG"
            return
        j = self.declare(words[0])
        if self.among_integers:
            self.integer(words[0])
            self.marked.add(j)
        entries = self.linear
        for k in (1,) if len(words) == 3 else (1, 3):  # most of a file passes through here, so calls are saved
            entries.rows.append(self.rows.get(words[k]) or self.row(words[k]))
            entries.columns.append(j)
            entries.values.append(coefficient(words[k + 1]))
            entries.lines.append(self.line)

    def row_values(self, words: list[str], known: Container[int]) -> Iterator[tuple[int, str]]:
        """The pairs of the chosen set. Those of another are only checked."""
        self.expect(2 <= len(words) <= 5, "a set's name and one or two pairs of row and value", words)
        is_taken = self.sets[self.sections[-1]].takes(words[0] if len(words) % 2 else "")
        for k in range(len(words) % 2, len(words), 2):
            i = self.row(words[k])
            if not is_taken:
                number(words[k + 1])
            elif i in known:
                raise Fault(f"the row {quote(words[k])} appears twice in {self.sections[-1]}")
            else:
                yield i, words[k + 1]

    def read_rhs(self, words: list[str]) -> None:
        for i, word in self.row_values(words, self.rhs):
            self.rhs[i] = coefficient(word) if i == self.rows.get(self.objective or "") else number(word)

    def read_range(self, words: list[str]) -> None:
        for i, word in self.row_values(words, self.ranges):
            value = number(word)
            huge = abs(value) >= INFINITY
            self.ranges[i] = DECIMAL.create_decimal(copysign(inf, value) if huge else word.lower().replace("d", "e"))

    def read_bound(self, words: list[str]) -> None:
        kind, names = words[0].upper(), words[1:]
        if kind in ("SC", "SI"):
            raise Fault("semi-continuous variables are not supported")
        self.expect(kind in VALUED_BOUNDS or kind in BARE_BOUNDS, "a bound type such as UP, LO, FX or FR", words)
        if kind in VALUED_BOUNDS:
            self.expect(len(names) in (2, 3), "a bound's type, set, column and value", words)
            value = number(names.pop())
            lower, upper = (value if side else None for side in VALUED_BOUNDS[kind])
        else:
            self.expect(len(names) in (1, 2, 3), "a bound's type, set and column", words)
            if len(names) == 3 or (len(names) == 2 and names[0] in self.columns and names[1] not in self.columns):
                number(names.pop())  # a value that means nothing
            lower, upper = BARE_BOUNDS[kind]
        *set_name, name = names
        j = self.declare(name) if self.writer == "OR-Tools" else self.column(name)  # it bounds columns that it omits
        if not self.sets["BOUNDS"].takes(set_name[0] if set_name else ""):
            return
        self.marked.discard(j)
        if kind in ("BV", "LI", "UI"):
            self.integer(name)
        if upper is not None and upper < 0:
            self.negative_upper[name] = self.line
        self.bound(name, lower, upper)

    def read_quadratic(self, words: list[str]) -> None:
        self.expect(len(words) in (3, 5), "two columns and a value", words)
        for k in range(1, len(words), 2):
            self.quadratic.add(self.column(words[0]), self.column(words[k]), coefficient(words[k + 1]))
            self.quadratic.lines.append(self.line)

    def finish(self) -> QP:
        self.notes += [note for sets in self.sets.values() for note in sets.notes()]
        self.note_cuts(self.kinds.count("cut"))
        for name, line in self.negative_upper.items():
            if self.columns[name] not in self.lower:
                raise LineError(
                    line,
                    f"{quote(name)} has a negative upper bound and no lower bound, which some solvers read as -inf and "
                    "others as 0. Add an MI or LO bound",
                )
        self.upper |= dict.fromkeys(self.marked, 1.0)
        table = self.linear.distinct(self.rows, self.columns)
        kept = [i for i, kind in enumerate(self.kinds) if kind not in ("N", "cut")]
        row_lower, row_upper = np.array([self.row_bounds(i) for i in kept]).reshape(-1, 2).T
        if self.objective is None:
            c, offset = np.zeros(len(self.columns)), 0.0
        else:
            c, offset = table[[self.rows[self.objective]]], 0.0 - self.rhs.get(self.rows[self.objective], 0.0)
        if offset and self.writer == "GLPK":
            offset = -offset
            self.notes.append(f"the objective's constant is {offset}, as GLPK means it; most solvers reverse its sign")
        Q = self.quadratic.symmetric(self.columns, both_triangles="QMATRIX" in self.sections)
        names = list(self.rows)
        return self.qp(c, Q, table[kept], row_lower, row_upper, offset, [names[i] for i in kept])

    def row_bounds(self, i: int) -> tuple[float, float]:
        kind, rhs = self.kinds[i], self.rhs.get(i, 0.0)
        if i not in self.ranges:
            return (-inf if kind == "L" else rhs, inf if kind == "G" else rhs)
        step = self.ranges[i] if kind == "E" else self.ranges[i].copy_sign(-1 if kind == "L" else 1)
        other = float(DECIMAL.add(Decimal(repr(rhs)), step) if step.is_finite() else step)
        return min(rhs, other), max(rhs, other)
