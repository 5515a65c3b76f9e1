"""Files that are whole or absent, in strict JSON and in CSV that a spreadsheet takes as data."""

import csv
import json
import math
import os
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import fields
from datetime import UTC, datetime
from pathlib import Path
from typing import IO, Any

from pipeline.contracts import InputError

FORMAT_VERSION = 1
"""Keys may be added within a version. It rises only if a key changes its meaning, and old versions stay readable."""


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds")


@contextmanager
def atomic(path: Path, mode: str = "w") -> Iterator[IO[Any]]:
    """A file that takes the place of `path` only once it is complete and on the disk."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    text: dict[str, Any] = {} if "b" in mode else {"encoding": "utf-8", "errors": "backslashreplace", "newline": ""}
    try:
        with partial.open(mode, **text) as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        _replace(partial, path)
    finally:
        partial.unlink(missing_ok=True)


def _replace(new: Path, path: Path) -> None:
    """Windows refuses while another process reads the old file, which takes a moment."""
    for _ in range(40):
        with suppress(PermissionError):
            new.replace(path)
            return
        time.sleep(0.05)
    new.replace(path)


def plain(value: Any, *, spell: bool = False) -> Any:
    """`value` in the types of strict JSON. NaN and infinity become null or, with `spell`, strings such as "-inf"."""
    if type(value) in (str, int, bool, type(None)) or (type(value) is float and math.isfinite(value)):
        return value
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item, spell=spell) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item, spell=spell) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return str(value) if spell else None
    return value if isinstance(value, str | int | float | None) else str(value)


def to_json(content: Mapping[str, Any]) -> str:
    return json.dumps(plain(content), indent=2, ensure_ascii=False, allow_nan=False) + "\n"


def write_json(path: Path, content: Mapping[str, Any]) -> None:
    with atomic(path) as file:
        file.write(to_json(content))


def read_record(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except ValueError as error:
        raise InputError(f"{path} is not valid JSON: {error}") from None
    if not isinstance(content, dict) or not isinstance(content.get("format_version"), int) or "id" not in content:
        raise InputError(f"{path} is not the record of a run or a sweep")
    if content["format_version"] > FORMAT_VERSION:
        raise InputError(f"{path} has format {content['format_version']}, which needs a newer version to read")
    return content


def known(cls: Any, content: Mapping[str, Any]) -> dict[str, Any]:
    """The part of a record that the dataclass `cls` has fields for: a later version may have added keys."""
    return {field.name: content[field.name] for field in fields(cls) if field.name in content}


def write_csv(path: Path, rows: Iterable[Mapping[str, Any]]) -> None:
    """One column for each key that any row has. Text that a spreadsheet would run as a formula gets a leading '."""
    rows = list(rows)
    write_columns(path, {key: [row.get(key) for row in rows] for key in {key: None for row in rows for key in row}})


def write_columns(path: Path, columns: Mapping[str, Any]) -> None:
    cells = (map(_cell, column.tolist() if hasattr(column, "tolist") else column) for column in columns.values())
    with atomic(path) as file:
        writer = csv.writer(file)
        writer.writerow(map(_cell, columns))
        writer.writerows(zip(*cells, strict=True))


def _cell(value: Any) -> Any:
    if isinstance(value, float) and math.isnan(value):
        return None
    return f"'{value}" if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")) else value
