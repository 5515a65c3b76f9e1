"""The errors that become a message or a status."""

import gc
import math
import traceback
from collections.abc import Iterator
from contextlib import contextmanager

from pipeline.contracts.caps import memory_caps


class InputError(ValueError):
    """Bad input or configuration. The message names the cause; the command line exits with status 2."""


class PairingError(InputError):
    """Choices that cannot work together. Inside a sweep the job is `skipped`."""


class Breakdown(ArithmeticError):
    """The linear algebra cannot go on. The run ends with status `numerical_error` and this message."""


def memory_limit() -> float:
    """The bytes that this process may use in all: the least of the machine's, ulimit's, its cgroup's and Slurm's.

    It does not depend on what is in use, so a choice that is made from it can be repeated.
    """
    return min(memory_caps().values())


def memory_limit_in_words() -> str:
    """The tightest cap, as in "ulimit -v allows 6.1 GB"."""
    phrase, limit = min(memory_caps().items(), key=lambda cap: cap[1])
    return f"{phrase} {_gigabytes(limit)} GB"


def require_memory(size: float, what: str) -> None:
    """Refuse `what`, before it is allocated, if its `size` in bytes exceeds `memory_limit()`."""
    if size > 1e6 and size > memory_limit():  # to ask takes longer than a small allocation
        raise InputError(f"{what} needs about {_gigabytes(size)} GB of memory; {memory_limit_in_words()}")


@contextmanager
def within_memory(doing: str = "building the problem") -> Iterator[None]:
    """Turn a lack of memory into an `InputError`, and let go of what was made. It also serves as a decorator."""
    try:
        yield
    except MemoryError as error:
        traceback.clear_frames(error.__traceback__)
        gc.collect()
        raise InputError(f"the memory ran out while {doing}; {memory_limit_in_words()}") from None


def out_of_memory(error: MemoryError) -> str:
    """The message of a solve that ends so. NumPy's own goes on to list the array's type."""
    cause = " ".join(str(error).partition(" for an array")[0].split())
    return f"out of memory{cause and ': '}{cause}; {memory_limit_in_words()}"


def _gigabytes(size: float) -> str:
    if size > 1e15:
        return f"1e{math.log10(size) - 9:.0f}"
    return f"{size / 1e9:,.0f}" if size >= 1e10 else f"{size / 1e9:.2g}"
