"""Named arrays as a QP: what .npz and .mat files have in common."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import scipy.sparse as sp

from pipeline.contracts import QP, InputError, require_memory
from problems.files.model import quote

MAX_DIMENSION = 10**8
MATRICES = ("Q", "A")
FIELDS = ("c", *MATRICES, "row_lower", "row_upper", "lower", "upper", "offset", "maximize")
"""The arguments of `QP` that a file may hold as numbers."""
NAMES = ("variable_names", "row_names")


def require_names(found: Collection[str], needed: Collection[str], allowed: Collection[str]) -> None:
    """An unknown array is refused, not skipped: it may hold constraints."""
    faults = [f"{name} is missing" for name in needed if name not in found]
    faults += [f"{quote(name)} is not known" for name in found if name not in allowed]
    if faults:
        raise InputError(f"{', '.join(faults[:5])}. The arrays of this layout are {', '.join(allowed)}")


def require_shape(name: str, shape: tuple[int, ...]) -> None:
    """A few bytes can declare any shape, so it is checked before anything of that size is made."""
    if not all(0 <= length <= MAX_DIMENSION for length in shape):
        raise InputError(f"{name} has shape {shape}; the limit is {MAX_DIMENSION:,} rows and as many variables")
    require_memory(100 * sum(shape), f"{name}, of shape {shape},")


def require_numbers(arrays: Mapping[str, Any]) -> None:
    for name, array in arrays.items():
        if not (isinstance(array, np.ndarray) or sp.issparse(array)) or array.dtype.kind not in "biuf":
            raise InputError(f"{name} must hold real numbers")
        require_shape(name, array.shape)


def from_fields(arrays: Mapping[str, Any]) -> QP:
    require_names(arrays, ["c"], (*FIELDS, *NAMES))
    require_numbers({name: array for name, array in arrays.items() if name not in NAMES})
    names = {name: _strings(name, arrays[name]) for name in NAMES if name in arrays}
    sense = np.ravel(arrays.get("maximize", False)).tolist()
    if sense not in ([False], [True]):
        raise InputError("maximize must be one value, true or false")
    return QP(**{**arrays, **names, "maximize": bool(sense[0])})


def _strings(name: str, array: Any) -> list[str]:
    if sp.issparse(array) or (array.size and array.dtype.kind not in "US"):
        raise InputError(f"{name} must hold strings")
    require_shape(name, (array.size,))
    return [item.decode(errors="replace") if isinstance(item, bytes) else item for item in array.ravel().tolist()]
