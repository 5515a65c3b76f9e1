"""LP files in CPLEX's syntax, as CPLEX, Gurobi, HiGHS, SCIP, GLPK, CBC, OR-Tools, PuLP and Pyomo write them."""

import re
from collections.abc import Iterator
from math import inf, isfinite
from pathlib import Path

import numpy as np

from pipeline.contracts import QP
from problems.files.lp_text import CLOSE, FREE, NAME, NUMBER, NUMBERED, SENSE, SPACED, STANDARD, Syntax, Window
from problems.files.model import Entries, Fault, LineError, Model, coefficient, number, quote
from problems.files.names import distinct
from problems.files.readings import first_reading, writer_of
from problems.text import Text

ENDING = re.compile(r"^[^\S\n]*+end[^\S\n]*+(?:\\|$)", re.IGNORECASE | re.MULTILINE)
TRUNCATED = "the file ends without End, so it may be truncated, or not in CPLEX's LP syntax"
GLPK_CONSTANT = re.compile(rf"\\\* constant term = (-?{NUMBER}) \*\\")
MULTIPLE = re.compile(r" multi-objectives$", re.IGNORECASE | re.MULTILINE)
ARROW = re.compile(r" *<?->")
MIRROR = str.maketrans("<>", "><")


READINGS: dict[str | None, list[tuple[Syntax, bool]]] = {
    "Gurobi": [(SPACED, False), (STANDARD, False), (NUMBERED, False)],
    "HiGHS": [(SPACED, True), (STANDARD, False), (SPACED, False), (NUMBERED, False)],
    "SCIP": [(SPACED, True), (STANDARD, False), (SPACED, False), (NUMBERED, False)],
    "PuLP": [(STANDARD, False), (SPACED, False), (NUMBERED, False)],  # people type its signature too
}
"""The syntaxes to try, as a file may have been edited; and whether to give up on a name that looks like an edit."""

NO_HALF = "the objective's [ ... ] has no / 2, and is read as it stands, as Gurobi does; CPLEX would halve it"


def read_lp(path: Path, relax: bool) -> tuple[QP, list[str]]:
    """The problem, and the warnings."""
    text = Text(path, comment=r"\\", remark=r"\\")
    writer = writer_of(text)
    parsers = (LpParser(text, relax, writer, *reading) for reading in READINGS.get(writer, [(STANDARD, False)]))
    return first_reading(parsers, text, ENDING, TRUNCATED)


def signed(signs: str, value: float) -> float:
    return -value if signs.count("-") % 2 else value


