"""What all commands print with. Text is never read as markup, and a closed pipe never ends a run."""

import os
import re
import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Self

from rich.console import Console
from rich.status import Status
from rich.text import Text

from pipeline.tracking.store import redact
from pipeline.tracking.uploader import Uploader

STYLES = {"optimal": "green", "local": "green", "skipped": "dim", "error": "red", "numerical_error": "red"}


class Terminal(Console):
    def __init__(self, stderr: bool = False) -> None:
        super().__init__(stderr=stderr, markup=False, highlight=False, emoji=False, soft_wrap=True)
        if hasattr(self.file, "reconfigure"):
            self.file.reconfigure(errors="backslashreplace")

    def on_broken_pipe(self) -> None:
        self.quiet = True
        os.dup2(os.open(os.devnull, os.O_WRONLY), (sys.stderr if self.stderr else sys.stdout).fileno())

    def field(self, label: str, text: str) -> None:
        self.print(Text.assemble((f"{label:<10} ", "dim"), printable(text)))


out = Terminal()


class Spinner:
    """Shows that the command is still working, on a terminal only."""

    def __init__(self, text: str) -> None:
        self.text = text
        self._status: Status | None = None

    def start(self, text: str) -> None:
        if out.is_terminal:
            self._status = out.status(Text(text, "dim"), refresh_per_second=4)
            self._status.start()

    def stop(self) -> None:
        if self._status:
            self._status.stop()
            self._status = None

    def __enter__(self) -> Self:
        self.start(self.text)
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop()


def complain(kind: str, message: str) -> None:
    """One line on standard error, without any credentials that it quotes."""
    line = printable(" ".join(map(redact, message.split())))
    console = out if out.is_terminal and os.isatty(2) else Terminal(stderr=True)  # `out` prints above its own bar
    console.print(Text.assemble((f"{kind}: ", "bold red" if kind == "error" else "bold yellow"), line))


@contextmanager
def uploading(soon: bool = True) -> Iterator[Uploader]:
    """If it will be needed `soon`, MLflow is imported on another core while the run is prepared."""
    uploader = Uploader(lambda message: complain("warning", message))
    try:
        if soon:
            uploader.start()
        yield uploader
    finally:
        uploader.close()


def status(name: str) -> Text:
    return Text(name, f"bold {STYLES.get(name, 'yellow')}")


def printable(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)


def tally(statuses: Counter[str]) -> str:
    return ", ".join(f"{amount:,} {name}" for name, amount in statuses.most_common())


def count(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"
