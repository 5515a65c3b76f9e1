"""What a solution means in its problem's own terms. A run draws, saves and logs it, off the clock."""

from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray


@dataclass(frozen=True)
class Findings:
    pictures: dict[str, dict[str, NDArray[Any]]] = field(default_factory=dict)
    """File stem → panel title → array. A 1-D array is drawn as a curve, a 2-D one as an image (NaN is blank)."""
    quality: dict[str, float] = field(default_factory=dict)
    """Figures of merit, logged as metrics and kept in `result.json`."""
    arrays: dict[str, NDArray[Any]] = field(default_factory=dict)
    """File stem → array, saved as `.npy` in the run folder."""
