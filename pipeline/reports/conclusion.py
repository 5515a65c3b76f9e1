"""The answer in words, with the reasons to doubt it."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from pipeline.cli.terminal import count, tally
from pipeline.reports.comparison import NOT_RUN, Cell, Comparison, Standing
from pipeline.reports.fairness import unnamed_differences
from pipeline.reports.measures import INNER, OUTER, PRODUCTS, SECONDS, Cost, paired_ratio, shifted_geometric_mean
from pipeline.reports.roles import Group
from pipeline.reports.text import listed, rounded

Sentence = tuple[str | Group, ...]
"""A page sets the names of solvers apart from the words around them."""

NOISE, NOISE_SECONDS = 0.05, 0.0025
"""A single timing may well be off, either way, by this share and these seconds more."""


@dataclass
class Conclusion:
    headline: Sentence
    winner: Group | None
    reasons: list[Sentence]
    doubts: list[str]
    tied: list[Group] = field(default_factory=list)
    """The leading solvers, if their times are too close to call a winner."""


def conclusion_of(comparison: Comparison) -> Conclusion:
    first, *others = comparison.ranking
    doubts = [*unnamed_differences(comparison), *_doubts(comparison)]
    if not first.solved:
        jobs = tally(Counter(run.status for run in comparison.runs))
        return Conclusion(
            ("No solver is best: none solved an instance",), None, [(f"The jobs ended as {jobs}.",)], doubts
        )
    total, only = len(comparison.instances), comparison.instances[0]
    solved = (
        f"It solved {first.solved:,} of {total:,} instances" if total > 1 else f"It solved the one instance ({only})"
    )
    if comparison.is_replay:
        solved = "It solved all the reference's Newton systems" + f" of {first.solved:,} of {total:,} instances" * (
            total > 1
        )
    if not others:
        return Conclusion(("Only one solver ran: ", first.solver), first.solver, [(f"{solved}.",)], doubts)
    close = [other for other in others if _is_within_noise(comparison, first, other)]
    if close and comparison.by is SECONDS:
        return _undecided(comparison, [own.solver for own in (first, *close)], doubts)
    if any(other.rank != 1 for other in close):
        doubts.insert(0, "The lead is within the spread over repeats.")
    tied = sum(other.rank == 1 for other in others)
    lead = f"{'Tied for best' if tied else 'Best'} by {comparison.by.name}: "
    solved += f" and was the cheapest on {first.wins:,}" * (total > 1)
    reasons = [(f"{solved}.",), *_against_baseline(comparison, first.solver)]
    if others[0].solver is not comparison.baseline or others[0].solved < first.solved or tied:
        reasons.append(_runner_up(comparison, first, others[0]))
    if first.solver.in_full:
        reasons.append((f"In full, the best is {first.solver.in_full}.",))
    headline: Sentence = (lead, first.solver, *[f" and {count(tied, 'other')}"] * bool(tied))
    return Conclusion(headline, first.solver, reasons, doubts)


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


def _is_within_noise(comparison: Comparison, first: Standing, other: Standing) -> bool:
    """Whether the leader at its worst would lose to the other at its best."""
    by = comparison.by
    pairs = [(comparison.cell(own, first.solver), comparison.cell(own, other.solver)) for own in comparison.instances]
    both = [(ours, theirs) for ours, theirs in pairs if ours.solved and theirs.solved]
    if other.solved < first.solved or not both:
        return False
    ends = [(_range(ours, by, len(both))[1], _range(theirs, by, len(both))[0]) for ours, theirs in both]
    worst, best = np.array(ends, float).T
    return paired_ratio(best, worst, by) <= 1


def _range(cell: Cell, cost: Cost, instances: int) -> tuple[float, float]:
    """Over the repeats, or as far as a single timing is to be trusted. Its errors average out over the instances."""
    values = cell.values(cost)
    noise = (NOISE * values[0] + NOISE_SECONDS) / instances**0.5 if cost is SECONDS and len(values) == 1 else 0
    return max(min(values) - noise, 0), max(values) + noise


def _undecided(comparison: Comparison, tied: list[Group], doubts: list[str]) -> Conclusion:
    first, second, *more = tied
    names: Sentence = (first, ", ", second, f" and {len(more):,} more") if more else (first, " and ", second)
    is_repeated = all(len(cell.runs) > 1 for (_, solver), cell in comparison.cells.items() if solver in tied)
    noise = (
        "the spread over repeats" if is_repeated else "the noise of a single timing; sweep.repeats=5 would tell more"
    )
    reasons = [(f"Their times are within {noise}.",), *_by_counts(comparison, tied)]
    return Conclusion(("No winner by solve time between ", *names), None, reasons, doubts, tied)


def _by_counts(comparison: Comparison, tied: list[Group]) -> Iterator[Sentence]:
    """Only a count that each of them has compares them: a factorization has no inner iterations."""
    if any(solver.is_peer for solver in tied):
        yield ("A peer's counts are not comparable with ours, so they cannot decide.",)
        return
    leads = defaultdict(list)
    for cost in (INNER, PRODUCTS, OUTER):
        counts = np.column_stack([comparison.column(solver, cost) for solver in tied])
        counts = counts[~np.isnan(counts).any(axis=1)]
        means = np.array([shifted_geometric_mean(column, cost.shift) for column in counts.T])
        least, next_least = np.sort(means)[:2]
        if 0 < least < next_least:
            leads[tied[means.argmin()]].append(f"{cost.name} ({least:,.0f} against {next_least:,.0f})")
    for solver, words in leads.items():
        yield "By counts, ", solver, f" wins on {' and '.join(words)}."
    if not leads:
        yield ("No one of them wins on counts either.",)


def _doubts(comparison: Comparison) -> Iterator[str]:
    runs = comparison.runs
    if missing := sum(standing.unsolved[NOT_RUN] for standing in comparison.ranking):
        yield f"{count(missing, 'pairing')} of a solver and an instance did not run. Each counts as unsolved."
    if capped := list(filter(None, map(_capped, comparison.solvers))):
        yield f"Some inner solves ended at krylov.max_iter: {listed(capped, 3)}."
    if comparison.is_replay:
        yield from _unlike_systems(comparison)
    if local := sum(run.status == "local" for run in runs):
        yield f"{count(local, 'run')} ended at a local minimum, which counts as solved: compare the objectives."
    if any({"tol", "termination"} & instance.adapted.keys() for instance in comparison.instances):
        yield "The solvers were not asked for the same accuracy, which favours the looser: compare their worst errors."
    if near := [run.error for run in runs if run.peer and run.status == "inaccurate"]:
        yield f"In {count(len(near), 'run')} a peer missed tol, by an error of up to {max(near):.1e}: that is unsolved."
    if comparison.by is not SECONDS and any(run.peer for run in runs):
        yield f"A peer's {comparison.by.name} are not comparable with ours: only the time compares them."
    if comparison.by is not SECONDS and (comparison.costs[comparison.by] == 0).any():
        yield f"Some runs take no {comparison.by.name} at all, so this ranking leaves out their real cost."
    if comparison.by is not SECONDS and (names := [own.name for own in comparison.solvers if _factorizes(own)]):
        yield (
            f"Factorizations are not counted among the {comparison.by.name}, which favours the solvers that make them: "
            f"{listed(names, 3)}. --by solve_seconds counts all the work."
        )
    for key, noun in (("code", "versions of the code"), ("host", "machines")):
        if (kinds := len({run.environment.get(key) for run in runs})) > 1:
            yield f"The runs come from {kinds} {noun}."
    contents = Counter(path for path, _ in {item for run in runs for item in run.inputs.items()})
    if changed := sum(versions > 1 for versions in contents.values()):
        yield f"The content of {count(changed, 'input file')} changed between runs."


def _capped(solver: Group) -> str:
    capped, solves = (sum(run.details.get(key, 0) for run in solver.runs) for key in ("capped_solves", "inner_solves"))
    return f"{capped:,} of {solves:,} with {solver}" if capped else ""


def _unlike_systems(comparison: Comparison) -> Iterator[str]:
    for instance in comparison.instances:
        if len({run.history[-1]["mu"] for run in instance.runs if run.solved}) > 1:
            yield f"The runs on {instance} come from several references, and so met different systems."
    for solver in comparison.solvers:
        if any(run.details.get("regularization_raises") for run in solver.runs):
            yield f"{solver} broke down on some systems, and solved them with more regularization than the others."


def _factorizes(solver: Group) -> bool:
    """The system itself or a preconditioner's matrix."""
    details = (item for run in solver.runs if run.solved for item in run.details.items())
    return any(value and key.endswith((".factorizations", "seconds.factorization")) for key, value in details)
