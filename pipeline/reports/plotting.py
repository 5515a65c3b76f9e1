"""A row or two of Matplotlib panels with one legend, in which users' names are never read as mathematics."""

import io
import textwrap
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from pipeline.reports.roles import Group

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#222222", "#8c8c8c")
"""Okabe and Ito's, which the colour-blind can tell apart. The markers do the same in print."""
MARKERS = "os^Dv<>P"
WIDTH = 12.0
STYLE = {
    "text.parse_math": False,
    "axes.prop_cycle": f"cycler(color={list(COLOURS)})",
    "font.size": 9.5,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#777777",
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e8e8e8",
    "lines.markersize": 4.5,
    "legend.frameon": False,
    "svg.fonttype": "none",  # the browser has more characters than Matplotlib's font
    "pdf.fonttype": 42,  # journals refuse Type 3
}


@dataclass
class Chart:
    name: str
    """Of its file."""
    title: str
    note: str
    figure: Figure

    @property
    def least_width(self) -> int:
        """In CSS pixels, 96 to the inch: at three quarters of its size the labels are still legible."""
        return round(0.75 * 96 * self.figure.get_figwidth())

    def render(self, form: str, **options: Any) -> bytes:
        with styled(), io.BytesIO() as file:
            self.figure.savefig(file, format=form, **options)
            self.figure.set_layout_engine("none")  # laying out is half of the cost, and once will do
            return file.getvalue()


@contextmanager
def styled() -> Iterator[None]:
    """Around all drawing. The user's matplotlibrc is ignored, as it might send the names through LaTeX."""
    with matplotlib.style.context(["default", STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def look(place: int) -> dict[str, Any]:
    """Each line is thinner than those beneath it, so that lines which coincide can still be seen."""
    return {"color": COLOURS[place], "marker": MARKERS[place], "linewidth": 1 + 1.7 * 0.55**place}


def panels(rows: int, columns: int, solvers: Mapping[int, Group], height: float = 2.7) -> tuple[Figure, Any]:
    """A figure with these solvers in its legend, each by the place of its look, and its grid of axes."""
    names = [wrapped(solver.name, 120) for solver in solvers.values()]
    across = max(min(150 // (max(map(len, names), default=0) + 8), len(names)), 1)
    width = WIDTH if columns > 1 or across * max(map(len, names), default=0) > 70 else 7.0
    legend_height = 0.2 * -(-sum(name.count("\n") + 1 for name in names) // across)
    figure = Figure((width, rows * height + legend_height + 0.2), layout="constrained")
    if solvers:
        handles = [Line2D([], [], **look(place)) for place in solvers]
        # Matplotlib drops an entry whose label starts with an underscore, so the names go in afterwards.
        legend = figure.legend(handles, ["-"] * len(names), loc="outside upper left", ncols=across)
        for text, name in zip(legend.get_texts(), names, strict=True):
            text.set_text(name)
    return figure, figure.subplots(rows, columns, squeeze=False)


def wrapped(name: str, width: int) -> str:
    return textwrap.fill(name, width, max_lines=3, placeholder=" …", break_on_hyphens=False)
