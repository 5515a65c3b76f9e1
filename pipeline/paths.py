"""Paths as users type them."""

import os
from pathlib import Path


def expanded(path: str | os.PathLike[str]) -> Path:
    """With a leading ~ replaced by the home folder. `Path.expanduser` would raise on a name such as "~model.mps"."""
    return Path(os.path.expanduser(path))  # noqa: PTH111
