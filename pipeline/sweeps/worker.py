"""The process that solves a sweep's jobs, one after another. If a job kills it, its lane starts another."""

import faulthandler
import os
import signal
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from hydra.core.utils import setup_globals

from pipeline.config.catalogue import Catalogue
from pipeline.config.compose import Settings
from pipeline.config.lifecycle import Lifecycle
from pipeline.contracts import NLP, QP, InputError
from pipeline.processes import Message, on_interrupt, serve
from pipeline.runs.execute import Watcher, execute
from pipeline.runs.folder import OUTPUT, RunFolder
from pipeline.runs.provenance import code_digest
from pipeline.sweeps.planner import unpacked


class Reporter(Watcher):
    def __init__(self, answer: Callable[[Message], None]) -> None:
        self.answer = answer

    @contextmanager
    def solving(self, settings: Settings, qp: QP | NLP) -> Iterator[None]:
        self.answer({"stage": "solving"})
        yield
        self.answer({"stage": "saving"})


def work(ticket: Message, answer: Callable[[Message], None]) -> None:
    folder, environment = RunFolder(Path(ticket["folder"])), ticket["record"]["environment"]
    os.chdir(environment["cwd"])
    try:
        with on_interrupt(signal.default_int_handler):
            answer({"stage": "building"})
            catalogue = Catalogue.from_record(environment)
            if (code := code_digest(catalogue)) != environment["code"]:  # edited since the launch: never resume this
                folder.note(environment=environment | {"code": code}, job=ticket["record"]["job"] | {"key": ""})
            lifecycle = Lifecycle(unpacked(ticket["config"]), catalogue)
            execute(ticket["settings"], catalogue, lifecycle, folder, Reporter(answer))
    except InputError as error:
        folder.refuse(error)


def main() -> None:
    for number in signal.Signals:
        if number.name in ("SIGINT", "SIGUSR1", "SIGUSR2"):  # a cluster warns all of a job's processes
            signal.signal(number, signal.SIG_IGN)
    setup_globals()  # Hydra's resolvers
    requests, answer = serve()
    faulthandler.enable()  # a crash leaves its Python stack in the job's output
    with suppress(OSError):  # when memory runs out, Linux should take a job and spare the sweep
        Path("/proc/self/oom_score_adj").write_bytes(b"1000")
    for ticket in requests:
        with _printing_to(Path(ticket["folder"], OUTPUT)):
            work(ticket, answer)
        answer({"stage": "done"})


@contextmanager
def _printing_to(file: Path) -> Iterator[None]:
    """Windows cannot move a file that is open, so it is let go after the job. A fatal error is shown in both places."""
    before = {stream: os.dup(stream) for stream in (1, 2)}
    with file.open("ab") as output:
        for stream in before:
            os.dup2(output.fileno(), stream)
    try:
        yield
    except Exception:
        traceback.print_exc()
        raise
    finally:
        for stream, saved in before.items():
            os.dup2(saved, stream)
            os.close(saved)
