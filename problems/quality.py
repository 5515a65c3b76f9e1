"""How near a reconstruction is to the truth."""

import numpy as np

from pipeline.contracts import Vector

WINDOW = 7
"""The side of SSIM's window."""


def compare(truth: Vector, found: Vector) -> dict[str, float]:
    """The relative error, the PSNR in dB and, for images, the mean SSIM. A figure that is not defined is left out.

    Images may be stacked along the first axis. The peak is the range of the truth. Of complex values the error
    is that of the differences, and the peak and SSIM are those of the moduli.
    """
    from skimage.metrics import structural_similarity

    error, size = np.linalg.norm(found - truth), np.linalg.norm(truth)
    truth, found = (np.abs(truth), np.abs(found)) if np.iscomplexobj(found) else (truth, found)
    peak = np.ptp(truth)
    figures = {}
    if size:
        figures["relative_error"] = error / size
    if peak and error:
        figures["psnr"] = 20 * np.log10(peak * np.sqrt(truth.size) / error)
    if peak and truth.ndim > 1 and min(truth.shape[-2:]) >= WINDOW:
        stack = 0 if truth.ndim == 3 else None
        figures["ssim"] = structural_similarity(truth, found, win_size=WINDOW, data_range=peak, channel_axis=stack)
    return {name: float(value) for name, value in figures.items()}


def panels(truth: Vector | None, found: Vector) -> dict[str, Vector]:
    """Complex values are shown by their moduli."""
    shown = {"reconstruction": found}
    if truth is not None:
        shown = {"truth": truth, **shown, "error": found - truth}
    return {title: np.abs(values) for title, values in shown.items()} if np.iscomplexobj(found) else shown
