"""The solve's own time."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from pipeline.linalg.meter import Meter, OutOfTime, running

__all__ = ["Clock", "OutOfTime"]


class Clock(Meter):
    @contextmanager
    def paused(self) -> Iterator[None]:
        reading = self.seconds
        try:
            with running(None):
                yield
        finally:
            self._origin = time.perf_counter() - reading
