"""LP files in CPLEX's syntax, as CPLEX, Gurobi, HiGHS, GLPK, PuLP and Pyomo write them."""

import re
from itertools import pairwise
from math import inf
from typing import NoReturn

from pipeline.contracts import QP, InputError
from problems.files.model import Entries, LineError, Model, coefficient, number, quote

# 2D1 is twice the variable D1, so a D exponent counts only in Fortran's full form, 2.0D+01.
NUMBER = r"(?:\d*+\.\d++D[+-]\d\d\b|(?:\d++\.?\d*+|\.\d++)(?:[eE][+-]?\d++)?+)"
# An operator of another alphabet, such as the minus sign U+2212, must not pass for part of a name.
OPERATORS = r"\s+\-*^<>=:\[\]\x00-\x1f±²·×÷\u2010-\u2015\u2200-\u22ff"
NAME = rf"(?!\.\d)[^{OPERATORS}\d,/][^{OPERATORS}]*+(?:\[[^\s\[\]]*+\][^{OPERATORS}]*+)*+"
SIGNS = r"[\s+-]*+"
BLANK = r"[^\S\n]*+"
VALUE = rf"([+-]?)\s*+({NUMBER}|(?i:inf(?:inity)?))(?![^{OPERATORS}])"
COMPARISON = r"(<=|=<|>=|=>|==|<|>|=)"

SENSE = re.compile(r"\s*+(min|max)(?:imi[sz]e|imum)?(?![^\s:]):?", re.IGNORECASE)
HEADER = re.compile(  # what follows a keyword tells it from a variable of the same name
    rf"""\n{BLANK}(?:
        (?P<rows>subject\s++to|such\s++that|s\.t\.?|st\.?)(?![^\s:]):?
      | (?:(?P<bounds>bounds?)|(?P<end>end)
          |(?P<other>semi-continuous|semis?|sos|pwlobj|user\ cuts|(?:lazy|general)\ constraints))(?={BLANK}$)
      | (?:(?P<integers>generals?|gen|integers?)|(?P<binaries>binary|binaries|bin))
          (?!\S)(?!{BLANK}free{BLANK}$)(?=[^\n<>=:+-]*+$)
    )""",
    re.IGNORECASE | re.MULTILINE | re.VERBOSE,
)
LABEL = re.compile(rf"\s*+[^\s:<>=]++{BLANK}:")
TERM = re.compile(rf"({SIGNS})(?:(\[)|({NUMBER})?(?:\s*+(?(3)\*?\s*+)({NAME}))?)")
PRODUCT = re.compile(rf"({SIGNS})(?:({NUMBER})\s*+\*?\s*+)?({NAME})\s*+(?:\^\s*+2(?![\d.])|\*\s*+({NAME}))")
CLOSE = re.compile(r"\s*+\](\s*+/\s*+2(?:\.0*+)?+(?!\d))?")
LEFT = re.compile(rf"\s*+{VALUE}\s*+{COMPARISON}(?={BLANK}[+-]?{BLANK}{NUMBER}?{BLANK}{NAME})")
RIGHT = re.compile(rf"\s*+{COMPARISON}\s*+{VALUE}")
FREE = re.compile(rf"{BLANK}free(?!\S)", re.IGNORECASE)
VARIABLE = re.compile(rf"\s*+({NAME})")
LINE_END = re.compile(rf"{BLANK}(?:\n|\Z)|(?=\s{LABEL.pattern})")
SPACE = re.compile(r"\s*+")
MIRROR = str.maketrans("<>", "><")


def read_lp(text: str, relax: bool) -> QP:
    parser = Parser(re.sub(r"\\.*", "", text), relax)
    try:
        return parser.parse()
    except InputError as error:
        raise LineError(parser.text.count("\n", 0, parser.position) + 1, str(error)) from None


def signed(signs: str, value: float) -> float:
    return -value if signs.count("-") % 2 else value


