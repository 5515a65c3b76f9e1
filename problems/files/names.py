"""Names for variables and rows that lack one, or whose own a format cannot hold."""

import re
import warnings
from collections.abc import Container, Sequence

UNFIT = re.compile(r"[\s\x00-\x1f\ufeff\ud800-\udfff]|^\*$")
"""What would end a word of an MPS file, or start a comment."""


def unused(name: str, taken: Container[str]) -> str:
    while name in taken:
        name += "_"
    return name


def distinct(names: Sequence[str], prefix: str) -> list[str]:
    """The names, where an empty one becomes the prefix and its index, as r3, and a repeated one gains its index."""
    taken, seen, result = set(names), {""}, []
    for k, name in enumerate(names):
        if name in seen:
            name = unused(f"{name}_{k}" if name else f"{prefix}{k}", taken)
            taken.add(name)
        seen.add(name)
        result.append(name)
    return result


def for_mps(names: Sequence[str] | None, size: int, prefix: str) -> list[str]:
    """Distinct words. A name that had to change is reported."""
    if names is None:
        return [f"{prefix}{k}" for k in range(size)]
    given = set(names)
    words = distinct([unused(UNFIT.sub("_", name), given) if UNFIT.search(name) else name for name in names], prefix)
    if changed := [(name, word) for name, word in zip(names, words, strict=True) if name != word]:
        warnings.warn(
            f"names in MPS are distinct words, so {changed[0][0]!r} is written as {changed[0][1]!r} "
            f"({len(changed)} changed in all); .npz keeps any name",
            stacklevel=3,
        )
    return words
