"""From a path to bytes and text, within the size limits."""

import codecs
import gzip
import io
import os
import zlib
from pathlib import Path

from pipeline.contracts import InputError, require_memory
from pipeline.paths import expanded

MAX_BYTES = 8 << 30
MAX_EXPANSION = 200
"""Models compress by a factor of 5 to 50; deflate reaches 1000 on a run of one byte."""
SMALL_TEXT, SMALL_ARRAYS = 16 << 20, 512 << 20
"""Up to these sizes any expansion is allowed. Arrays get more, as honest ones may be all zeros, and load quickly."""
CHUNK = 1 << 20

MARKS = {  # UTF-32's little-endian mark starts with UTF-16's, so it goes first
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def as_path(path: str | os.PathLike[str]) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"{path!r:.60} is not a path")
    return expanded(path)


def stem_and_format(path: Path) -> tuple[str, str]:
    """("afiro", ".mps") for afiro.MPS.gz."""
    inner = Path(path.stem) if path.suffix.lower() == ".gz" else path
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
    require_memory(4 * size, "reading it")


def content(path: Path, small: int) -> bytes:
    """The file's bytes, gunzipped if they are gzip's, whatever the name says."""
    if path.exists() and not path.is_file():
        raise InputError("it is a folder, not a file" if path.is_dir() else "it is not a regular file")
    size = path.stat().st_size
    require_size(size, size, small)
    data = path.read_bytes()
    if data.startswith(b"\x1f\x8b"):
        packed, unpacked = io.BytesIO(data), io.BytesIO()
        try:
            with gzip.open(packed) as stream:
                while unpacked.write(stream.read(CHUNK)):
                    require_size(unpacked.tell(), packed.tell(), small)  # so far: a bomb stops at once
        except (EOFError, gzip.BadGzipFile, zlib.error) as error:
            raise InputError(f"the gzip data is truncated or damaged: {error}") from None
        data = unpacked.getvalue()
    if not data:
        raise InputError("the file is empty")
    return data


def decode(data: bytes) -> str:
    """Text whose lines end in LF. A wrong guess of code page is harmless: names are only compared with each other."""
    encoding = next((name for mark, name in MARKS.items() if data.startswith(mark)), None)
    if encoding is None and data[:2].count(0) == 1:  # UTF-16 without a mark
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"its {encoding} text is truncated or damaged at byte {error.start}") from None
        escaped = data.decode("utf-8", "surrogateescape")  # each byte that is not UTF-8 is taken for Latin-1
        text = escaped.translate({0xDC00 + byte: byte for byte in range(128, 256)})
    # Joining files leaves marks inside, and DOS ends a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a")
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\N{NO-BREAK SPACE}", " ")
    if not text or text.isspace():
        raise InputError("the file is empty")
    return text
