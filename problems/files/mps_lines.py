"""The lines of an MPS file in the fixed format."""

import re

from problems.files.model import Fault

FIXED = re.compile(r" (..) (.{8})  (.{8})(.{16}) (.{8})(.*)")
"""Names are in columns 5-12, 15-22 and 40-47. Numbers may spill into the gaps around their own fields."""


def fixed_fields(line: str) -> list[str]:
    """The fields that are not blank. Unlike words, they may hold spaces."""
    match = FIXED.fullmatch(line.ljust(47))
    if not match:
        raise Fault("names with spaces need the fixed format, and this line is out of its columns")
    return [word for field in match.groups() if (word := field.strip())]
