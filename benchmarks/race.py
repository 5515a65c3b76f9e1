"""One model under every solver in turn, each in a process of its own, and the file that keeps the results."""

import csv
import math
from dataclasses import dataclass, fields
from functools import partial
from pathlib import Path

from benchmarks import peers
from benchmarks.peers import Outcome
from pipeline import QP
from pipeline.peers import Peer
from pipeline.peers.conic import SCS, Clarabel
from pipeline.peers.highs import HiGHS
from pipeline.peers.pdlp import PDLP
from pipeline.peers.piqp import PIQP

TOL, DEFAULT_TOL, ACCURACY = 1e-6, 1e-8, 1e-5
OURS, OURS_DEFAULT = "ours", "ours-1e-8"
PEERS: dict[str, Peer] = {
    "simplex": HiGHS("simplex"),
    "IPX": HiGHS("ipx"),
    "HiPO": HiGHS("hipo"),
    "hipdlp": HiGHS("hipdlp"),
    "PDLP": PDLP(),
    "PDLP-presolve": PDLP(),
    "PIQP": PIQP(),
    "Clarabel": Clarabel(),
    "SCS": SCS("cpu_indirect"),
    "SCS-direct": SCS("auto"),
}
RIVALS = {
    "LP": ["IPX", "simplex", "HiPO", "PDLP", "PDLP-presolve", "hipdlp"],
    "QP": ["PIQP", "Clarabel", "HiPO", "SCS-direct", "SCS", "PDLP"],
}
MIN_CUTOFF_SECONDS = 1.0


@dataclass
class Entry:
    """One solver on one model. A failure counts as the limit, and a solve that was cut off as the time that it had."""

    outcome: Outcome
    reference: float
    """NaN if no optimum is known. The solver is then taken at its word."""
    limit: float
    allowed: float = math.inf

    @property
    def is_right(self) -> bool:
        return self.outcome.optimal if math.isnan(self.reference) else self.outcome.matches(self.reference, ACCURACY)

    @property
    def solved(self) -> bool:
        return self.is_right and self.outcome.seconds <= self.limit

    @property
    def is_cut_off(self) -> bool:
        return not self.solved and self.allowed < self.limit and self.outcome.seconds >= self.allowed

    @property
    def seconds(self) -> float:
        return self.outcome.seconds if self.solved else self.allowed if self.is_cut_off else self.limit

    def __str__(self) -> str:
        run = self.outcome
        if self.solved or self.is_cut_off:
            return f"{'> ' * self.is_cut_off}{self.seconds:.3g}"
        if run.seconds >= self.limit:
            return "–"
        error = abs(run.objective - self.reference) / (1 + abs(self.reference))
        off = "" if math.isnan(error) else f", off by {error:.1e}"
        return f"({run.seconds:.3g}: {'says optimal' if run.optimal else run.status}{off})"


Row = dict[str, Entry]
"""By solver."""
Results = dict[tuple[str, str], Row]
"""By the model's name and kind."""


@dataclass
class Race:
    solvers: list[str]
    threads: int = 1
    limit: float = 60
    cutoff: float = math.inf
    """No peer gets more than this multiple of our time."""
    in_full: tuple[str, ...] = ()
    """The peers that go on when they are behind the best."""

    def run(self, qp: QP, reference: float, earlier: Row) -> Row:
        """`qp` must minimize. The peers that did best in the `earlier` race go first, and set the time to beat."""
        tolerances = {OURS: TOL, OURS_DEFAULT: DEFAULT_TOL}
        ours = {name: self._ours(qp, tol) for name, tol in tolerances.items() if name in self.solvers}
        if math.isnan(reference):  # our verifier has checked whatever we call optimal
            reference = next((run.objective for run in reversed(ours.values()) if run.optimal), math.nan)
        row = {name: Entry(run, reference, self.limit) for name, run in ours.items()}
        best = most = self.limit
        if OURS in row:
            best = most = min(self.limit, max(self.cutoff * row[OURS].seconds, MIN_CUTOFF_SECONDS))
        seconds = {name: entry.seconds for name, entry in earlier.items() if entry.solved}
        for name in sorted(self._rivals(qp), key=lambda name: seconds.get(name, math.inf)):
            row[name] = self._peer(name, qp, reference, most if name in self.in_full else best)
            best = min(best, row[name].seconds)
        return row

    def _rivals(self, qp: QP) -> list[str]:
        named = [name for name in RIVALS[kind_of(qp)] if name in self.solvers]
        return [name for name in named if qp.facts().issuperset(PEERS[name].needs)]

    def _ours(self, qp: QP, tol: float) -> Outcome:
        solve = partial(peers.whole_call, qp, threads=self.threads, tol=tol, time_limit=self.limit)
        return peers.isolated(solve, self.limit)

    def _peer(self, name: str, qp: QP, reference: float, allowed: float) -> Entry:
        """One that stops early without the optimum tries a tighter tolerance, and only that try is counted."""
        for tol in (TOL, DEFAULT_TOL):
            run = peers.killed_on_time(PEERS[name], qp, self.threads, tol, allowed, name.endswith("presolve") or None)
            entry = Entry(run, reference, self.limit, allowed)
            if entry.solved or run.seconds >= allowed:
                break
        return entry


def kind_of(qp: QP) -> str:
    return "LP" if qp.is_linear else "QP"


OF_OUTCOME = [field.name for field in fields(Outcome)]
COLUMNS = ["name", "kind", "solver", *OF_OUTCOME, "reference", "limit", "allowed"]


def append(path: Path, model: tuple[str, str], row: Row) -> None:
    with path.open("a", newline="") as file:
        lines = [[*model, s, *vars(e.outcome).values(), e.reference, e.limit, e.allowed] for s, e in row.items()]
        csv.writer(file).writerows(lines if file.tell() else [COLUMNS, *lines])


def read(path: Path | None) -> Results:
    results: Results = {}
    for line in csv.DictReader(path.read_text().splitlines() if path and path.exists() else ()):
        objective, seconds, gigabytes, *terms = (
            float(line[key]) for key in ("objective", "seconds", "gigabytes", "reference", "limit", "allowed")
        )
        run = Outcome(line["optimal"] == "True", objective, seconds, int(line["iterations"]), line["status"], gigabytes)
        results.setdefault((line["name"], line["kind"]), {})[line["solver"]] = Entry(run, *terms)
    return results
