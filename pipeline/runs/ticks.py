"""Axes whose labels need no mathtext, which is switched off so that users' names are never read as mathematics."""

from typing import Literal

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator


def round_ticks(whole: bool = False) -> MaxNLocator:
    return MaxNLocator(6, steps=[1, 2, 5, 10], integer=whole)


def logarithmic(axes: Axes, side: Literal["x", "y"]) -> None:
    """After the data are drawn. Matplotlib's own labels of a logarithmic axis need mathtext."""
    axis = axes.xaxis if side == "x" else axes.yaxis
    if axis.get_scale() != "log":
        axes.set(**{f"{side}scale": "log"})
    low, high = axis.get_view_interval()
    if high < 4 * low:
        axis.set_major_locator(round_ticks())
    else:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,), numticks=7))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(lambda value, _: _tick(value, powers=high > 1e6 * low)))


def _tick(value: float, powers: bool) -> str:
    if 1e-3 <= value < 1e6 and not powers:
        return f"{value:,.6g}"
    mantissa, exponent = f"{value:.2e}".split("e")
    return f"{float(mantissa):g}e{int(exponent)}"
