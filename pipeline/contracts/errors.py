"""The errors that the frame turns into a message or a status."""

import math

import psutil


class InputError(ValueError):
    """Bad input or configuration. The message names the cause; the command line exits with status 2."""


class PairingError(InputError):
    """Choices that cannot work together. Inside a sweep the job is `skipped`."""


class Breakdown(ArithmeticError):
    """The linear algebra cannot go on. The run ends with status `numerical_error` and this message."""


def require_memory(size: float, what: str) -> None:
    """Refuse `what`, before it is allocated, if its `size` in bytes exceeds the machine's memory."""
    total = psutil.virtual_memory().total
    if size > total:
        need = f"about 1e{math.log10(size) - 9:.0f}" if size > 1e15 else f"about {size / 1e9:,.0f}"
        raise InputError(f"{what} needs {need} GB of memory; this machine has {total / 1e9:.0f} GB")
