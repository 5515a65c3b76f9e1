"""A child process that exchanges lines of JSON with its parent, and never outlives it."""

import gc
import json
import os
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from importlib import import_module
from types import ModuleType
from typing import Any

import psutil

Message = dict[str, Any]


def imported(name: str) -> ModuleType:
    """A module that stays for the life of the process, so the garbage collector need never walk what it defines."""
    if name not in sys.modules:
        gc.disable()
        try:
            import_module(name)
        finally:
            gc.freeze()
            gc.enable()
    return sys.modules[name]


class Died(Exception):
    def __init__(self, status: int) -> None:
        names = {-number: number.name for number in signal.Signals}
        super().__init__(f"was killed by {names[status]}" if status in names else f"exited with status {status}")


class Child:
    """A module's `main`, which calls `serve`. It has its own process group, so Ctrl-C reaches it only through us."""

    def __init__(self, module: str, environment: Mapping[str, str] | None = None) -> None:
        paths = os.pathsep.join(path or "." for path in sys.path)
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from pipeline.processes import imported; imported({module!r}).main()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={**(environment or os.environ), "PYTHONPATH": paths},
            process_group=0,
        )
        self._inbox: queue.Queue[Message | None] = queue.Queue()
        threading.Thread(target=self._listen, daemon=True).start()

    @property
    def alive(self) -> bool:
        return self.process.poll() is None

    def send(self, message: Message) -> None:
        assert self.process.stdin
        with suppress(OSError):  # `receive` reports its death
            self.process.stdin.write(json.dumps(message).encode() + b"\n")
            self.process.stdin.flush()

    def receive(self, timeout: float) -> Message | None:
        """The next message, or None if there is none in time. Raises `Died`."""
        try:
            message = self._inbox.get(timeout=timeout)
        except queue.Empty:
            if self.alive:  # if not, something that it forked may be holding the pipe open
                return None
            message = None
        if message is None:
            raise Died(self.process.wait())
        return message

    def resident_bytes(self) -> int:
        try:
            return psutil.Process(self.process.pid).memory_info().rss
        except psutil.Error:
            return 0

    @contextmanager
    def suspended(self) -> Iterator[None]:
        """If we are killed meanwhile, the system hangs up on the stopped child, whose group is then an orphan."""
        with suppress(psutil.Error):
            psutil.Process(self.process.pid).suspend()
        try:
            yield
        finally:
            with suppress(psutil.Error):
                psutil.Process(self.process.pid).resume()

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()
        assert self.process.stdin
        with suppress(OSError):
            self.process.stdin.close()

    def _listen(self) -> None:
        assert self.process.stdout
        with self.process.stdout as lines, suppress(ValueError):  # a last line may be cut short
            for line in lines:
                self._inbox.put(json.loads(line))
        self._inbox.put(None)


def serve() -> tuple[Iterator[Message], Callable[[Message], None]]:
    """In the child: the parent's messages, and a way to answer. What libraries print stays out of the pipe."""
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)
    inbox: queue.Queue[Message] = queue.Queue()

    def listen() -> None:
        try:
            for line in requests:
                inbox.put(json.loads(line))
        finally:
            os._exit(0)  # the parent has gone

    def answer(message: Message) -> None:
        answers.write(json.dumps(message).encode() + b"\n")
        answers.flush()

    threading.Thread(target=listen, daemon=True).start()
    return iter(inbox.get, None), answer


@contextmanager
def on_interrupt(handler: Any) -> Iterator[None]:
    """Handle Ctrl-C and SIGTERM with `handler` for a while. Only the main thread has signals."""
    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    before = {number: signal.signal(number, handler) for number in numbers}
    try:
        yield
    finally:
        for number, earlier in before.items():
            signal.signal(number, signal.SIG_DFL if earlier is None else earlier)