class Parser(Model):
    """Reads `text` from `position` to `end`, which is the end of the current section."""

    def __init__(self, text: str, relax: bool) -> None:
        super().__init__(relax)
        self.text, self.position, self.end = text, 0, len(text)
        self.linear, self.quadratic = Entries(), Entries()  # row 0 of `linear` is the objective
        self.row_lower: list[float] = []
        self.row_upper: list[float] = []
        self.binaries: list[int] = []

    def parse(self) -> QP:
        sense = self.take(SENSE) or self.expected("Minimize or Maximize")
        self.maximize = sense[1].lower() == "max"
        headers = self.headers()
        self.end = headers[0].start()
        self.take(LABEL)
        offset = self.read_expression(0)
        if self.more():
            self.expected("+, - or the next section")
        for header, following in pairwise(headers):
            self.position, self.end = header.end(), following.start()
            while self.more():
                self.read_statement(header)
        if not self.columns:
            raise InputError("the model has no variables")
        for j in self.binaries:
            self.lower[j], self.upper[j] = max(self.lower.get(j, 0.0), 0.0), min(self.upper.get(j, 1.0), 1.0)
        n = len(self.columns)
        table, half = self.linear.matrix(len(self.row_lower) + 1, n), self.quadratic.matrix(n, n)
        return self.qp(table[[0]], half + half.T, table[1:], self.row_lower, self.row_upper, offset)

    def headers(self) -> list[re.Match[str]]:
        """The section keywords, of which End is the last. Only the first may open the rows: later, st is a name."""
        found = list(HEADER.finditer(self.text, self.position))
        found[1:] = [header for header in found[1:] if header.lastgroup != "rows"]
        ends = [header for header in found if header.lastgroup == "end"]
        if not ends:
            self.position = len(self.text.rstrip())
            raise InputError("the file ends without End, so it may be truncated, or not in CPLEX's LP syntax")
        if ends[0] is not found[-1]:
            self.position = ends[0].end()
            raise InputError("the model goes on after End")
        return found

    def take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        if match := pattern.match(self.text, self.position, self.end):
            self.position = match.end()
        return match

    def more(self) -> bool:
        self.take(SPACE)
        return self.position < self.end

    def expected(self, what: str) -> NoReturn:
        self.take(SPACE)
        rest = self.text[self.position : self.position + 80].partition("\n")[0]
        raise InputError(f"expected {what}, not {quote(rest) if rest else 'the end of the file'}")

    def variable(self, name: str) -> int:
        if name in self.columns:
            return self.columns[name]
        if name.lower() in ("nan", "inf", "infinity"):
            raise InputError(f"{quote(name)} is neither a finite number nor a variable's name")
        return self.declare(name)

    def read_statement(self, header: re.Match[str]) -> None:
        if header.lastgroup == "rows":
            self.read_row()
        elif header.lastgroup == "bounds":
            self.read_bound()
        elif header.lastgroup == "other":
            raise InputError(f"{header['other']} is not supported: only linear rows and continuous variables are")
        else:
            name = (self.take(VARIABLE) or self.expected("a variable"))[1]
            self.integer(name)
            j = self.variable(name)
            if header.lastgroup == "binaries":
                self.binaries.append(j)

    def read_expression(self, row: int) -> float:
        """Record the terms, and return the sum of the constant ones."""
        constant, first = 0.0, True
        while term := TERM.match(self.text, self.position, self.end):
            signs, bracket, digits, name = term.groups()
            has_sign = "+" in signs or "-" in signs
            if not (bracket or digits or name):
                if has_sign:
                    self.position = term.end()
                    self.expected("a term after the sign")
                break
            if not (has_sign or first):
                break
            self.position, first = term.end(), False
            value = signed(signs, coefficient(digits) if digits else 1.0)
            if name:
                self.linear.add(row, self.variable(name), value)
            elif digits:
                constant += value
            elif row:
                raise InputError("quadratic constraints are not supported")
            else:
                self.read_bracket(value)
        return constant

    def read_bracket(self, factor: float) -> None:
        products: list[tuple[int, int, float]] = []
        while not (close := self.take(CLOSE)):
            product = PRODUCT.match(self.text, self.position, self.end)
            if not product or (products and not product[1].strip()):
                self.expected("] or a signed product such as + 2 x^2 or - x * y")
            self.position = product.end()
            signs, digits, left, right = product.groups()
            value = signed(signs, coefficient(digits or "1"))
            products.append((self.variable(left), self.variable(right or left), value))
        for i, j, value in products:
            self.quadratic.add(i, j, factor * value / (2 if close[1] else 1))

    def read_row(self) -> None:
        self.take(LABEL)
        left = self.take(LEFT)
        constant = self.read_expression(len(self.row_lower) + 1)
        right = self.take(RIGHT) or self.expected("+, - or a comparison with a number")
        lower, upper = self.interval(left, right)
        self.row_lower.append(-inf if lower is None else lower - constant)
        self.row_upper.append(inf if upper is None else upper - constant)
        if not self.take(LINE_END):
            self.expected("the end of the line after the right-hand side")

    def read_bound(self) -> None:
        left = self.take(LEFT)
        name = (self.take(VARIABLE) or self.expected("a bound such as 0 <= x <= 1, x >= -inf or x free"))[1]
        self.variable(name)
        if not left and self.take(FREE):
            self.bound(name, -inf, inf)
        elif (right := self.take(RIGHT)) or left:
            self.bound(name, *self.interval(left, right))
        else:
            self.expected("free, or a comparison with a number")

    def interval(self, left: re.Match[str] | None, right: re.Match[str] | None) -> tuple[float | None, float | None]:
        """The lower and upper bound that `value <= ...` and `... <= value` set, where they set one."""
        sides: dict[str, float] = {}
        comparisons = [(left[3].translate(MIRROR), left[1], left[2])] if left else []
        for comparison, sign, digits in comparisons + ([(right[1], right[2], right[3])] if right else []):
            for side in comparison.strip("=") or "<>":
                if side in sides:
                    raise InputError("the two comparisons of a range must both be <= or both be >=")
                sides[side] = signed(sign, number(digits))
        return sides.get(">"), sides.get("<")