class LpParser(Model, Window):
    def __init__(self, text: Text, relax: bool, writer: str | None, syntax: Syntax, is_wary: bool) -> None:
        Model.__init__(self, relax)
        Window.__init__(self, self.without_comments(text))
        self.writer, self.syntax, self.is_wary = writer, syntax, is_wary
        self.linear, self.quadratic = Entries(), Entries()  # row 0 of `linear` is the objective
        self.offset = 0.0
        self.labels: list[str] = []
        self.row_lower: list[float] = []
        self.row_upper: list[float] = []
        self.cuts: list[int] = []
        self.binaries: list[int] = []

    def without_comments(self, text: Text) -> Iterator[tuple[int, str]]:
        for line, block in text.blocks():
            if self.writer == "GLPK" and (constant := GLPK_CONSTANT.search(block)):
                self.offset += float(constant[1])
                self.notes.append(f"the objective includes the constant {constant[1]}, which GLPK wrote as a comment")
            yield line, re.sub(r"\\.*", "", block)

    def parse(self) -> QP:
        try:
            self.read_objective()
            while (header := self.next_section()) and header.lastgroup != "end":
                while self.more():
                    self.read_statement(header)
            if not header:
                raise Fault(TRUNCATED)
            if not self.columns:
                raise Fault("the model has no variables")
            self.check_names()
        except Fault as error:
            raise LineError(self.line(), str(error)) from None
        last = self.line()
        if self.next_section():
            raise LineError(last, "the model goes on after End")
        return self.finish()

    def finish(self) -> QP:
        if self.writer == "OR-Tools" and (unbounded := self.upper.keys() - self.lower.keys()):
            self.lower |= dict.fromkeys(unbounded, -inf)  # it states every finite lower bound, even 0
            self.notes.append("a variable with an upper bound alone has no lower bound, as OR-Tools means it")
        for j in self.binaries:
            self.lower[j], self.upper[j] = max(self.lower.get(j, 0.0), 0.0), min(self.upper.get(j, 1.0), 1.0)
        m, n = len(self.labels), len(self.columns)
        table, half = self.linear.matrix(m + 1, n), self.quadratic.matrix(n, n)
        self.note_cuts(len(self.cuts))
        kept = np.delete(np.arange(m), self.cuts)
        labels = [self.labels[i] for i in kept.tolist()]
        sides = np.array(self.row_lower)[kept], np.array(self.row_upper)[kept]
        names = labels if all(labels) else distinct(labels, "r")
        return self.qp(table[[0]], half + half.T, table[kept + 1], *sides, self.offset, names)

    def variable(self, name: str) -> int:
        if (j := self.columns.get(name)) is not None:
            return j
        if name.lower() in ("nan", "inf", "infinity"):
            raise Fault(f"{quote(name)} is neither a finite number nor a variable's name")
        if name[0] == "(" and ")" not in name:
            raise Fault(f"{quote(name)} opens a parenthesis, which the LP format does not have; multiply it out")
        j = self.columns[name] = len(self.columns)
        return j

    def check_names(self) -> None:
        """A name such as 2x or x+y, beside the variable x, may have been typed into the file as an expression."""
        standard = re.compile(NAME)
        for name in self.columns if self.syntax is SPACED else ():
            if not standard.fullmatch(name) and any(part in self.columns for part in standard.findall(name)):
                if self.is_wary:
                    raise Fault(f"{quote(name)} may be a name or an expression; rename it, or add spaces")
                self.notes.append(
                    f"{quote(name)} is read as one name, as {self.writer} writes names; an expression needs spaces"
                )
                return

    def read_objective(self) -> None:
        sense = self.take(SENSE) or self.expected("Minimize or Maximize")
        self.maximize = sense[1].lower() == "max"
        if self.take(MULTIPLE):
            raise Fault("several objectives are not supported")
        self.take(self.syntax.label)
        constant = self.read_expression(0)
        self.offset += constant
        if self.more():
            self.expected("+, - or the next section")

    def read_statement(self, header: re.Match[str]) -> None:
        if header.lastgroup in ("rows", "lazy"):
            self.read_row()
        elif header.lastgroup == "bounds":
            self.read_bound()
        elif header.lastgroup == "cuts":
            self.cuts.append(len(self.labels))
            self.read_row()
        elif header.lastgroup == "other":
            raise Fault(f"{header['other']} is not supported: only linear rows and continuous variables are")
        else:
            name = (self.take(self.syntax.variable) or self.expected("a variable"))[1]
            self.integer(name)
            j = self.variable(name)
            if header.lastgroup == "binaries":
                self.binaries.append(j)

    def read_expression(self, row: int) -> float:
        """Record the terms, and return the sum of the constant ones."""
        constant, first = 0.0, True
        match, known = self.syntax.term.match, self.columns.get  # every entry passes through the loop below
        rows, columns, values = self.linear.rows, self.linear.columns, self.linear.values
        while term := match(self.text, self.position, self.end):
            signs, bracket, digits, name = term.groups()
            signs = signs.strip()
            if not (name or digits or bracket):
                if signs:
                    self.position = term.end()
                    self.expected("a term after the sign")
                break
            if not (signs or first):
                break
            self.position, first = term.end(), False
            value = coefficient(digits) if digits else 1.0
            if signs != "+":
                value = -value if signs == "-" else signed(signs, value)
            if name:
                columns.append(known(name) or self.variable(name))
                rows.append(row)
                values.append(value)
            elif digits:
                constant += value
            elif row:
                raise Fault("quadratic constraints are not supported")
            else:
                self.read_bracket(value)
            if self.position > self.safe:
                self.move()
        return constant

    def read_bracket(self, factor: float) -> None:
        values, start = self.quadratic.values, len(self.quadratic.values)
        while not (close := self.take(CLOSE)):
            product = self.syntax.product.match(self.text, self.position, self.end)
            if not product or (len(values) > start and not product[1].strip()):
                self.expected("] or a signed product such as + 2 x^2 or - x * y")
            self.position = product.end()
            signs, digits, left, right = product.groups()
            value = signed(signs, coefficient(digits or "1"))
            self.quadratic.add(self.variable(left), self.variable(right or left), value)
        np.asarray(values)[start:] *= factor / 2 if close[1] else factor
        if not close[1] and NO_HALF not in self.notes:
            self.notes.append(NO_HALF)

    def read_row(self) -> None:
        label, left = self.take(self.syntax.label), self.take(self.syntax.left)
        self.labels.append(label[1] if label else "")
        constant = self.read_expression(len(self.labels))
        right = self.take(self.syntax.right) or self.expected("+, - or a comparison with a number")
        lower, upper = self.interval(left, right)
        self.row_lower.append(-inf if lower is None else lower - constant)
        self.row_upper.append(inf if upper is None else upper - constant)
        if not self.take(self.syntax.line_end):
            if self.take(ARROW):
                raise Fault("indicator constraints are not supported")
            self.expected("the end of the line after the right-hand side")

    def read_bound(self) -> None:
        left = self.take(self.syntax.left)
        name = (self.take(self.syntax.variable) or self.expected("a bound such as 0 <= x <= 1, x >= -inf or x free"))[1]
        if self.syntax is NUMBERED and not left:
            self.check_order(name)
        j = self.variable(name)
        if not left and (free := self.take(FREE)):
            # CBC writes x <= 5 and then x Free, for x in (-inf, 5].
            is_bounded = isfinite(self.upper.get(j, inf))
            if is_bounded and free[1] != "Free":
                self.notes.append(f"{quote(name)} is free and keeps its upper bound, which some solvers would drop")
            self.bound(name, -inf, None if is_bounded else inf)
        elif (right := self.take(self.syntax.right)) or left:
            self.bound(name, *self.interval(left, right))
        else:
            self.expected("free, or a comparison with a number")

    def check_order(self, name: str) -> None:
        """In 10 <= 20, the first is taken for the variable. Only Gurobi always puts it there."""
        right = self.syntax.right.match(self.text, self.position, self.end)
        if self.writer == "Gurobi" or not right or right[1] != "<=" or right[2] or not re.fullmatch(NUMBER, name):
            return
        if right[3] in self.columns or name not in self.columns:
            raise Fault(f"in {name} <= {right[3]}, either may be the variable; save the model as MPS")

    def interval(self, left: re.Match[str] | None, right: re.Match[str] | None) -> tuple[float | None, float | None]:
        """The lower and upper bound that `value <= ...` and `... <= value` set, where they set one."""
        if right and not left:
            value = signed(right[2], number(right[3]))
            return None if "<" in right[1] else value, None if ">" in right[1] else value
        sides: dict[str, float] = {}
        comparisons = [(left[3].translate(MIRROR), left[1], left[2])] if left else []
        for comparison, sign, digits in comparisons + ([(right[1], right[2], right[3])] if right else []):
            for side in comparison.strip("=") or "<>":
                if side in sides:
                    raise Fault("the two comparisons of a range must both be <= or both be >=")
                sides[side] = signed(sign, number(digits))
        return sides.get(">"), sides.get("<")
