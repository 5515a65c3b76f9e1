"""Charts drawn straight onto pixels.

Every run has its pictures, in a sweep too. Matplotlib takes a second to import and half a second for each figure, which
is more than a small solve; this takes a few hundredths.
"""

import math
from collections.abc import Mapping, Sequence
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

WIDTH, HEIGHT = 880, 680
"""Of a panel. It is drawn at twice its final size, which smooths the lines."""
LEFT, TOP, RIGHT, BOTTOM = 130, 70, WIDTH - 30, HEIGHT - 100
INK, GRID = "#222222", "#e4e4e4"
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7")
VIRIDIS = ("440154", "472d7b", "3b528b", "2c728e", "21918c", "28ae80", "5ec962", "addc30", "fde725")
HUGE = 1e300

Array = NDArray[Any]


class Panel:
    def __init__(self, title: str) -> None:
        self.image = Image.new("RGB", (WIDTH, HEIGHT), "white")
        self.draw = ImageDraw.Draw(self.image)
        self._text((WIDTH / 2, 34), title, "mm", 28)

    def curves(self, curves: Mapping[str, Array], label: str, *, log: bool = False) -> None:
        """Each curve against its index, with gaps where it cannot be shown. Named curves get a legend."""
        with np.errstate(all="ignore"):
            heights = {name: np.log10(values) if log else values for name, values in curves.items()}
        count = max(map(len, heights.values()))
        self._axes((0, max(count - 1, 1)), _limits(np.concatenate(list(heights.values()))), label, log)
        for place, (name, values) in enumerate(heights.items()):
            x, y = self._pixels(*_thinned(values))
            shown = np.flatnonzero(np.isfinite(y))
            for piece in np.split(shown, np.flatnonzero(np.diff(shown) > 1) + 1):
                points = list(zip(x[piece].tolist(), y[piece].tolist(), strict=True))
                self.draw.line(points, COLOURS[place], 3)
                for u, v in points if count <= 60 or len(points) == 1 else ():
                    self.draw.ellipse((u - 5, v - 5, u + 5, v + 5), COLOURS[place])
            if name:
                self._text((RIGHT - 14, TOP + 24 + 30 * place), name, "rm", colour=COLOURS[place])

    def bars(self, values: Array, label: str) -> None:
        self._axes((-0.6, len(values) - 0.4), (0, 1.05 * max(values.max(), 5)), label, log=False)
        half = 0.4 * (RIGHT - LEFT) / (len(values) + 0.2)
        for x, y in zip(*self._pixels(np.arange(len(values)), values), strict=True):
            self.draw.rectangle((x - half, min(y, BOTTOM), x + half, BOTTOM), COLOURS[0])

    def picture(self, values: Array) -> None:
        """Row 0 at the top, NaN blank, and a colour bar."""
        low, high = _limits(values, margin=0)
        scale = min((WIDTH - 240) / values.shape[1], (HEIGHT - TOP - 30) / values.shape[0])
        width, height = (max(round(scale * side), 40) for side in values.shape[::-1])
        left = (WIDTH - 170 - width) // 2
        filtering = Image.Resampling.NEAREST if scale >= 1 else Image.Resampling.BOX
        self.image.paste(_coloured((values - low) / (high - low)).resize((width, height), filtering), (left, TOP))
        bar, length = left + width + 20, max(height, 240)
        self.image.paste(_coloured(np.linspace(1, 0, length)[:, None]).resize((24, length)), (bar, TOP))
        for tick, text in _ticks(low, high).items():
            self._text((bar + 32, TOP + length * (high - tick) / (high - low)), text, "lm")

    def _axes(self, across: tuple[float, float], up: tuple[float, float], label: str, log: bool) -> None:
        self.across, self.up = across, up
        for tick, text in _ticks(*up, whole=log).items():
            y = float(self._pixels(0, tick)[1])
            self.draw.line((LEFT, y, RIGHT, y), GRID, 2)
            self._text((LEFT - 10, y), f"1e{tick:.0f}" if log else text, "rm")
        for tick, text in _ticks(*across, whole=True).items():
            x = float(self._pixels(tick, 0)[0])
            self.draw.line((x, BOTTOM, x, BOTTOM + 8), INK, 2)
            self._text((x, BOTTOM + 26), text, "mm")
        self.draw.rectangle((LEFT, TOP, RIGHT, BOTTOM), outline=INK, width=2)
        self._text(((LEFT + RIGHT) / 2, BOTTOM + 66), label, "mm")

    def _pixels(self, x: Any, y: Any) -> tuple[Array, Array]:
        u, v = ((value - low) / (high - low) for value, (low, high) in ((x, self.across), (y, self.up)))
        return LEFT + u * (RIGHT - LEFT), BOTTOM - v * (BOTTOM - TOP)

    def _text(self, at: tuple[float, float], text: str, anchor: str, size: int = 23, colour: str = INK) -> None:
        self.draw.text(at, " ".join(text.split()), colour, _font(size), anchor)


