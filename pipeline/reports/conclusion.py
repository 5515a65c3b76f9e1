"""The answer in words, with the reasons to doubt it."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pipeline.cli.terminal import count, tally
from pipeline.reports.comparison import NOT_RUN, Comparison, Standing
from pipeline.reports.measures import INNER, SECONDS, paired_ratio
from pipeline.reports.roles import Group
from pipeline.reports.text import listed, rounded

Sentence = tuple[str | Group, ...]
"""A page sets the names of solvers apart from the words around them."""

CLOSE = 1.1
"""A single timing may well be off by this factor."""


@dataclass
class Conclusion:
    headline: Sentence
    winner: Group | None
    reasons: list[Sentence]
    doubts: list[str]


def conclusion_of(comparison: Comparison) -> Conclusion:
    first, *others = comparison.ranking
    doubts = list(_doubts(comparison))
    if not first.solved:
        jobs = tally(Counter(run.status for run in comparison.runs))
        return Conclusion(
            ("No solver is best: none solved an instance",), None, [(f"The jobs ended as {jobs}.",)], doubts
        )
    total, only = len(comparison.instances), comparison.instances[0]
    solved = (
        f"It solved {first.solved:,} of {total:,} instances" if total > 1 else f"It solved the one instance ({only})"
    )
    if not others:
        return Conclusion(("Only one solver ran: ", first.solver), first.solver, [(f"{solved}.",)], doubts)
    tied = sum(other.rank == 1 for other in others)
    lead = f"{'Tied for best' if tied else 'Best'} by {comparison.by.name}: "
    solved += f" and was the cheapest on {first.wins:,}" * (total > 1)
    reasons = [(f"{solved}.",), *_against_baseline(comparison, first.solver)]
    if others[0].solver is not comparison.baseline or others[0].solved < first.solved or tied:
        reasons.append(_runner_up(comparison, first, others[0]))
    if first.solver.in_full:
        reasons.append((f"In full, the best is {first.solver.in_full}.",))
    headline: Sentence = (lead, first.solver, *[f" and {count(tied, 'other')}"] * bool(tied))
    return Conclusion(headline, first.solver, reasons, [*_closeness(comparison, first, others[0]), *doubts])


def _against_baseline(comparison: Comparison, winner: Group) -> Iterator[Sentence]:
    if winner is comparison.baseline:
        yield ("It is the baseline.",)
        return
    changes: dict[str, list[str]] = defaultdict(list)
    for cost in dict.fromkeys([comparison.by, INNER, SECONDS]):
        saving = comparison.saving(winner, cost)
        if np.isfinite(saving) and (cost is comparison.by or (comparison.column(winner, cost) > 0).any()):
            changes["saves" if saving >= 0 else "adds"].append(f"{abs(saving):,.1f} % in {cost.name}")
    if words := ", but ".join(f"{verb} {' and '.join(parts)}" for verb, parts in changes.items()):
        yield "Against the baseline, ", comparison.baseline, f", it {words}."


def _runner_up(comparison: Comparison, first: Standing, second: Standing) -> Sentence:
    by = comparison.by
    if not second.solved:
        return ("No other solver solved any.",)
    if second.rank == 1:
        return second.solver, " does as well."
    ratio = paired_ratio(comparison.column(second.solver, by), comparison.column(first.solver, by), by)
    facts = [f"solved {second.solved:,}"] * (second.solved < first.solved)
    if np.isfinite(ratio):
        same = comparison.in_common(first.solver, second.solver) == first.solved
        facts.append(f"needs {rounded(ratio)} times the {by.name}{'' if same else ' where both succeed'}")
    return "The next, ", second.solver, f", {' and '.join(facts) or 'solved other instances'}."


def _closeness(comparison: Comparison, first: Standing, second: Standing) -> Iterator[str]:
    """The lead is doubtful if the winner's worst repeats would lose to the best ones of the next."""
    if second.solved < first.solved or second.rank == 1:
        return
    by, cells = comparison.by, comparison.cells
    pairs = [(cells.get((own, first.solver)), cells.get((own, second.solver))) for own in comparison.instances]
    both = [
        (ours.values(by), theirs.values(by))
        for ours, theirs in pairs
        if ours and theirs and ours.solved and theirs.solved
    ]
    if not both:
        return
    worst, best = np.array([(max(ours), min(theirs)) for ours, theirs in both], float).T
    if any(len(ours) > 1 for ours, _ in both):
        if paired_ratio(best, worst, by) <= 1:
            yield "The lead is within the spread over repeats."
    elif by is SECONDS and paired_ratio(best, worst, by) < CLOSE:
        yield "The lead is small and each job was timed once: sweep.repeats=5 would show whether it holds."


def _doubts(comparison: Comparison) -> Iterator[str]:
    runs = comparison.runs
    if missing := sum(standing.unsolved[NOT_RUN] for standing in comparison.ranking):
        yield f"{count(missing, 'pairing')} of a solver and an instance did not run. Each counts as unsolved."
    if local := sum(run.status == "local" for run in runs):
        yield f"{count(local, 'run')} ended at a local minimum, which counts as solved: compare the objectives."
    if any({"tol", "termination"} & instance.adapted.keys() for instance in comparison.instances):
        yield "The solvers were not asked for the same accuracy, which favours the looser: compare their worst errors."
    if near := [run.error for run in runs if run.peer and run.status == "inaccurate"]:
        yield f"In {count(len(near), 'run')} a peer missed tol, by an error of up to {max(near):.1e}: that is unsolved."
    if comparison.by is not SECONDS and any(run.peer for run in runs):
        yield f"A peer's {comparison.by.name} are not like ours: only the time compares them."
    if comparison.by is not SECONDS and (comparison.costs[comparison.by] == 0).any():
        yield f"Some runs take no {comparison.by.name} at all, so this ranking leaves out their real cost."
    if comparison.by is not SECONDS and (names := [own.name for own in comparison.solvers if _factorizes(own)]):
        yield (
            f"Factorizations are not counted among the {comparison.by.name}, which flatters those that make them: "
            f"{listed(names, 3)}. --by solve_seconds counts all the work."
        )
    for key, noun in (("code", "versions of the code"), ("host", "machines")):
        if (kinds := len({run.environment.get(key) for run in runs})) > 1:
            yield f"The runs come from {kinds} {noun}."
    contents = Counter(path for path, _ in {item for run in runs for item in run.inputs.items()})
    if changed := sum(versions > 1 for versions in contents.values()):
        yield f"The content of {count(changed, 'input file')} changed between runs."


def _factorizes(solver: Group) -> bool:
    """The system itself or a preconditioner's matrix."""
    details = (item for run in solver.runs if run.solved for item in run.details.items())
    return any(value and key.endswith((".factorizations", "seconds.factorization")) for key, value in details)
