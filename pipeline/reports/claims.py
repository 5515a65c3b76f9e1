"""A paper's claims, each put to a test on our runs."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from statistics import fmean
from typing import Literal

from pipeline.cli.terminal import count
from pipeline.reports.comparison import Cell
from pipeline.reports.outcomes import FAILED, MEASURES, has_ended
from pipeline.reports.text import listed

HELD, NOT_HELD, NOT_TESTED = "held", "did not hold", "not tested"


@dataclass(frozen=True)
class Verdict:
    claim: str
    outcome: str
    finding: str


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
    """An instance is left out if one of these measures exceeds its bound there."""

    def verdict(self, instances: Sequence[tuple[str, Mapping[str, Cell]]]) -> Verdict:
        """An instance counts if the solver ran on it, and the baseline, where there is one, did not fail."""
        measure, values, failed = MEASURES[self.measure], [], []
        for name, cells in instances:
            own, base = cells[self.solver], cells[self.against or next(iter(cells))]
            if self.against_row:
                base = dict(instances).get(self.against_row, {}).get(self.solver, Cell([]))
            is_left_out = any(MEASURES[key](own, base) > bound for key, bound in self.unless_above.items())
            if is_left_out or (self.rows and name not in self.rows):
                continue
            if not math.isnan(value := measure(own, base)):
                values.append((name, value))
            elif measure.against and own.runs and has_ended(base) and not has_ended(own):
                failed.append(name)
        if not (values or failed):
            return Verdict(self.says, NOT_TESTED, "The runs that it needs are not in this sweep.")
        holds, finding = self._judge(values) if values else (False, "")
        if failed:
            holds &= self.of == "mean"
            finding += f" “{self.solver}” failed on {_listed(failed)}."
        return Verdict(self.says, HELD if holds else NOT_HELD, finding.strip())

    def _judge(self, values: Sequence[tuple[str, float]]) -> tuple[bool, str]:
        numbers, rival = [value for _, value in values], self.against or self.against_row
        holds = self._within(fmean(numbers)) if self.of == "mean" else all(map(self._within, numbers))
        among = count(len(values), "instance") if len(values) > 1 else values[0][0]
        if self.measure == FAILED:
            if not (failed := [name for name, value in values if value]):
                return holds, f"“{self.solver}” did not fail on {'any of ' * (len(values) > 1)}{among}."
            share = f"{len(failed)} of {among} ({fmean(numbers):.0f} %): " if len(values) > 1 else ""
            return holds, f"“{self.solver}” failed on {share}{_listed(failed)}."
        bounds = {"at least": self.at_least, "at most": self.at_most}
        wanted = " and ".join(f"{word} {bound:g}" for word, bound in bounds.items() if math.isfinite(bound))
        subject = f"“{self.solver}”{f' against “{rival}”' if rival else ''}, {self.measure}"
        if self.of == "mean" and len(values) > 1:
            return holds, f"{subject}: {fmean(numbers):.3g} on average over {among}; the test is {wanted}."
        ends = dict.fromkeys(format(value, MEASURES[self.measure].form) for value in (min(numbers), max(numbers)))
        outside = [name for name, value in values if not self._within(value)]
        missed = f", missed on {_listed(outside)}" if 0 < len(outside) < len(values) else ""
        return holds, f"{subject}: {' to '.join(ends)} on {among}; the test is {wanted}{missed}."

    def _within(self, value: float) -> bool:
        return self.at_least <= value <= self.at_most


def _listed(names: Sequence[str]) -> str:
    return listed([f"({name})" if "," in name else name for name in names], 8)
