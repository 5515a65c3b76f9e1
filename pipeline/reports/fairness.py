"""Whether a comparison is like for like: what differs between its solvers although the user did not ask for it."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from pipeline.config.overrides import key_of
from pipeline.records import Run
from pipeline.records.run import spell
from pipeline.reports.comparison import Comparison
from pipeline.reports.text import listed


class Choice(NamedTuple):
    """Something that the workbench decides for a run, unless the user sets its key."""

    key: str
    made: Callable[[Run], Any]
    """None if it does not apply to the run."""
    common: Callable[[Sequence[Any]], Any]
    """From the values that were chosen, one that all the solvers are likely to accept."""
    is_null_if_open: bool = True
    """Whether the record keeps a null for it. Otherwise it holds what was chosen, and only the overrides tell."""

    def is_open(self, run: Run) -> bool:
        return run.params.get(self.key) is None if self.is_null_if_open else self.key not in map(key_of, run.overrides)


def _correctors(run: Run) -> int | str | None:
    if "method.correctors" not in run.params:
        return None
    return "chosen by krylov=auto" if run.params.get("krylov") == "auto" else 0


def _was_accelerated(run: Run) -> bool:
    """The key alone does not tell, as it has no effect on a small LP."""
    stages = {stage["name"] for stage in run.details.get("stages", ())}
    return bool(run.params.get("accelerate") and stages & {"first_order", "pursuit", "sifting", "halpern"})


def _setting(key: str) -> Callable[[Run], Any]:
    return lambda run: run.params.get(key)


CHOICES = (
    Choice("presolve", lambda run: run.details.get("presolve"), min),
    Choice("scaling", lambda run: run.details.get("scaling"), min),
    Choice("accelerate", _was_accelerated, min, False),
    Choice("method", _setting("method"), lambda values: values[0], False),
    Choice("system", _setting("system"), lambda values: values[-1], False),
    # Only iterative solvers are compared, and GMRES takes any preconditioner.
    Choice("krylov", lambda run: run.params.get("precond") and run.params.get("krylov"), lambda values: "gmres", False),
    Choice("precond", _setting("precond"), lambda values: values[0], False),
    Choice("stop", _setting("stop"), lambda values: "residual", False),
    Choice("method.correctors", _correctors, lambda values: 0),
    Choice("polish", lambda run: bool(run.details.get("polished")) if run.solved else None, min),
    Choice("threads", lambda run: run.threads, min, False),
)


def unnamed_differences(comparison: Comparison) -> Iterator[str]:
    """One sentence on what differs, and one with the keys that would make it equal."""
    differences, keys = defaultdict(list), []
    for choice in CHOICES:
        if solvers := _solvers_by_value(comparison, choice):
            sides = (f"{spell(value)} for {listed(list(names), 2)}" for value, names in solvers.items())
            differences["; ".join(sides)].append(choice.key)
            keys.append(f"{choice.key}={spell(choice.common(list(solvers)))}")
    if differences:
        what = ", ".join(f"{' and '.join(names)} ({sides})" for sides, names in differences.items())
        yield f"Not like for like: the solvers also differ in {what}. To make them equal, add {' '.join(keys)}."


def _solvers_by_value(comparison: Comparison, choice: Choice) -> dict[Any, dict[str, None]]:
    """On the first instance where it was chosen differently for two solvers; empty if there is none.

    The solvers with a preconditioner come last, as they accept the fewest systems.
    """
    by_instance: dict[Any, dict[Any, dict[str, None]]] = defaultdict(lambda: defaultdict(dict))
    runs = [(*pair, run) for pair, cell in comparison.cells.items() for run in cell.runs[:1] if run.history]
    for instance, solver, run in sorted(runs, key=lambda own: bool(own[2].settings.get("precond"))):
        if not run.peer and choice.is_open(run) and (value := choice.made(run)) is not None:
            by_instance[instance][value][solver.name] = None
    return next((values for values in by_instance.values() if len(values) > 1), {})
