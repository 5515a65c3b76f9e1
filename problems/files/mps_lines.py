"""The lines of an MPS file as words, in the free and in the fixed format."""

import re
from collections.abc import Iterator

from pipeline.contracts import InputError
from problems.source import CHUNK

FIXED = re.compile(r" (..) (.{8})  (.{8})(.{16}) (.{8})(.*)")
"""Names are in columns 5-12, 15-22 and 40-47. Numbers may spill into the gaps around their own fields."""


def lines(text: str) -> Iterator[str]:
    """As `text.split("\\n")`, but a piece at a time, which saves several times the file's size in memory."""
    start = 0
    while (end := text.find("\n", start + CHUNK)) >= 0:
        yield from text[start:end].split("\n")
        start = end + 1
    yield from text[start:].rstrip().split("\n")


def fixed_fields(line: str) -> list[str]:
    """The fields that are not blank. Unlike words, they may hold spaces."""
    match = FIXED.fullmatch(line.ljust(47))
    if not match:
        raise InputError("names with spaces need the fixed format, and this line is out of its columns")
    return [word for field in match.groups() if (word := field.strip())]
