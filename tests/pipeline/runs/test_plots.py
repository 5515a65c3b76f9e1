import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

import pipeline
from pipeline.runs import curves
from pipeline.runs.plots import draw_convergence, draw_diagnostic, draw_panels
from pipeline.testing import samples


def test_truth_and_reconstruction_share_a_scale_and_the_error_is_centred(tmp_path):
    truth, found = np.array([[1, np.nan], [0, 0]]), np.array([[3, 0], [-1, 0]])
    panels = {"truth": truth, "reconstruction": found, "error": found - truth}
    figure = draw_panels(tmp_path / "picture.png", panels, "material $1")
    images = [image for axes in figure.axes for image in axes.images]
    assert [image.get_clim() for image in images] == [(-1, 3), (-1, 3), (-2, 2)]
    assert [image.get_cmap().name for image in images] == ["viridis", "viridis", "RdBu_r"]
    assert figure.get_suptitle() == "material $1" and images[0].axes.get_xlabel() == "column"
    assert images[0].axes.yaxis_inverted() and images[0].get_array().mask[0, 1]


@pytest.mark.parametrize("value", [0.0, np.nan, -1e308, 1e149, 1e-320])
def test_no_value_breaks_a_picture(tmp_path, value):
    draw_panels(tmp_path / "picture.png", {"one": [value], "error": [-value, value], "flat": np.full((1, 3000), value)})
    row = dict.fromkeys(("primal_residual", "dual_residual", "gap", "mu"), value) | {"inner_iterations": 0}
    draw_convergence(tmp_path / "convergence.png", [row])
    assert Image.open(tmp_path / "picture.png").width == pytest.approx(
        3 * Image.open(tmp_path / "convergence.png").width, abs=3
    )


def test_each_table_of_diagnostics_has_a_picture(tmp_path):
    names = ("indicators", "solves", "error", "ritz", "spectrum")
    found = pipeline.solve(samples()[1], "krylov=minres", "max_iter=2", *(f"diagnostics.{name}=true" for name in names))
    assert found.diagnostics.keys() == set(names)
    for name, table in found.diagnostics.items():
        for draw in curves.of_diagnostic(name, table):
            draw(axes := Figure().subplots(), table)
            assert any(np.isfinite(line.get_ydata()).any() for line in axes.lines)
    draw_diagnostic(tmp_path / "error.png", "error", found.diagnostics["error"])
    pixels = np.asarray(Image.open(tmp_path / "error.png").convert("RGB"), int)
    assert (np.ptp(pixels, axis=2) > 50).sum() > 100  # axes and labels are grey, so these are the curves
