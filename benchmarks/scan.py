"""A real scan of chalk in epoxy: its fan-beam geometry, fitted from the data, and the misfit with and without it."""

from pathlib import Path

import numpy as np
from scipy.ndimage import map_coordinates
from scipy.optimize import least_squares

import pipeline
import problems
from benchmarks.common import arguments, counts, table, target
from pipeline.contracts import Vector
from problems.arrays import read_array
from problems.tomo.model import mix
from problems.tomo.projector import Projector

FILES = ("chalkpoxy_sinogram_binning_low8.mat", "chalkpoxy_sinogram_binning_8.mat")
ATTENUATION, PENALTIES = np.array([[1.491, 8.561], [0.456, 12.32]]), {"rho": 150, "eta": 120}
"""The defaults of `problem=tomo`, since the scan's own constants are not known."""
DISTANT = 1e9


def mismatch(sinogram: Vector, convergence: float, offset: float) -> Vector:
    """A full turn measures each line twice: bin t at angle β is bin −t at β + 180° + 2 arctan(t · convergence).

    `convergence` is one over the source's distance from the axis, and negative if it goes clockwise. Lengths are in
    bins, as they are seen at the axis. Each view is scaled to a sum of 1, since the tube's output drifts.
    """
    (views, bins), shares = sinogram.shape, sinogram / sinogram.sum(axis=1, keepdims=True)
    t = np.arange(bins) - (bins - 1) / 2 + offset
    later = np.arange(views)[:, None] + views * (0.5 + np.arctan(t * convergence) / np.pi)
    where = np.broadcast_arrays(later, (bins - 1) / 2 - offset - t)
    return (shares - map_coordinates(shares, where, order=1, mode="grid-wrap")).ravel() * bins


def fit(sinogram: Vector) -> tuple[float, float]:
    """The convergence and offset that make the two measurements of each line agree best."""
    found = least_squares(lambda p: mismatch(sinogram, *p), [0, 0.1], x_scale=[1 / sinogram.shape[1], 1])
    return found.x[0], found.x[1]


def rebinned(sinograms: Vector, bins: int) -> Vector:
    """The means over `bins` equal parts of the detector."""
    return sinograms.repeat(bins, axis=-1).reshape(*sinograms.shape[:-1], bins, -1).mean(axis=-1)


def main(folder: Path, q: int, views: int, threads: int, picture: Path | None) -> None:
    whole = np.array([read_array(folder / name, "sinogram").T for name in FILES])
    fits = [fit(sinogram) for sinogram in whole]
    rows = ([name, round(1 / abs(c)), shift, c < 0] for name, (c, shift) in zip(FILES, fits, strict=True))
    table(["fitted to", "source to axis, bins", "detector offset, bins", "clockwise"], rows)

    # The unit of length is the pixel, as it is for the parallel beam, so that ρ and η weigh the same.
    (convergence, offset), m = np.mean(fits, axis=0), whole[:, :: whole.shape[1] // views]
    size = q / m.shape[2]

    def fan(bins: int, distance: float) -> problems.FanBeam:
        lengths = {"source_to_axis": distance, "source_to_detector": distance, "detector_offset": offset * size}
        return problems.FanBeam(q, views, bins, bin_size=q / bins, clockwise=convergence < 0, **lengths)

    scanners = {
        "parallel": Projector(q, np.arange(views) * 360 / views, q),
        "parallel, with the offset": fan(q, DISTANT),
        "fan": fan(q, size / abs(convergence)),
        "fan, every bin": fan(m.shape[2], size / abs(convergence)),
    }
    qps = {
        name: problems.tomography(R, rebinned(m, R.shape[1]), ATTENUATION, **PENALTIES) for name, R in scanners.items()
    }
    runs = {name: pipeline.solve(qp, threads=threads) for name, qp in qps.items()}
    misfit = {name: 100 * qps[name].interpret(run.x).quality["misfit"] for name, run in runs.items()}
    rows = ([name, scanners[name].shape[1], misfit[name], counts(run)] for name, run in runs.items())
    table([f"q={q}, {views} angles", "bins", "misfit, %", "outer / products"], rows)
    parallel = min(misfit["parallel"], misfit["parallel, with the offset"])
    met = misfit["fan"] < parallel and all(run.status == "optimal" for run in runs.values())
    target(f"the fan's misfit is below the parallel beam's {parallel:.3g} %", misfit["fan"], met)
    if picture:
        from matplotlib.image import imsave

        materials = np.concatenate([run.x.reshape(2, q, q) for run in runs.values()], axis=2)
        imsave(picture, np.vstack([images / images.max() for images in mix(ATTENUATION, materials)]), cmap="gray")


if __name__ == "__main__":
    parser = arguments(__doc__, data=True)
    parser.add_argument("--picture", type=Path, help="a PNG file for the attenuation: a row an energy, a column a beam")
    args = parser.parse_args()
    main(args.data / "scan", *((32, 30) if args.quick else (128, 90)), args.threads, args.picture)
