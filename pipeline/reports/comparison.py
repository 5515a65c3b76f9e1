"""Runs as a grid of instances and solvers, and the solvers' ranking."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median
from typing import Any

import numpy as np

from pipeline.contracts import InputError
from pipeline.records import Run
from pipeline.records.run import spell
from pipeline.records.sweep import is_replay
from pipeline.reports.measures import COSTS, Array, Cost, paired_ratio, performance_ratios
from pipeline.reports.roles import Group, Settings, instances_of, matches, solvers_of
from pipeline.reports.text import listed

NOT_RUN = "not run"
MOST_SHOWN = 8
"""Solvers in a figure: more colours cannot be told apart."""


@dataclass
class Cell:
    """One solver's repeats on one instance. The instance is solved only if every repeat solved it."""

    runs: list[Run]

    def __post_init__(self) -> None:
        self.runs = [run for run in self.runs if run.status != "interrupted"] or self.runs

    @property
    def solved(self) -> bool:
        return bool(self.runs) and all(run.solved for run in self.runs)

    @property
    def status(self) -> str:
        return min(self.runs, key=lambda run: run.solved).status if self.runs else NOT_RUN

    def values(self, cost: Cost) -> list[float]:
        return [getattr(run, cost.key) for run in self.runs]

    def cost(self, cost: Cost) -> float:
        return median(self.values(cost)) if self.solved else np.nan

    def typical(self, cost: Cost) -> Run:
        """A repeat that failed, or else the median one."""
        ordered = sorted(self.runs, key=lambda run: (run.solved, getattr(run, cost.key)))
        return ordered[(len(ordered) - 1) // 2 if self.solved else 0]


@dataclass
class Standing:
    solver: Group
    solved: int
    unsolved: Counter[str]
    """The other instances, by status."""
    ratio: float
    """Its mean cost over that of the best solver of each instance, on the instances that it solved."""
    wins: int
    rank: int | None = None
    """None for a solver that solved nothing."""


class Comparison:
    def __init__(self, runs: Sequence[Run], by: Cost, baseline: Settings | None = None) -> None:
        self.runs, self.by, self.is_replay = runs, by, any(map(is_replay, runs))
        self.instances = instances_of(runs)
        self.solvers = solvers_of(runs, self.instances)
        instance_of = {id(run): instance for instance in self.instances for run in instance.runs}
        repeats = defaultdict(list)
        for solver in self.solvers:
            for run in solver.runs:
                repeats[instance_of[id(run)], solver].append(run)
        self.cells = {pair: Cell(own) for pair, own in repeats.items()}
        self._columns = {solver: place for place, solver in enumerate(self.solvers)}
        self.costs = {cost: self._matrix(cost) for cost in COSTS.values()}
        """For each cost, a row for each instance and a column for each solver."""
        self.ranking = self._rank()
        self.baseline = self._baseline(baseline)
        ran = [own.solver for own in self.ranking if any(run.status != "skipped" for run in own.solver.runs)]
        shown = dict.fromkeys([self.baseline, *ran])
        self.shown = sorted(list(shown)[:MOST_SHOWN], key=self._columns.__getitem__)
        """The baseline and the best of the others that ran, in the order of their jobs."""

    def cell(self, instance: Group, solver: Group) -> Cell:
        return self.cells.get((instance, solver)) or Cell([])

    def column(self, solver: Group, cost: Cost) -> Array:
        return self.costs[cost][:, self._columns[solver]]

    def in_common(self, solver: Group, other: Group) -> int:
        """How many instances both have solved."""
        return int(np.isfinite(self.column(solver, self.by) + self.column(other, self.by)).sum())

    def saving(self, solver: Group, cost: Cost) -> float:
        """In per cent of the baseline's mean, on the instances that both solved; NaN if that mean is zero."""
        own, base = self.column(solver, cost), self.column(self.baseline, cost)
        return 100 * (1 - paired_ratio(own, base, cost)) if (base[~np.isnan(own)] > 0).any() else np.nan

    def _matrix(self, cost: Cost) -> Array:
        rows = {instance: place for place, instance in enumerate(self.instances)}
        matrix = np.full((len(self.instances), len(self.solvers)), np.nan)
        for (instance, solver), cell in self.cells.items():
            matrix[rows[instance], self._columns[solver]] = cell.cost(cost)
        return matrix

    def _rank(self) -> list[Standing]:
        """By instances solved and only then by cost, so that failing fast never wins."""
        costs = self.costs[self.by]
        best, wins = np.fmin.reduce(costs, axis=1), (performance_ratios(costs, self.by.least) == 1).sum(axis=0)
        unsolved: dict[Group, Counter[str]] = defaultdict(Counter)
        for (_, solver), cell in self.cells.items():
            unsolved[solver][cell.status] += not cell.solved
        tried = Counter(solver for _, solver in self.cells)
        standings = []
        for solver, own, won in zip(self.solvers, costs.T, wins, strict=True):
            missed = unsolved[solver] + Counter({NOT_RUN: len(self.instances) - tried[solver]})
            solved = len(self.instances) - missed.total()
            standings.append(Standing(solver, solved, missed, paired_ratio(own, best, self.by), int(won)))
        standings.sort(key=_merit)
        ranks: dict[Any, int] = {}
        for place, standing in enumerate(standings, 1):
            standing.rank = ranks.setdefault(_merit(standing), place) if standing.solved else None
        return standings

    def _baseline(self, wanted: Settings | None) -> Group:
        """By default the first solver that solved anything."""
        if not wanted:
            return max(self.solvers, key=lambda solver: self.in_common(solver, solver) > 0)
        found = [solver for solver in self.solvers if matches(solver.settings, wanted)]
        if len(found) != 1:
            words = " ".join(f"{key}={spell(value)}" for key, value in wanted.items())
            names = listed([f"'{solver}'" for solver in found or self.solvers], 12)
            raise InputError(
                f"--baseline {words} fits {'several solvers' if found else 'none of the solvers'}: {names}"
            )
        return found[0]


def _merit(standing: Standing) -> tuple[int, float]:
    return -standing.solved, round(float(np.nan_to_num(standing.ratio, nan=np.inf, posinf=np.inf)), 12)
