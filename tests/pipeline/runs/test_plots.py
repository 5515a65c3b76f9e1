import numpy as np
import pytest
from PIL import Image

from pipeline.runs.plots import draw_convergence, draw_panels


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