def save(path: Path, panels: Sequence[Panel]) -> None:
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    sheet = Image.new("RGB", (columns * WIDTH // 2, math.ceil(len(panels) / columns) * HEIGHT // 2), "white")
    for place, panel in enumerate(panels):
        sheet.paste(panel.image.reduce(2), (place % columns * WIDTH // 2, place // columns * HEIGHT // 2))
    sheet.save(path, compress_level=1)


def drawable(values: Any) -> Array:
    """Floats, with NaN for whatever no axis can hold."""
    array = np.asarray(values, dtype=float)
    return np.where(np.abs(array) < HUGE, array, np.nan)


def _limits(values: Array, margin: float = 0.04) -> tuple[float, float]:
    finite = values[np.isfinite(values)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 1.0)
    flat = high - low <= max(1e-12 * abs(high), 1 / HUGE)
    room = max(abs(high) / 10, 1) if flat else margin * (high - low)
    return low - room, high + room


def _ticks(low: float, high: float, whole: bool = False) -> dict[float, str]:
    """At most eight multiples of 1, 2 or 5 times a power of ten, each with just enough digits."""
    rough = max((high - low) / 7, 1 if whole else 0)
    step = next(step for factor in (1, 2, 5, 10) if (step := factor * 10.0 ** math.floor(math.log10(rough))) >= rough)
    digits = max(math.ceil(math.log10(max(abs(low), abs(high)) / step)) + 1, 5)
    return {k * step: f"{k * step:.{digits}g}" for k in range(math.ceil(low / step), math.floor(high / step) + 1)}


def _thinned(values: Array) -> tuple[Array, Array]:
    """A long curve as its lowest and highest value in each column of pixels, so that no spike is lost."""
    if len(values) <= 2 * WIDTH:
        return np.arange(len(values)), values
    starts = np.linspace(0, len(values), WIDTH, endpoint=False).astype(int)
    return starts.repeat(2), np.column_stack(
        [np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)]
    ).ravel()


def _coloured(fractions: Array) -> Image.Image:
    anchors = np.array([list(bytes.fromhex(colour)) for colour in VIRIDIS])
    ramp = [np.interp(np.linspace(0, 1, 255), np.linspace(0, 1, len(anchors)), channel) for channel in anchors.T]
    palette = np.vstack([np.column_stack(ramp), [255, 255, 255]]).astype(np.uint8)
    return Image.fromarray(palette[np.nan_to_num(np.rint(254 * fractions), nan=255).astype(np.uint8)])


@cache
def _font(size: int) -> ImageFont.FreeTypeFont:
    """Matplotlib's font, which has the Greek letters, found without importing Matplotlib."""
    spec = find_spec("matplotlib")
    assert spec and spec.origin
    file = Path(spec.origin).parent / "mpl-data" / "fonts" / "ttf" / "DejaVuSans.ttf"
    return ImageFont.truetype(file if file.exists() else file.name, size, layout_engine=ImageFont.Layout.BASIC)
