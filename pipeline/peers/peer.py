"""What a peer is asked, and what it answers."""

import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from importlib import metadata

from pipeline.contracts import QP, Component, Need, Status, Trait, Vector
from pipeline.newton.clock import Clock

FIRST_ORDER_ITERATIONS = 100_000
"""The limit for a first-order method that has neither a time limit nor `max_iter`."""


@dataclass
class Task:
    """`qp` is convex and minimizes. What is None is left to the peer."""

    qp: QP
    tol: float
    threads: int = 1
    time_limit: float | None = None
    max_iter: int | None = None
    presolve: bool | None = None
    scaling: bool | None = None
    seconds: float | None = None

    @property
    def most_first_order_iterations(self) -> int:
        usual = 10**9 if self.time_limit else FIRST_ORDER_ITERATIONS
        return usual if self.max_iter is None else max(self.max_iter, 1)

    @contextmanager
    def timed(self) -> Iterator[Clock]:
        """Around the set-up and the solve, so that converting the data is off the peer's clock."""
        clock = Clock(self.time_limit)
        try:
            yield clock
        finally:
            self.seconds = clock.seconds


@dataclass
class Answer:
    """A point with Qx + c − Aᵀy − z = 0. Without `y` it is taken to be zero, and `z` can always be left out."""

    x: Vector | None = None
    y: Vector | None = None
    z: Vector | None = None
    claim: Status = Status.OPTIMAL
    """How the peer says that it ended."""
    words: str = ""
    """The same, as the peer puts it."""
    iterations: int = 0
    products: int = 0


class Peer(Component, ABC):
    """A solver that runs in place of ours. Our verifier scores its answer."""

    needs: Collection[Need] = (Trait.ENTRIES,)
    needs_qp: bool = True
    """Cleared by a peer that reads a problem which is no QP from the structure that it `needs`."""
    package: str | None = None
    """What must be installed, by the name under which it is both installed and imported."""
    honours: Collection[str] = ()
    """Which of `max_iter`, `presolve` and `scaling` it reads from its task. The others are refused."""
    keeps_time: bool = False
    """Whether it stops at the time limit by itself. If not, it runs in a process that can be ended."""
    has_own_test: bool = True
    """Whether it stops by a test of its own, which may need a tighter tolerance to satisfy our verifier."""
    tol: float | None = None
    """A tolerance for that test, which is then never tightened."""

    @abstractmethod
    def solve(self, task: Task) -> Answer: ...

    def version(self) -> str | None:
        with suppress(metadata.PackageNotFoundError):
            return metadata.version(self.package) if self.package else None
        return None


class NoPeer(Component):
    """Our own solver, as when no peer is named. It lets one sweep hold both, as in peer=none,highs."""


CLAIMS = {
    "time": Status.TIME_LIMIT,
    "iter": Status.MAX_ITER,
    "interrupt|sigint": Status.INTERRUPTED,
    "dual.?infeasible|^unbounded": Status.UNBOUNDED,
    "infeasible": Status.INFEASIBLE,
    "almost|inaccurate|unknown": Status.INACCURATE,
    r"(?<!un)solved|optimal": Status.OPTIMAL,
    "progress": Status.STALLED,
}


def claim_in(words: str) -> Status:
    """Our name for a peer's status: that of the first pattern which fits."""
    return next((claim for pattern, claim in CLAIMS.items() if re.search(pattern, words, re.I)), Status.NUMERICAL_ERROR)
