"""A paper's claims, each put to a test on our runs: with our guesses at what the paper leaves open, and with others."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from statistics import fmean
from typing import Literal

from pipeline.cli.terminal import count
from pipeline.reports.comparison import Cell
from pipeline.reports.outcomes import FAILED, MEASURES, has_ended
from pipeline.reports.text import listed

HELD, NOT_HELD, DEPENDS, NOT_TESTED = "held", "did not hold", "depends on", "not tested"

Instances = Sequence[tuple[str, Mapping[str, Cell]]]
"""The name of each, with the runs of each solver. The first solver is the baseline."""


@dataclass(frozen=True)
class Evidence:
    """What one set of guesses says of a claim."""

    outcome: str
    values: dict[str, float]
    """The claim's measure, by instance."""
    failed: list[str]
    """The instances that have no value, because the solver failed where its baseline did not."""
    figure: str
    """The values in a few words."""


@dataclass(frozen=True)
class Verdict:
    claim: str
    test: str
    ours: Evidence
    others: dict[str, Evidence]
    """By their labels, such as "the noise: 5 %"."""
    overturning: list[str]
    """The labels of those that reverse our outcome."""
    sensitivity: str
    """Those in words, each with its figure; or else the range of the figures."""

    @property
    def outcome(self) -> str:
        guesses = dict.fromkeys(label.partition(": ")[0] for label in self.overturning)
        return f"{DEPENDS} {', '.join(guesses)}" if guesses else self.ours.outcome

    @property
    def finding(self) -> str:
        if self.ours.outcome == NOT_TESTED:
            return "The runs that it needs are not in this sweep."
        return f"The test: {self.test}. With our guesses: {self.ours.figure}. With others: {self.sensitivity}."


@dataclass(frozen=True)
class Claim:
    """That a measure of a solver lies within bounds: on each instance of a table, or in the mean over them."""

    says: str
    table: str
    solver: str
    measure: str
    of: Literal["each", "mean"] = "each"
    """With `each`, a failed run counts against a comparison. A mean is over the runs that did not fail."""
    at_least: float = -math.inf
    at_most: float = math.inf
    against: str | None = None
    """The baseline, if that is not the table's first solver."""
    against_row: str | None = None
    """Or the same solver on this instance."""
    rows: Sequence[str] | None = None
    """The instances that it speaks of, if not all."""
    unless_above: Mapping[str, float] = field(default_factory=dict)
    """An instance counts only if each of these measures is known there, and within its bound."""

    def verdict(self, instances: Instances, with_other_guesses: Mapping[str, Instances] | None = None) -> Verdict:
        """Another guess may have run on fewer instances, so it must also reverse our outcome on those alone."""
        ours = self.evidence(instances)
        found = {label: self.evidence(own) for label, own in (with_other_guesses or {}).items()}
        others = {label: own for label, own in found.items() if own.outcome != NOT_TESTED}
        overturning = [
            label
            for label, own in others.items()
            if {ours.outcome, own.outcome} == {HELD, NOT_HELD}
            and replace(self, rows=[*own.values, *own.failed]).evidence(instances).outcome == ours.outcome
        ]
        return Verdict(self.says, self._test(), ours, others, overturning, self._sensitivity(others, overturning))

    def evidence(self, instances: Instances) -> Evidence:
        """An instance counts if the solver ran on it, and the baseline, where there is one, did not fail."""
        measure, values, failed = MEASURES[self.measure], {}, []
        for name, cells in instances:
            own, base = cells[self.solver], cells[self.against or next(iter(cells))]
            if self.against_row:
                base = dict(instances).get(self.against_row, {}).get(self.solver, Cell([]))
            is_within = all(MEASURES[key](own, base) <= bound for key, bound in self.unless_above.items())
            if not is_within or (self.rows and name not in self.rows):
                continue
            if not math.isnan(value := measure(own, base)):
                values[name] = value
            elif measure.against and own.runs and has_ended(base) and not has_ended(own):
                failed.append(name)
        if not (values or failed):
            return Evidence(NOT_TESTED, {}, [], "")
        holds = bool(values) and all(self.at_least <= value <= self.at_most for value in self._tested(values))
        outcome = HELD if holds and (self.of == "mean" or not failed) else NOT_HELD
        figures = [self._figure(values)] if values else []
        figures += [f"failed on {_listed(failed)}"] if failed else []
        return Evidence(outcome, values, failed, ", and ".join(figures))

    def _figure(self, values: Mapping[str, float]) -> str:
        if self.measure == FAILED:
            failed = [name for name, value in values.items() if value]
            return f"failed on {len(failed)} of {len(values)}" + f": {_listed(failed)}" * (
                0 < len(failed) < len(values)
            )
        where = count(len(values), "instance") if len(values) > 1 else next(iter(values))
        return f"{self._span(self._tested(values))} on {where}"

    def _sensitivity(self, others: Mapping[str, Evidence], overturning: Sequence[str]) -> str:
        if overturning:
            reversals = "; ".join(f"{label} ({others[label].figure})" for label in overturning)
            return f"{others[overturning[0]].outcome} with {reversals}"
        if not (found := [own.values for own in others.values() if own.values]):
            return "always failed" if others else "not tested"
        if self.measure == FAILED:
            return f"failed on {self._span([fmean(own.values()) for own in found])} %"
        return self._span([value for own in found for value in self._tested(own)])

    def _tested(self, values: Mapping[str, float]) -> list[float]:
        return [fmean(values.values())] if values and self.of == "mean" else list(values.values())

    def _span(self, numbers: Sequence[float]) -> str:
        ends = (format(value, MEASURES[self.measure].form) for value in (min(numbers), max(numbers)))
        return " to ".join(dict.fromkeys(ends))

    def _test(self) -> str:
        rival = self.against or self.against_row
        bounds = {"≥": self.at_least, "≤": self.at_most}
        wanted = " and ".join(f"{sign} {bound:g}" for sign, bound in bounds.items() if math.isfinite(bound))
        subject = f"“{self.solver}”{f' against “{rival}”' if rival else ''}"
        return f"{subject}, {'mean ' * (self.of == 'mean')}{self.measure} {wanted}"


def _listed(names: Sequence[str]) -> str:
    return listed([f"({name})" if "," in name else name for name in names], 3)
