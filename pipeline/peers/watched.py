"""Peers whose iterates we see, so that they stop by our own measure of accuracy."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

from pipeline.contracts import Status, Vector
from pipeline.newton.clock import Clock
from pipeline.peers.peer import Answer, Peer, Task

PATIENCE = 1_000_000
"""Iterations, where there is no time limit."""


class Finished(Exception):
    """Ends a library's loop from within."""


@dataclass
class Race:
    task: Task
    clock: Clock
    goal: float | None
    iterations: int = 0
    products: int = 0
    point: Vector | None = None

    def visit(self, point: Vector, objective: float, error: float = math.inf) -> None:
        """Note an iterate, and raise `Finished` if it is the last."""
        task, self.point = self.task, point
        self.iterations += 1
        most = (math.inf if task.time_limit else PATIENCE) if task.max_iter is None else task.max_iter
        if error <= task.tol:
            raise Finished(Status.OPTIMAL, "that it has converged")
        if self.goal is not None and objective <= self.goal:
            raise Finished(Status.INACCURATE, "that it has reached peer.goal")
        if self.clock.seconds > self.clock.limit:
            raise Finished(Status.TIME_LIMIT, "that its time is up")
        if self.iterations >= most:
            raise Finished(Status.MAX_ITER, "that it has used up its iterations")


class Watched(Peer):
    honours, keeps_time, has_own_test = ("max_iter",), True, False
    goal: float | None

    def solve(self, task: Task) -> Answer:
        verifier = self.prepare(task)
        with task.timed() as clock:
            race = Race(task, clock, self.goal)
            try:
                self.run(verifier, race)
                claim, words = Status.STALLED, "that it can make no more progress"
            except Finished as end:
                claim, words = end.args
        x = None if race.point is None else self.solution(race.point)
        return Answer(x, claim=claim, words=words, iterations=race.iterations, products=race.products)

    @abstractmethod
    def prepare(self, task: Task) -> Any:
        """What measures its iterates, made off the clock."""

    @abstractmethod
    def run(self, verifier: Any, race: Race) -> None:
        """It returns only if it has no further step."""

    def solution(self, point: Vector) -> Vector:
        return point
