"""What a stage of a solve is given, and what it returns."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum, auto
from typing import Any, ClassVar, NamedTuple

import numpy as np

from pipeline.contracts import NLP, QP, Basis, Conflict, Vector
from pipeline.newton.clock import Clock
from pipeline.newton.directions import Newton
from pipeline.newton.point import Point
from pipeline.prepare.chain import Chain
from pipeline.solver.options import Options
from pipeline.solver.setup import Setup
from pipeline.verify import certificates
from pipeline.verify.accuracy import Candidate, Products, Solution, Verifier

Row = dict[str, float]
OnIteration = Callable[[Row], None] | None


class Reason(StrEnum):
    """Why a stage ended. The driver derives the status from it."""

    CONVERGED = auto()
    POLISHED = auto()
    INFEASIBLE = auto()
    RAY = auto()
    """With a feasible point, that proves the problem unbounded."""
    STALLED = auto()
    BREAKDOWN = auto()
    DEAD_END = auto()
    """At a saddle, a point of local infeasibility or a diverging iterate, which is no approximate solution."""
    WEAKER_TEST = auto()
    UNPROVED = auto()
    """The point may well be a solution, but one of its checks could not be completed."""
    MAX_ITER = auto()
    TIME_LIMIT = auto()
    NO_TIME_TO_FACTORIZE = auto()
    INTERRUPTED = auto()
    REPLAYED = auto()
    """It solved the Newton systems of another solve, and has no point of its own."""
    UNCHANGED = auto()
    """The solve stands as the earlier stages left it."""


SOLVED, FAILED = (Reason.CONVERGED, Reason.POLISHED), (Reason.STALLED, Reason.BREAKDOWN)
OUT_OF_TIME = (Reason.TIME_LIMIT, Reason.NO_TIME_TO_FACTORIZE)
STOPPED = (*OUT_OF_TIME, Reason.INTERRUPTED)


class Path(NamedTuple):
    """What interior point iterations leave for a polish, on the transformed problem."""

    setup: Setup
    newton: Newton
    latest: Sequence[Point]
    best: Point | None


@dataclass(frozen=True)
class Outcome:
    """Of one stage, or of several that the driver has combined."""

    reason: Reason = Reason.UNCHANGED
    message: str = ""
    certificate: Mapping[str, Vector] = field(default_factory=dict)
    best: Candidate | None = None
    feasible: Candidate | None = None
    """The first point that met the constraints."""
    history: list[Row] = field(default_factory=list)
    """If there is one, it becomes the result's."""
    counts: Counter[str] = field(default_factory=Counter)
    """The outer and inner iterations, products and solves that were spent."""
    details: Mapping[str, Any] = field(default_factory=dict)
    diagnostics: Mapping[str, Any] = field(default_factory=dict)
    is_exact: bool = True
    """Whether the last directions in `history` came from a factorization."""
    path: Path | None = None
    stages: tuple[dict[str, Any], ...] = ()
    basis: Basis | None = None
    conflict: Conflict | None = None


@dataclass(frozen=True)
class Task:
    """`problem` is the user's, `verifier.qp` the same as a minimization, and `chain.qp` that presolved and scaled.

    The methods take vectors of `chain.qp`, and check them on the original.
    """

    problem: QP | NLP
    verifier: Verifier
    chain: Chain
    setup: Setup
    clock: Clock
    start: Solution | None = None
    on_iteration: OnIteration = None
    negative_curvature: float = 0.0
    """By how much a Q that counts as convex misses being positive semidefinite."""
    on_note: Callable[[str], None] | None = None

    @property
    def options(self) -> Options:
        return self.setup.options

    def say(self, note: str) -> None:
        """Tell whoever watches the solve what it is doing, where there is no iteration to show."""
        if self.on_note:
            with self.clock.paused():
                self.on_note(note)

    def measure(self, solution: Solution, products: Products | None = None) -> Candidate:
        if self.chain.steps:
            solution, products = self.restore(solution), None
        return self.verifier.candidate(solution, products)

    def measure_primal(self, x: Vector) -> Candidate:
        return self.measure(Solution(x, np.zeros(self.chain.qp.m), np.zeros(x.size)))

    def infeasible(self, y: Vector, /) -> Outcome | None:
        """If y is near a Farkas certificate."""
        qp = self.chain.qp
        y = self.restore(Solution(np.zeros(qp.n), y, -(qp.A.T @ y)), homogeneous=True).y
        proof = certificates.farkas(self.verifier, y)
        return Outcome(Reason.INFEASIBLE, "a Farkas certificate was verified", proof) if proof else None

    def ray(self, d: Vector, /) -> Outcome | None:
        """If d is near a ray along which the objective falls."""
        proof = certificates.ray(self.verifier, self.chain.restore_primal(d, homogeneous=True))
        return Outcome(Reason.RAY, "the objective is unbounded along a verified ray", proof) if proof else None

    def restore(self, solution: Solution, homogeneous: bool = False) -> Solution:
        x, y, z = self.chain.restore(solution, homogeneous)
        return Solution(x, self.verifier.rows.admissible(y), self.verifier.variables.admissible(z))


class Stage(ABC):
    name: ClassVar[str]
    """As `details["stages"]` lists it."""

    @abstractmethod
    def run(self, task: Task, past: Outcome) -> Outcome | None:
        """`past` is what the earlier stages have reached. None means that this one does not apply."""
