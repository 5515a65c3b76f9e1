"""From a path to a stream of bytes, within the limits on size and memory."""

import bz2
import gzip
import io
import lzma
import os
import re
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import psutil

from pipeline.contracts import InputError, require_memory
from pipeline.contracts.errors import memory_limit
from pipeline.paths import expanded

MAX_BYTES = 8 << 30
MAX_EXPANSION = 200
"""Models compress by a factor of 5 to 50; deflate reaches 1000 on a run of one byte."""
SMALL_TEXT, SMALL_ARRAYS = 16 << 20, 512 << 20
"""Up to these sizes any expansion is allowed. Arrays get more, as honest ones may be all zeros, and load quickly."""
CHUNK = 1 << 20

PACKERS: dict[bytes, Callable[[Any], io.BufferedIOBase]] = {
    b"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    b"\xfd7zXZ\0": lzma.open,
}
"""By the pattern of a file's first bytes."""


def as_path(path: str | os.PathLike[str]) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"{path!r:.60} is not a path")
    return expanded(path)


def stem_and_format(path: Path) -> tuple[str, str]:
    """("afiro", ".mps") for afiro.MPS.gz."""
    inner = Path(path.stem) if path.suffix.lower() in (".gz", ".bz2", ".xz") else path
    return inner.stem, inner.suffix.lower()


def require_size(size: int, packed: int, small: int) -> None:
    """Refuse content of at least `size` bytes that takes `packed` bytes in its file."""
    if size > MAX_BYTES:
        raise InputError(f"it holds more than the limit of {MAX_BYTES >> 30} GiB")
    if size > max(small, MAX_EXPANSION * packed):
        raise InputError(
            f"it expands to more than {small >> 20} MiB and {MAX_EXPANSION} times its size, which is the limit; "
            "if it is a model, save it uncompressed"
        )


def require_arrays(size: int, packed: int) -> None:
    """Unlike text, arrays are held whole, and are copied on their way into a problem."""
    require_size(size, packed, SMALL_ARRAYS)
    require_memory(4 * size, "reading it")


def require_room(size: float) -> None:
    """Raise `MemoryError` unless `size` more bytes fit. A cgroup or Slurm would kill the process instead."""
    if size > CHUNK and psutil.Process().memory_info().rss + size > memory_limit():
        raise MemoryError


def chunks(path: Path, small: int) -> Iterator[bytes]:
    """The file's bytes, unpacked if they are gzip's, bzip2's or xz's, whatever the name says."""
    if path.exists() and not path.is_file():
        raise InputError("it is a folder, not a file" if path.is_dir() else "it is not a regular file")
    size = path.stat().st_size
    require_size(size, size, small)
    with path.open("rb") as file:
        unpack = next((unpack for start, unpack in PACKERS.items() if re.match(start, file.peek())), None)
        with unpack(file) if unpack else file as stream:
            try:
                while chunk := stream.read(CHUNK):
                    require_size(stream.tell(), file.tell(), small)  # so far: a bomb stops at once
                    yield chunk
            except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
                if getattr(error, "errno", None):  # the disk's fault, not the data's
                    raise
                raise InputError(f"the compressed data is truncated or damaged: {error}") from None
            if not stream.tell():
                raise InputError("the file is empty")


def content(path: Path) -> bytes:
    """The whole of a file of arrays."""
    whole = io.BytesIO()
    for chunk in chunks(path, SMALL_ARRAYS):
        require_memory(4 * (whole.tell() + len(chunk)), "reading the start of it")
        whole.write(chunk)
    return whole.getvalue()
