"""How near a reconstruction is to the truth."""

import numpy as np

from pipeline.contracts import Vector

WINDOW = 7
"""The side of SSIM's window."""


def compare(truth: Vector, found: Vector) -> dict[str, float]:
    """The relative error, the PSNR in dB and, for images, the mean SSIM. A figure that is not defined is left out.

    Images may be stacked along the first axis. The peak is the range of the truth.
    """
    from skimage.metrics import structural_similarity

    error, size, peak = np.linalg.norm(found - truth), np.linalg.norm(truth), np.ptp(truth)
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
    if truth is None:
        return {"reconstruction": found}
    return {"truth": truth, "reconstruction": found, "error": found - truth}
