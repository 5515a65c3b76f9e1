"""The one reader of users' arrays, matrices and images. Nothing is ever unpickled."""

import re
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from pipeline.contracts import InputError, Matrix, Vector, checks, require_memory
from pipeline.contracts.errors import within_memory
from problems.matlab import HEADER_BYTES, fields, is_hdf5, load_hdf5
from problems.source import CHUNK, as_path, stem_and_format
from problems.tables import NotText, read_table
from problems.text import Text

LUMINANCE = np.array([0.2125, 0.7154, 0.0721])


def read_array(path: str | Path, key: str | None = None, may_be_complex: bool = False) -> Vector:
    """The finite array in a file: npy, npz, mat, mtx, TIFF, PNG, JPEG, BMP, or a table of numbers as text.

    `key` names the array in an npz or mat file that holds several, and `scan.angles` a field of a struct. Images
    keep their stored values (0 to 255 for 8 bits); colour becomes luminance, and what is transparent becomes zero. A
    text table is always two-dimensional.
    """
    value = read_matrix(path, key, may_be_complex)
    if not sp.issparse(value):
        return value
    require_memory(8.0 * np.prod(value.shape, dtype=float), f"{path}, as a dense array,")
    return value.toarray()


def locate(source: str) -> tuple[Path, str | None]:
    """The file and the key that an option names, as `scan.npy` or `scan.mat:angles`."""
    named = re.fullmatch(r"(.+\.(?:npz|mat)):([^/\\]+)", source, re.IGNORECASE)
    return (as_path(named[1]), named[2]) if named else (as_path(source), None)


def read_matrix(path: str | Path, key: str | None = None, may_be_complex: bool = False) -> Matrix:
    """As `read_array`, but a sparse matrix stays sparse."""
    path = as_path(path)
    if not path.is_file():
        raise InputError(f"{path} is a folder, not a file" if path.is_dir() else f"{path} does not exist")
    name = f"{path}: {key or 'array'}"
    reader = _matrix_market if stem_and_format(path)[1] == ".mtx" else READERS.get(path.suffix.lower(), read_table)
    with within_memory(f"reading {path}"):
        try:
            value = _matlab(path, key) if reader is _matlab else _select(reader(path), key)
        except MemoryError:
            raise
        except NotText as error:
            raise InputError(f"cannot read {path}: {error}, nor named as one of {', '.join(READERS)}") from None
        except Exception as error:  # each format's library has errors of its own for a damaged file
            reason = "it holds pickled objects, which are never loaded" if "allow_pickle" in str(error) else error
            raise InputError(f"cannot read {path}: {reason}") from None
        if 0 in value.shape:
            raise InputError(f"{name} is empty")
        if value.dtype.kind not in "biufc":
            raise InputError(f"{name} does not hold numbers")
        if may_be_complex and value.dtype.kind == "c":
            return _checked(name, value.real) + 1j * _checked(name, value.imag)
        return _checked(name, value)


def _checked(name: str, value: Any) -> Matrix:
    return checks.matrix(name, value, value.shape[-1]) if sp.issparse(value) else checks.finite_array(name, value)


def _select(content: Any, key: str | None) -> Any:
    if not isinstance(content, Mapping):
        if key is not None:
            raise ValueError(f"it holds one unnamed array, so the key {key} has no meaning")
        return content
    names = ", ".join(content) or "nothing"
    if key is None and len(content) != 1:
        raise ValueError(f"it holds {names}: give the key of one array, as in FILE:KEY")
    if key is not None and key not in content:
        raise ValueError(f"it has no array {key}; it holds {names}")
    return content[key or next(iter(content))]


def _numpy(path: Path) -> Any:
    with path.open("rb") as file:
        if not file.read(6).startswith((b"\x93NUMPY", b"PK")):
            raise ValueError("it is not a NumPy file")
    content = np.load(path, allow_pickle=False)
    if isinstance(content, Mapping) and {"format", "shape", "data"} <= content.keys():
        return _intact(sp.load_npz(path))
    return content


def _matlab(path: Path, key: str | None = None) -> Any:
    from scipy.io import loadmat

    with path.open("rb") as file:
        is_new = is_hdf5(file.read(HEADER_BYTES))
        content = load_hdf5(file, key and key.partition(".")[0]) if is_new else loadmat(file)
    variables = {name: value for name, value in content.items() if not name.startswith("__")}
    return _intact(_select(_flattened(variables), key))


def _flattened(variables: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """Each struct gives way to its fields, named as in MATLAB."""
    flat: dict[str, Any] = {}
    for name, value in variables.items():
        flat |= _flattened(fields(value), f"{prefix}{name}.") or {prefix + name: value}
    return flat


def _intact(value: Any) -> Any:
    """SciPy trusts the indices of a compressed matrix, and would read out of bounds for a damaged one."""
    if hasattr(value, "check_format"):
        value.check_format(full_check=True)
    return value


def _matrix_market(path: Path) -> Any:
    """SciPy reads plain ASCII only, and keeps the comments. Unless the file is plain and has few, it gets a copy."""
    from scipy.io import mmread

    with path.open("rb") as file:
        start = file.read(CHUNK)
    if start.isascii() and re.match(rb"%%MatrixMarket.*+\n(?:%.*+\n)*+ *\d", start):
        return mmread(path)
    with tempfile.TemporaryDirectory() as folder:
        with (copy := Path(folder, "plain.mtx")).open("w", encoding="utf-8") as plain:
            plain.writelines(block for _, block in Text(path, comment="%(?!%MatrixMarket)").blocks())
        return mmread(copy)


def _tiff(path: Path) -> Any:
    import tifffile

    with tifffile.TiffFile(path) as file:
        series = file.series[0]
        if series.keyframe.photometric == tifffile.PHOTOMETRIC.PALETTE:
            return _picture(path)
        if len(file.series) > 1:  # pages that were written one at a time
            return np.stack([page.asarray() for page in file.pages])
        pixels = series.asarray()
        # Writers label any stack of three or four planes as colour; only interleaved samples are taken to be.
        colour = series.keyframe.photometric == tifffile.PHOTOMETRIC.RGB and series.axes.endswith("S")
        return _grey(pixels) if colour and pixels.dtype.kind == "u" else pixels


def _picture(path: Path) -> Any:
    from PIL import Image, ImageOps

    with Image.open(path, formats=("PNG", "JPEG", "BMP", "TIFF")) as file:
        image = ImageOps.exif_transpose(file)
        grey = len(image.getbands()) == 1 and image.mode != "P"
        return np.asarray(image) if grey else _grey(np.asarray(image.convert("RGBA")))


def _grey(pixels: Any) -> Vector:
    opacity = pixels[..., 3] / np.iinfo(pixels.dtype).max if pixels.shape[-1] > 3 else 1.0
    return pixels[..., :3] @ LUMINANCE * opacity


READERS: dict[str, Callable[[Path], Any]] = {
    **dict.fromkeys((".npy", ".npz"), _numpy),
    ".mat": _matlab,
    ".mtx": _matrix_market,
    **dict.fromkeys((".tif", ".tiff"), _tiff),
    **dict.fromkeys((".png", ".jpg", ".jpeg", ".bmp"), _picture),
}
