"""Work on a problem's matrices, kept from one solve for the next.

It is found again by comparing with the bytes of the arrays that it was made from, so it is never stale.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple, TypeVar

import numpy as np

from pipeline.contracts import QP, Matrix, Vector

T = TypeVar("T")
NEAR = 100
"""The factor by which a number may have changed, for work that depends only on its order of magnitude."""


class Kept(NamedTuple):
    name: str
    sources: Sequence[Any]
    value: Any
    sizes: Vector | None

    def is_from(self, sources: Sequence[Any], sizes: Vector | None) -> bool:
        if self.sources != sources:
            return False
        old = self.sizes
        return old is None or sizes is None or bool(np.all((sizes <= NEAR * old) & (old <= NEAR * sizes)))


class Memory:
    """Under each name, it holds what the latest solve that asked for that name made or used."""

    def __init__(self) -> None:
        self.earlier: list[Kept] = []
        self.latest: list[Kept] = []
        self.reused: list[str] = []

    @contextmanager
    def in_use(self) -> Iterator[None]:
        asked = {kept.name for kept in self.latest}
        self.earlier = self.latest + [kept for kept in self.earlier if kept.name not in asked]
        self.latest, self.reused = [], []
        token = _IN_USE.set(self)
        try:
            yield
        finally:
            _IN_USE.reset(token)


_IN_USE: ContextVar[Memory | None] = ContextVar("memory", default=None)


def recall(name: str, sources: Callable[[], Sequence[Any]], make: Callable[[], T], near: Sequence[Vector] = ()) -> T:
    """`make()`, or what it gave before for equal `sources`, arrays or numbers, and vectors `near` these in size."""
    if (memory := _IN_USE.get()) is None:
        return make()
    wanted = [source.tobytes() if isinstance(source, np.ndarray) else source for source in sources()]
    sizes = np.abs(np.concatenate(near)) if near else None
    if kept := next((kept for kept in memory.earlier if kept.name == name and kept.is_from(wanted, sizes)), None):
        memory.reused.append(name)
    memory.latest.append(kept := kept or Kept(name, wanted, make(), sizes))
    return kept.value


def arrays_of(M: Matrix) -> tuple[Any, ...]:
    return M.shape, M.indptr, M.indices, M.data


def matrices_of(qp: QP) -> tuple[Any, ...]:
    return *arrays_of(qp.Q), *arrays_of(qp.A)
