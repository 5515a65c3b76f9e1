"""The pictures in a run folder."""

import math
import threading
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from pipeline.runs import curves
from pipeline.runs.ticks import round_ticks

Array = NDArray[np.float64]

COMPARED, SIGNED = ("truth", "reconstruction"), "error"
"""The titles of the panels that share one scale, and of the one whose scale has zero in its middle."""
WIDTH, HEIGHT, HEADING = 4.6, 3.5, 0.35
"""Inches. The margins are fixed, as fitting them takes as long as drawing."""
HUGE = 1e150
STYLE = {
    "text.parse_math": False,
    "axes.prop_cycle": "cycler(color=['#0072b2', '#d55e00', '#009e73', '#cc79a7'])",
    "axes.titley": 1.0,
    "axes.formatter.limits": (-3, 5),
    "agg.path.chunksize": 10_000,
    "font.size": 9,
}
_TURN = threading.Lock()
"""Matplotlib's style is global, and a sweep's lanes are threads."""


def draw_convergence(path: Path, history: Sequence[Mapping[str, float]]) -> None:
    inner = np.nan_to_num(_drawable([row["inner_iterations"] for row in history]))
    with _panels(path, 1 + bool(inner.any())) as panels:
        curves.convergence(panels[0], history)
        panels[0].set_title("Convergence")
        if inner.any():
            panels[1].stairs(inner, np.arange(inner.size + 1) - 0.5, fill=True)
            panels[1].set(title="Inner iterations", xlabel="outer iteration")
            panels[1].xaxis.set_major_locator(round_ticks(whole=True))
            panels[1].yaxis.set_major_locator(round_ticks(whole=True))


def draw_diagnostic(path: Path, name: str, table: curves.Columns) -> None:
    """The picture of one of the tables in `diagnostics/`."""
    drawings = curves.of_diagnostic(name, table)
    with _panels(path, len(drawings)) as panels:
        for axes, draw in zip(panels, drawings, strict=True):
            draw(axes, table)


def draw_panels(path: Path, arrays: Mapping[str, Any], heading: str = "") -> Figure:
    """A curve for each 1-D array and an image for each 2-D one, with row 0 on top and NaN blank."""
    shown = {title: _drawable(array) for title, array in arrays.items()}
    for title, values in shown.items():
        if values.ndim not in (1, 2) or not values.size:
            raise ValueError(f"{title} has shape {values.shape}, so it is neither a curve nor an image")
    with _panels(path, len(shown), heading) as panels:
        for axes, (title, values) in zip(panels, shown.items(), strict=True):
            low, high = _limits([shown[name] for name in COMPARED if name in shown] if title in COMPARED else [values])
            if title == SIGNED:
                low, high = -max(-low, high), max(-low, high)
            if values.ndim == 1:
                axes.plot(values, "." if values.size == 1 else "-", linewidth=1)
                axes.set(title=title, xlabel="index", ylim=(low - (high - low) / 20, high + (high - low) / 20))
            else:
                _image(axes, values, Normalize(low, high), "RdBu_r" if title == SIGNED else "viridis")
                axes.set(title=title, xlabel="column", ylabel="row")
            axes.xaxis.set_major_locator(MaxNLocator(4, integer=True, min_n_ticks=1))
    return panels[0].figure  # type: ignore[return-value]


def _image(axes: Axes, values: Array, scale: Normalize, colours: str) -> None:
    is_strip = max(values.shape) > 4 * min(values.shape)
    image = axes.imshow(values, colours, scale, aspect="auto" if is_strip else "equal")
    axes.yaxis.set_major_locator(MaxNLocator(4, integer=True, min_n_ticks=1))
    box = axes.get_position()
    bar = axes.figure.add_axes((box.x1 + 0.03 * box.width, box.y0, 0.05 * box.width, box.height))
    axes.figure.colorbar(image, bar, ticks=MaxNLocator(4))


@contextmanager
def _panels(path: Path, count: int, heading: str = "") -> Iterator[list[Axes]]:
    columns = 2 if count == 4 else min(count, 3)
    rows = math.ceil(count / columns)
    width, height = columns * WIDTH, rows * HEIGHT + HEADING * bool(heading)
    with _TURN, matplotlib.style.context(["default", STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure((width, height))
        if heading:
            figure.suptitle(heading, y=1 - 0.1 / height, fontweight="bold")
        corners = ((k % columns * WIDTH + 0.75, (rows - 1 - k // columns) * HEIGHT + 0.55) for k in range(count))
        yield [figure.add_axes((x / width, y / height, 3.1 / width, 2.55 / height)) for x, y in corners]
        figure.savefig(path, pil_kwargs={"compress_level": 1})


def _drawable(values: Any) -> Array:
    """Floats, with NaN for whatever no axis can hold."""
    array = np.asarray(values, dtype=float)
    return np.where(np.abs(array) < HUGE, array, np.nan)


def _limits(arrays: Sequence[Array]) -> tuple[float, float]:
    finite = np.concatenate([array[np.isfinite(array)] for array in arrays])
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 1.0)
    room = max(abs(high) / 10, 1) if high - low <= max(1e-12 * abs(high), 1 / HUGE) else 0
    return low - room, high + room
