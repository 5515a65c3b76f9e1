import numpy as np
import pytest
from PIL import Image

from pipeline.runs import canvas
from pipeline.runs.plots import draw_convergence, draw_panels


def drawn(path, **panels):
    draw_panels(path / "picture.png", panels)
    return np.asarray(Image.open(path / "picture.png")).astype(int)


def where(pixels, colour):
    return np.argwhere(np.abs(pixels - list(bytes.fromhex(colour.lstrip("#")))).sum(axis=2) < 60)


def test_an_image_has_row_0_on_top_and_nan_blank(tmp_path):
    pixels = drawn(tmp_path, field=[[1, np.nan], [0, 0]])
    (top, left), (bottom, _) = (np.median(where(pixels, canvas.VIRIDIS[end]), axis=0) for end in (-1, 0))
    assert top < bottom and (pixels[int(top), int(left + bottom - top)] == 255).all()


def test_a_lone_spike_in_a_long_signal_is_drawn_in_its_place(tmp_path):
    signal = np.zeros(1_000_000)
    signal[750_001] = 1
    row, column = where(drawn(tmp_path, signal=signal), canvas.COLOURS[0])[0]
    assert row < canvas.TOP / 2 + 20
    assert column == pytest.approx((canvas.LEFT + 0.75 * (canvas.RIGHT - canvas.LEFT)) / 2, abs=2)


@pytest.mark.parametrize("value", [0.0, np.nan, np.inf, -1e308, 1e299, 1e-320])
def test_no_value_breaks_a_picture(tmp_path, value):
    pixels = drawn(tmp_path, one=[value], two=[-value, value], flat=np.full((1, 3000), value))
    assert pixels.shape == (canvas.HEIGHT // 2, 3 * canvas.WIDTH // 2, 3)
    row = dict.fromkeys(("primal_residual", "dual_residual", "gap", "mu"), value) | {"inner_iterations": 0}
    draw_convergence(tmp_path / "convergence.png", [row])
    assert Image.open(tmp_path / "convergence.png").width == canvas.WIDTH // 2
