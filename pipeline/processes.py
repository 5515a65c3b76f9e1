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
INTERRUPT = {"signal": "SIGINT"}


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
    def __init__(self, status: int, last_error: str = "") -> None:
        names = {-number: number.name for number in signal.Signals}
        ending = f"was killed by {names[status]}" if status in names else f"exited with status {status}"
        super().__init__(f"{ending} ({last_error})" if last_error and status > 0 else ending)


class Child:
    """A module's `main`, which calls `serve`. It has its own process group, so Ctrl-C reaches it only through us."""

    def __init__(self, module: str, environment: Mapping[str, str] | None = None) -> None:
        paths = os.pathsep.join(path or "." for path in sys.path)
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from pipeline.processes import imported; imported({module!r}).main()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env={**(environment or os.environ), "PYTHONPATH": paths},
            process_group=0,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # the same, on Windows
        )
        self._last_error = b""
        self._errors = threading.Thread(target=self._keep_last_error, daemon=True)
        self._errors.start()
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
            status = self.process.wait()
            self._errors.join(1)
            raise Died(status, self._last_error.decode(errors="replace"))
        return message

    def interrupt(self) -> None:
        """Windows cannot send SIGINT to one process, so there the child raises it itself."""
        if sys.platform == "win32":
            self.send(INTERRUPT)
        else:
            self.process.send_signal(signal.SIGINT)

    def resident_bytes(self) -> int:
        try:
            return self._interpreter().memory_info().rss
        except psutil.Error:
            return 0

    @contextmanager
    def suspended(self) -> Iterator[None]:
        """If we are killed meanwhile, the system hangs up on the stopped child, whose group is then an orphan."""
        with suppress(psutil.Error):
            self._interpreter().suspend()
        try:
            yield
        finally:
            with suppress(psutil.Error):
                self._interpreter().resume()

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()
        assert self.process.stdin
        with suppress(OSError):
            self.process.stdin.close()

    def _interpreter(self) -> psutil.Process:
        """In a virtual environment on Windows, python.exe only starts the real one."""
        started = psutil.Process(self.process.pid)
        inner = started.children() if sys.platform == "win32" and sys.prefix != sys.base_prefix else ()
        return next((each for each in inner if each.name().lower().startswith("python")), started)

    def _keep_last_error(self) -> None:
        assert self.process.stderr
        with self.process.stderr as lines:
            for line in lines:
                self._last_error = line.strip() or self._last_error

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
                if (message := json.loads(line)) == INTERRUPT:
                    signal.raise_signal(signal.SIGINT)
                else:
                    inbox.put(message)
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
