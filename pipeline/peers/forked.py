"""A call in a process of its own, for a library that cannot be stopped."""

import multiprocessing
import signal
from collections.abc import Callable
from typing import Any, TypeVar

from pipeline.contracts import InputError

T = TypeVar("T")


def forked(call: Callable[[], T], seconds: float) -> T:
    """What `call` returns or raises. After `seconds` it is `TimeoutError`, and after a crash `ChildProcessError`."""
    if "fork" not in multiprocessing.get_all_start_methods():
        raise InputError("time_limit cannot take effect with this peer, which only a system with fork can stop")
    context = multiprocessing.get_context("fork")
    inbox, outbox = context.Pipe(duplex=False)

    def report() -> None:
        signal.signal(signal.SIGALRM, signal.SIG_DFL)  # the child ends itself, so also if its parent is killed
        signal.setitimer(signal.ITIMER_REAL, seconds)
        outcome: tuple[Any, Exception | None]
        try:
            outcome = call(), None
        except Exception as error:
            outcome = None, error
        signal.setitimer(signal.ITIMER_REAL, 0)
        outbox.send(outcome)

    child = context.Process(target=report)
    child.start()
    outbox.close()
    try:
        value, error = inbox.recv()
    except EOFError:
        child.join()
        kind = TimeoutError if child.exitcode == -signal.SIGALRM else ChildProcessError
        raise kind(f"its process ended with the code {child.exitcode}") from None
    finally:
        child.kill()
        child.join()
        inbox.close()
    if error:
        raise error
    return value
