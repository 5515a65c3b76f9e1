"""Where a solve's time goes, how much of it is left, and how much work has been counted.

Code that belongs to a phase runs under `with phase(name)`, or is marked `@timed(name)`. Each moment goes to the
innermost phase of the meter that is running, and to "other" outside them all. With no meter running they do nothing.

Work is counted in steps of about one multiplication with a sparse entry, which is near a nanosecond. Unlike time it is
the same in each run, so choices may rest on it.
"""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from functools import wraps
from typing import Literal, ParamSpec, TypeAlias, TypeVar, get_args

Phase: TypeAlias = Literal["presolve", "analysis", "factorization", "preconditioner", "products", "other"]
P = ParamSpec("P")
T = TypeVar("T")


class OutOfTime(Exception):
    """The time limit has passed, or would during the work that the message names."""


class Overspent(Exception):
    """The work would pass the meter's `allowance`."""


class Meter:
    def __init__(self, limit: float | None) -> None:
        self.limit = math.inf if limit is None else limit
        self.work, self.allowance = 0.0, math.inf
        self._origin, self._since = time.perf_counter(), 0.0
        self.phase: Phase = "other"
        self._spent: dict[Phase, float] = dict.fromkeys(get_args(Phase), 0.0)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._origin

    def check(self) -> None:
        if self.seconds > self.limit:
            raise OutOfTime

    @contextmanager
    def allowing(self, work: float) -> Iterator[None]:
        """Within it, `spend` raises `Overspent` once the total passes this."""
        self.allowance = work
        try:
            yield
        finally:
            self.allowance = math.inf

    @contextmanager
    def paused(self) -> Iterator[None]:
        reading = self.seconds
        try:
            with running(None):
                yield
        finally:
            self._origin = time.perf_counter() - reading

    def switch(self, name: Phase) -> Phase:
        """Enter a phase, and return the one that is left."""
        now, left = time.perf_counter() - self._origin, self.phase
        self._spent[left] += now - self._since
        self.phase, self._since = name, now
        return left

    def details(self) -> dict[str, float]:
        self.switch(self.phase)
        return {f"seconds.{name}": seconds for name, seconds in self._spent.items()}


_RUNNING: ContextVar[Meter | None] = ContextVar("meter", default=None)


@contextmanager
def running(meter: Meter | None) -> Iterator[None]:
    token = _RUNNING.set(meter)
    try:
        yield
    finally:
        _RUNNING.reset(token)


class phase:
    def __init__(self, name: Phase) -> None:
        self.name, self.meter = name, _RUNNING.get()

    def __enter__(self) -> None:
        if self.meter:
            self.outer = self.meter.switch(self.name)

    def __exit__(self, *error: object) -> None:
        if self.meter:
            self.meter.switch(self.outer)


def timed(name: Phase) -> Callable[[Callable[P, T]], Callable[P, T]]:
    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        @wraps(function)
        def in_phase(*args: P.args, **kwargs: P.kwargs) -> T:
            if (meter := _RUNNING.get()) is None or meter.phase == name:
                return function(*args, **kwargs)
            outer = meter.switch(name)
            try:
                return function(*args, **kwargs)
            finally:
                meter.switch(outer)

        return in_phase

    return decorate


def off_clock() -> AbstractContextManager[None]:
    """For an import that may compile kernels, where only the solve itself shows that they are needed."""
    meter = _RUNNING.get()
    return meter.paused() if meter else nullcontext()


def check_time() -> None:
    if meter := _RUNNING.get():
        meter.check()


def require_time(seconds: float, what: str) -> None:
    """Do not begin `what` if it takes at least `seconds`, and so could not end within the limit."""
    meter = _RUNNING.get()
    if meter and meter.seconds + seconds > meter.limit:
        raise OutOfTime(f"{what} would take at least {seconds:.2g} s")


def spend(work: float) -> None:
    if meter := _RUNNING.get():
        meter.work += work
        if meter.work > meter.allowance:
            raise Overspent


def work_left() -> float:
    meter = _RUNNING.get()
    return meter.allowance - meter.work if meter else math.inf
