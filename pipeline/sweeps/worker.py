"""The process that solves a sweep's jobs, one after another. If a job kills it, its lane starts another."""

import faulthandler
import os
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pipeline.config.catalogue import Catalogue
from pipeline.config.compose import Settings
from pipeline.contracts import QP, InputError
from pipeline.processes import Message, on_interrupt, serve
from pipeline.runs.execute import Watcher, execute
from pipeline.runs.folder import OUTPUT, RunFolder


class Reporter(Watcher):
    def __init__(self, answer: Callable[[Message], None]) -> None:
        self.answer = answer

    @contextmanager
    def solving(self, settings: Settings, qp: QP) -> Iterator[None]:
        self.answer({"stage": "solving"})
        yield
        self.answer({"stage": "saving"})


def work(ticket: Message, answer: Callable[[Message], None]) -> None:
    folder, environment = RunFolder(Path(ticket["folder"])), ticket["record"]["environment"]
    with (folder.path / OUTPUT).open("ab") as output:
        os.dup2(output.fileno(), 1)
        os.dup2(output.fileno(), 2)
    os.chdir(environment["cwd"])
    try:
        with on_interrupt(signal.default_int_handler):
            answer({"stage": "building"})
            execute(ticket["settings"], Catalogue.of(*environment["config_dirs"]), folder, Reporter(answer))
    except InputError as error:
        folder.refuse(error)
    answer({"stage": "done"})


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    requests, answer = serve()
    faulthandler.enable()  # a crash leaves its Python stack in the job's output
    with suppress(OSError):  # when memory runs out, Linux should take a job and spare the sweep
        Path("/proc/self/oom_score_adj").write_text("1000")
    for ticket in requests:
        work(ticket, answer)
