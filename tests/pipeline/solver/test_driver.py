"""The driver's rules, with stages written here, and the list of stages in the record."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from composed import solver_for
from planted import planted

import pipeline
from pipeline import QP
from pipeline.contracts.stall import Stall
from pipeline.linalg.meter import OutOfTime
from pipeline.solver.recipes import Recipe
from pipeline.solver.stage import Outcome, Reason, Stage
from pipeline.verify.accuracy import Solution

PARABOLA = QP([-1.0], [[1.0]])


@dataclass
class Guess(Stage):
    name = "guess"

    x: float
    reason: Reason = Reason.CONVERGED

    def run(self, task, past):
        return Outcome(self.reason, best=task.measure(Solution(np.array([self.x]), np.empty(0), np.zeros(1))))


@dataclass
class Raises(Stage):
    name = "raises"

    error: type

    def run(self, task, past):
        raise self.error


def driven(*stages):
    solver = solver_for(PARABOLA, "presolve=false", "scaling=false", "time_limit=100")
    return replace(solver, recipes=[Recipe(stages)]).solve(PARABOLA)


@pytest.mark.parametrize(
    ("stages", "status", "x"),
    [
        ([Guess(1.0)], "optimal", 1.0),
        ([Guess(1.1)], "stalled", 1.1),  # no stage's word counts
        ([Guess(1.1, Reason.STALLED), Guess(5.0, Reason.UNCHANGED)], "stalled", 1.1),
        ([Guess(5.0, Reason.STALLED), Guess(1 + 1e-6, Reason.UNCHANGED)], "inaccurate", 1 + 1e-6),
        ([Guess(1.0), Raises(OutOfTime), Guess(1 + 1e-12)], "optimal", 1.0),
        ([Guess(1.1, Reason.STALLED), Raises(OutOfTime), Guess(1.0)], "time_limit", 1.1),
        ([Guess(1.1, Reason.STALLED), Raises(KeyboardInterrupt)], "interrupted", 1.1),
        ([Guess(1.1, Reason.RAY)], "stalled", 1.1),
    ],
)
def test_the_driver_keeps_the_best_point_and_gives_the_status(stages, status, x):
    result = driven(*stages)
    assert (result.status, list(result.x)) == (status, [x])


def listed(result):
    return [(stage["name"], stage["outcome"]) for stage in result.details["stages"]]


def test_the_record_lists_what_ran():
    qp = planted(1)[0]
    result = pipeline.solve(qp, "krylov=direct")
    assert listed(result) == [("interior", "converged"), ("polish", "polished")]
    assert [stage["outer_iterations"] for stage in result.details["stages"]] == [result.outer_iterations, 0]
    assert 0 < sum(stage["seconds"] for stage in result.details["stages"]) <= result.solve_seconds
    assert listed(pipeline.solve(qp)) == [("interior", "polished")]
    assert listed(pipeline.solve(QP([1.0], lower=0))) == [("trivial", "converged")]


def test_every_iteration_belongs_to_a_stage():
    result = pipeline.solve(planted(1)[0], "krylov=direct", "tol=1e-19")
    assert "rescale" in dict(listed(result))
    total = sum(stage["outer_iterations"] for stage in result.details["stages"])
    assert total == result.outer_iterations + result.details["search_iterations"] > result.outer_iterations


def test_a_stall_counts_from_the_last_record_that_mattered():
    stall = Stall(0.5, tol=1e-3)
    figures = [(1, 1), (0.9, 1), (0.6, np.inf), (0.4, 1), (1e-4, 1), (1e-9, 1), (1e-9, 0.1)]
    assert [stall.idle(*pair) for pair in figures] == [0, 1, 2, 0, 0, 1, 0]
