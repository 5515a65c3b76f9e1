"""The pictures in a run folder."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pipeline.runs.canvas import Panel, drawable, save

CURVES = {"primal_residual": "primal residual", "dual_residual": "dual residual", "gap": "gap", "mu": "μ"}


def draw_convergence(path: Path, history: Sequence[Mapping[str, float]]) -> None:
    panels = [Panel("Convergence")]
    curves = {name: drawable([row[key] for row in history]) for key, name in CURVES.items()}
    panels[0].curves(curves, "outer iteration", log=True)
    inner = drawable([row["inner_iterations"] for row in history])
    if inner.any():
        panels.append(Panel("Inner iterations"))
        panels[1].bars(inner, "outer iteration")
    save(path, panels)


def draw_panels(path: Path, arrays: Mapping[str, Any]) -> None:
    """A curve for each 1-D array and an image for each 2-D one."""
    panels = []
    for title, array in arrays.items():
        values, panel = drawable(array), Panel(title)
        if values.ndim not in (1, 2) or not values.size:
            raise ValueError(f"{title} has shape {values.shape}, so it is neither a curve nor an image")
        panel.picture(values) if values.ndim == 2 else panel.curves({"": values}, "index")
        panels.append(panel)
    save(path, panels)
