"""Config files as users save them, and how to tell that a file has changed."""

import codecs
import os
import pickle
import time
from collections.abc import Hashable
from functools import lru_cache
from pathlib import Path
from stat import S_ISREG
from typing import Any

import yaml
from omegaconf import OmegaConf

from pipeline.contracts.errors import InputError

MARKS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32"}
MARKS |= {codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}
WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
FRESH = 2.0
"""Seconds within which a second edit may leave a file's times as they were."""


def stamp(path: str | Path) -> Hashable:
    """Differs whenever a small file's content does. For a folder it is True, and None if there is nothing."""
    try:
        status = os.stat(path)  # noqa: PTH116 (a Path would take longer to make than this to run)
        if not S_ISREG(status.st_mode):
            return True
        fresh = time.time() - status.st_ctime < FRESH
        return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns, fresh and Path(path).read_bytes()
    except OSError:
        return None


def read_text(path: Path) -> str:
    """UTF-8, UTF-16 or UTF-32. A byte that is not UTF-8 is taken to be in Windows' Western code page."""
    data = path.read_bytes()
    encoding = next((name for mark, name in MARKS.items() if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and data[:2].count(0) == 1:  # UTF-16 without a mark
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8-sig":
            raise InputError(f"{path} is truncated or damaged at byte {error.start}") from None
        text = data.decode(encoding, "surrogateescape").translate(WESTERN)
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def read_yaml(path: Path) -> Any:
    """Plain and unresolved, and the caller's own."""
    return pickle.loads(_parsed(name := str(path), stamp(name)))


@lru_cache(maxsize=1024)
def _parsed(path: str, version: Hashable) -> bytes:
    """Pickled, as that is the quickest way to a copy."""
    try:
        return pickle.dumps(OmegaConf.to_container(OmegaConf.create(read_text(Path(path)))))
    except yaml.YAMLError as error:
        raise InputError(f"{path} is not valid YAML: {error}") from None
    except AssertionError:  # OmegaConf's answer to a lone number
        raise InputError(f"{path} must hold keys and values") from None
