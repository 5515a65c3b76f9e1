"""The solve's own time."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager


class OutOfTime(Exception):
    pass


class Clock:
    def __init__(self, limit: float | None) -> None:
        self.limit = math.inf if limit is None else limit
        self._origin = time.perf_counter()

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._origin

    def check(self) -> None:
        if self.seconds > self.limit:
            raise OutOfTime

    @contextmanager
    def paused(self) -> Iterator[None]:
        reading = self.seconds
        try:
            yield
        finally:
            self._origin = time.perf_counter() - reading
