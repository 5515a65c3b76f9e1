"""Work on a problem's matrices, kept from one solve for the next.

It is found again by comparing with copies of the arrays that it was made from, so it is never stale.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple, TypeVar

import numpy as np

from pipeline.contracts import Matrix

T = TypeVar("T")


class Kept(NamedTuple):
    name: str
    sources: Sequence[Any]
    value: Any

    def is_from(self, sources: Sequence[Any]) -> bool:
        return all(np.array_equal(a, b) for a, b in zip(self.sources, sources, strict=True))


class Memory:
    """It holds only what the latest solve made or used."""

    def __init__(self) -> None:
        self.earlier: list[Kept] = []
        self.latest: list[Kept] = []
        self.reused: list[str] = []

    @contextmanager
    def in_use(self) -> Iterator[None]:
        self.earlier, self.latest, self.reused = self.latest or self.earlier, [], []
        token = _IN_USE.set(self)
        try:
            yield
        finally:
            _IN_USE.reset(token)


_IN_USE: ContextVar[Memory | None] = ContextVar("memory", default=None)


def recall(name: str, sources: Callable[[], Sequence[Any]], make: Callable[[], T]) -> T:
    """`make()`, or what it gave in the last solve for equal `sources`: arrays or numbers."""
    if (memory := _IN_USE.get()) is None:
        return make()
    wanted = sources()
    if kept := next((kept for kept in memory.earlier if kept.name == name and kept.is_from(wanted)), None):
        memory.reused.append(name)
    memory.latest.append(kept := kept or Kept(name, [np.copy(source) for source in wanted], make()))
    return kept.value


def arrays_of(M: Matrix) -> tuple[Any, ...]:
    return M.shape, M.indptr, M.indices, M.data
