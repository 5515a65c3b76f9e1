"""From a path to a stream of text, in any encoding. Neither comments nor blanks are held, however many they are."""

import codecs
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from pipeline.contracts import InputError
from problems.source import CHUNK, SMALL_TEXT, chunks, require_room

MARKS = {  # UTF-32's little-endian mark starts with UTF-16's, so it goes first
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)}
"""A byte that is not UTF-8 is taken for Windows-1252, which extends Latin-1. A wrong guess can only misspell a name."""
ESCAPED = re.compile("[\udc80-\udcff]")
BLANKS = re.compile(r"(\s{64})\s+")
LONG_LINE = 32 << 20


def pieces(path: Path) -> Iterator[str]:
    """The text, cut anywhere. Its lines end in LF."""
    data = chunks(path, SMALL_TEXT)
    first = next(data)
    encoding = next((name for mark, name in MARKS.items() if first.startswith(mark)), None)
    if encoding is None and first[:2].count(0) == 1:  # UTF-16 without a mark
        encoding = "utf-16-be" if first[0] == 0 else "utf-16-le"
    characters = codecs.getincrementaldecoder(encoding or "utf-8")("strict" if encoding else "surrogateescape")
    decoder, size, blank = io.IncrementalNewlineDecoder(characters, translate=True), 0, True
    for chunk in chain([first], data, [b""]):
        size += len(chunk)
        try:
            piece = decoder.decode(chunk, final=not chunk)
        except UnicodeDecodeError as error:
            byte = size - len(error.object) + error.start
            raise InputError(f"its {encoding} text is truncated or damaged at byte {byte}") from None
        if not piece.isascii() and ESCAPED.search(piece):
            piece = piece.translate(WESTERN)
        # Joining files leaves marks inside, and DOS ends a file with Ctrl-Z.
        piece = piece.replace("\ufeff", "").replace("\x1a", "").replace("\N{NO-BREAK SPACE}", " ")
        blank = blank and not piece.strip()
        yield piece
    if blank:
        raise InputError("the file is empty")


@dataclass(frozen=True)
class Text:
    """A text file, which can be read again and again."""

    path: Path
    comment: str
    """The pattern with which a line of comment starts."""
    remark: str | None = None
    """The pattern that starts a comment anywhere in a line."""
    long_lines: bool = True
    """Whether a line may hold any amount of data."""

    def opening(self) -> str:
        """The first lines, with the comments in which a program signs the file."""
        return next(pieces(self.path))[:4096]

    def blocks(self) -> Iterator[tuple[int, str]]:
        """Whole lines, a megabyte or so at a time, after the number of the first.

        A block of comments and blanks alone is left out. In any other, the comments are the caller's to skip.
        """
        nothing = re.compile(rf"(?:\s*+(?:{self.comment}).*+)*+\s*+")
        comment, remark = re.compile(rf"\s*+(?:{self.comment})"), re.compile(self.remark) if self.remark else None
        number, line, in_comment = 1, "", False  # of the line that is not finished
        for piece in chain(pieces(self.path), ["\n"]):
            if end := piece.rfind("\n") + 1:
                block, line, in_comment = line + piece[:end], piece[end:], False
                if not nothing.fullmatch(block):
                    if number > 1:
                        require_room(32 * CHUNK)
                    yield number, block
                number += block.count("\n")
            elif not in_comment:
                searched = max(len(line) - 1, 0) if len(line) > 2 * CHUNK else 0
                is_sparse = line and len(piece) > CHUNK // 8 and len(piece.split(None, 4096)) <= 4096
                line += BLANKS.sub(r"\1", piece) if is_sparse else piece
                in_comment = bool(comment.match(line) or (remark and remark.search(line, searched)))
                if len(line) > LONG_LINE:
                    if not (self.long_lines and re.search(r"[\s,;+-]|^$", piece)):
                        raise InputError(f"line {number} goes on for more than {LONG_LINE:,} characters")
                    require_room(8 * len(line))

    def lines(self) -> Iterator[tuple[int, str]]:
        """The lines of the blocks, each after its number."""
        return chain.from_iterable(enumerate(block[:-1].split("\n"), number) for number, block in self.blocks())
