"""A table, and its forms as CSV, LaTeX and Markdown. The page's template makes its HTML."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate, groupby, product
from pathlib import Path
from typing import Self

from pipeline.records import write_csv
from pipeline.reports.roles import Group
from pipeline.reports.text import latex, legible, markdown, rounded

Value = Group | str | float | None
LONGEST_LINE = 50
"""Characters. In LaTeX a column with a longer text wraps."""


@dataclass(frozen=True)
class Column:
    heading: str
    form: str = ""
    """A format for its numbers, or `rounded` for three digits; empty in a column of text."""
    under: tuple[str, ...] = ()
    """The headings above its own, from the top."""
    published: bool = False
    """Whether its figures are a paper's, and not measured."""

    @property
    def title(self) -> str:
        return ": ".join([*self.under, self.heading])

    def text(self, value: Value) -> str:
        if isinstance(value, Group | str):
            return legible(str(value))
        if value is None or math.isnan(value):
            return ""
        if self.form == "rounded" and self.published:
            return f"{value:,.6g}"  # no digit that the authors did not print
        return rounded(value) if self.form == "rounded" else format(value, self.form)


@dataclass
class Table:
    name: str
    """Of its files."""
    title: str
    note: str
    columns: list[Column]
    rows: list[list[Value]]
    marked: set[tuple[int, int]] = field(default_factory=set)
    """The rows and columns of the cells that are best."""

    def header(self) -> list[list[tuple[str, list[Column]]]]:
        """Its rows from the top: each heading with the columns that it spans."""
        depth = max(len(column.under) for column in self.columns)

        paths = {column: (*column.under, *[""] * depth) for column in self.columns}
        rows = []
        for level in range(1, depth + 1):
            above = {column: path[:level] for column, path in paths.items()}
            rows.append([(path[-1], list(span)) for path, span in groupby(self.columns, above.__getitem__)])
        return [*rows, [(column.heading, [column]) for column in self.columns]]

    def only(self, wanted: Callable[[Column], bool]) -> Self:
        kept = [place for place, column in enumerate(self.columns) if wanted(column)]
        rows = [[row[place] for place in kept] for row in self.rows]
        marked = {(row, kept.index(place)) for row, place in self.marked if place in kept}
        return replace(self, columns=[self.columns[place] for place in kept], rows=rows, marked=marked)

    def filled(self) -> Self:
        """Without its empty columns."""
        used = {
            column for row in self.rows for column, value in zip(self.columns, row, strict=True) if column.text(value)
        }
        return self.only(used.__contains__)

    def write_csv(self, path: Path) -> None:
        """Numbers keep all their digits."""
        write_csv(path, self.records())

    def records(self) -> list[dict[str, str | float | None]]:
        titles = [column.title for column in self.columns]
        rows = ([str(value) if isinstance(value, Group) else value for value in row] for row in self.rows)
        return [dict(zip(titles, row, strict=True)) for row in rows]

    def text(self) -> str:
        """In aligned columns, under their own headings alone."""
        rows = [[column.heading for column in self.columns], *self._texts(str)]
        widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
        forms = [f"{'>' if column.form else '<'}{width}" for column, width in zip(self.columns, widths, strict=True)]
        return "".join("  ".join(map(format, row, forms)).rstrip() + "\n" for row in rows)

    def latex(self) -> str:
        """A `tabular` for the booktabs package."""
        *above, last = self.header()
        body = self._texts(latex)
        for row, place in product(range(len(body)), range(len(self.columns))):
            cell = re.sub("^-", "$-$", body[row][place]) if self.columns[place].form else body[row][place]
            body[row][place] = rf"\textbf{{{cell}}}" if (row, place) in self.marked else cell
        lines = [rf"\begin{{tabular}}{{{''.join(map(self._alignment, range(len(self.columns))))}}}", r"\toprule"]
        for level in above:
            ends = accumulate(len(span) for _, span in level)
            spans = [(text, len(span), end) for (text, span), end in zip(level, ends, strict=True)]
            lines.append(_line(rf"\multicolumn{{{width}}}{{c}}{{{latex(text)}}}" for text, width, _ in spans))
            lines += [rf"\cmidrule(lr){{{end - width + 1}-{end}}}" for text, width, end in spans if text]
        lines += [_line(latex(text) for text, _ in last), r"\midrule", *map(_line, body)]
        return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])

    def _alignment(self, place: int) -> str:
        column = self.columns[place]
        long = any(len(column.text(row[place])) > LONGEST_LINE for row in self.rows)
        return "r" if column.form else r"p{0.3\linewidth}" if long else "l"

    def markdown(self) -> str:
        head = [markdown(column.title) for column in self.columns]
        rule = ["--:" if column.form else "---" for column in self.columns]
        return "".join(f"| {' | '.join(row)} |\n" for row in [head, rule, *self._texts(markdown)])

    def _texts(self, escape: Callable[[str], str]) -> Sequence[list[str]]:
        return [
            [escape(column.text(value)) for column, value in zip(self.columns, row, strict=True)] for row in self.rows
        ]


def _line(cells: Iterable[str]) -> str:
    return " & ".join(cells) + r" \\"
