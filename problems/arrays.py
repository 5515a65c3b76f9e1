"""The one reader of users' arrays, matrices and images. Nothing is ever unpickled."""

import csv
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from pipeline.contracts import InputError, Matrix, Vector, checks, require_memory
from problems.source import as_path, decode

LUMINANCE = np.array([0.2125, 0.7154, 0.0721])
NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)([ed][+-]?\d+)?|nan|inf|infinity)", re.IGNORECASE)
MISSING = re.compile(r"n/?a|null|none|[-?.]|#n/a|#[a-z/0]+[!?]", re.IGNORECASE)
"""What statistics programs and spreadsheets write for a lost value, which must not pass for a heading or a comment."""


def read_array(path: str | Path, key: str | None = None) -> Vector:
    """The finite, real array in a file: npy, npz, mat, mtx, TIFF, PNG, JPEG, BMP, or a table of numbers as text.

    `key` names the array in an npz or mat file that holds several. Images keep their stored values (0 to 255 for
    8 bits); colour becomes luminance, and what is transparent becomes zero. A text table is always two-dimensional.
    """
    value = read_matrix(path, key)
    if not sp.issparse(value):
        return value
    require_memory(8.0 * np.prod(value.shape, dtype=float), f"{path}, as a dense array,")
    return value.toarray()


def locate(source: str) -> tuple[Path, str | None]:
    """The file and the key that an option names, as `scan.npy` or `scan.mat:angles`."""
    named = re.fullmatch(r"(.+\.(?:npz|mat)):([^/\\]+)", source, re.IGNORECASE)
    return (as_path(named[1]), named[2]) if named else (as_path(source), None)


def read_matrix(path: str | Path, key: str | None = None) -> Matrix:
    """As `read_array`, but a sparse matrix stays sparse."""
    path = as_path(path)
    if not path.is_file():
        raise InputError(f"{path} is a folder, not a file" if path.is_dir() else f"{path} does not exist")
    try:
        content = READERS.get(path.suffix.lower(), _text)(path)
        value = _select(content, key)
    except Exception as error:  # each format's library has errors of its own for a damaged file
        reason = "it holds pickled objects, which are never loaded" if "allow_pickle" in str(error) else error
        raise InputError(f"cannot read {path}: {reason}") from None
    name = f"{path}: {key or 'array'}"
    if 0 in value.shape:
        raise InputError(f"{name} is empty")
    if value.dtype.kind not in "biufc":
        raise InputError(f"{name} does not hold numbers")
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


def _matlab(path: Path) -> Any:
    from scipy.io import loadmat

    try:
        content = loadmat(path)
    except NotImplementedError:
        raise ValueError("it is a version 7.3 file; save it from MATLAB with -v7") from None
    return {name: _intact(value) for name, value in content.items() if not name.startswith("__")}


def _intact(value: Any) -> Any:
    """SciPy trusts the indices of a compressed matrix, and would read out of bounds for a damaged one."""
    if hasattr(value, "check_format"):
        value.check_format(full_check=True)
    return value


def _matrix_market(path: Path) -> Any:
    from scipy.io import mmread

    return mmread(path)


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


def _text(path: Path) -> Vector:
    """Numbers separated by semicolons, tabs, commas or spaces. Comments and headings above them are skipped."""
    lines = [(n, line) for n, line in enumerate(_decode(path.read_bytes()).split("\n"), 1) if _has_content(line)]
    first = next((k for k, (_, line) in enumerate(lines) if not _is_heading(line)), None)
    if first is None:
        raise ValueError("it holds no numbers")
    numbers, texts = zip(*lines[first:], strict=True)
    rows = _split(texts)
    if _has_decimal_commas(rows):
        rows = [[cell.replace(",", ".") for cell in row] for row in rows]
    for number, row in zip(numbers, rows, strict=True):
        if (wrong := next((cell for cell in row if not NUMBER.fullmatch(cell)), None)) is not None:
            raise ValueError(f"line {number} has {repr(wrong[:40]) if wrong else 'an empty cell'}, not a plain number")
        if len(row) != len(rows[0]):
            raise ValueError(f"line {number} has {len(row)} numbers, but line {numbers[0]} has {len(rows[0])}")
    return np.array([[float(cell.lower().replace("d", "e")) for cell in row] for row in rows])


def _decode(raw: bytes) -> str:
    if "\0" in (text := decode(raw)):
        raise ValueError(f"it is not text, and its name does not end in one of {', '.join(READERS)}")
    return text.replace("−", "-")


def _cells(line: str) -> list[str]:
    return [cell.strip(" \"'") for cell in re.split(r"[;,\t]", line.strip())]


def _has_content(line: str) -> bool:
    cells = _cells(line)
    return any(cells) and (not cells[0].startswith(("#", "%")) or bool(MISSING.fullmatch(cells[0])))


def _is_heading(line: str) -> bool:
    """Whether every cell starts with a word. A row with a label and numbers is no heading: it is refused later."""
    starts = [cell.split()[0] for cell in _cells(line) if cell.split()]
    return not any(NUMBER.fullmatch(word) or MISSING.fullmatch(word) or re.match(r"\W*\d", word) for word in starts)


def _split(lines: tuple[str, ...]) -> list[list[str]]:
    delimiter = next((mark for mark in ";\t," if mark in lines[0].strip()), None)
    if delimiter is None or (delimiter == "\t" and re.search(r"\d +[-+.\d]|\t\t", lines[0]) and "," not in lines[0]):
        return [[cell.strip('"') for cell in line.split()] for line in lines]
    rows = [[cell.strip() for cell in row] for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=True)]
    if len(rows) != len(lines):
        raise ValueError("a quotation mark is not closed")
    for edge in (0, -1):  # the empty columns beside a spreadsheet's table
        while all(row and not row[edge] for row in rows):
            for row in rows:
                del row[edge]
    return rows


def _has_decimal_commas(rows: list[list[str]]) -> bool:
    cells = [cell for row in rows for cell in row]
    commas = [cell for cell in cells if "," in cell]
    if not commas or any("." in cell for cell in cells):
        return False
    if all(re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", cell) for cell in commas):
        raise ValueError(f"the comma in {commas[0]} may mark decimals or thousands; write numbers with a point only")
    return True


READERS: dict[str, Callable[[Path], Any]] = {
    **dict.fromkeys((".npy", ".npz"), _numpy),
    ".mat": _matlab,
    ".mtx": _matrix_market,
    **dict.fromkeys((".tif", ".tiff"), _tiff),
    **dict.fromkeys((".png", ".jpg", ".jpeg", ".bmp"), _picture),
}
