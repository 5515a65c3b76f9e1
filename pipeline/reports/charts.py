"""The report's figures. Each is None where the runs give it nothing to show."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from statistics import geometric_mean

import numpy as np
from matplotlib.ticker import PercentFormatter

from pipeline.records import Run
from pipeline.reports.comparison import Comparison
from pipeline.reports.measures import (
    INNER,
    OUTER,
    PRODUCTS,
    SECONDS,
    Array,
    Cost,
    performance_profile,
    performance_ratios,
)
from pipeline.reports.plotting import COLOURS, Chart, look, panels, wrapped
from pipeline.reports.roles import Group
from pipeline.runs.ticks import logarithmic, round_ticks

MOST_INSTANCES = 4
MOST_JOINED = 8
"""More sizes than this are a collection of models, and not one family that grows."""


def profiles(comparison: Comparison) -> Chart | None:
    if min(len(comparison.solvers), len(comparison.instances)) < 2 or not comparison.ranking[0].solved:
        return None
    costs = _costs(comparison)
    figure, [row] = panels(1, len(costs), dict(enumerate(comparison.shown)))
    for axes, cost in zip(row, costs, strict=True):
        rivals = [solver for solver in comparison.solvers if _has(comparison, solver, cost)]
        matrix = np.column_stack([comparison.column(solver, cost) for solver in rivals])
        ratios = dict(zip(rivals, performance_ratios(matrix, cost.least).T, strict=True))
        drawn = {place: ratios[solver] for place, solver in enumerate(comparison.shown) if solver in ratios}
        end = max([1.2, *(own[np.isfinite(own)].max(initial=1) for own in drawn.values())]) ** 1.08
        for place, own in drawn.items():
            factors = np.unique([1, *own[np.isfinite(own)], end])
            marks = slice(0, len(factors) - 1, max(len(factors) // 8, 1))
            axes.step(
                factors, performance_profile(own, factors), where="post", markevery=marks, clip_on=False, **look(place)
            )
        axes.set(title=cost.name, xlabel="within this factor of the best", xscale="log", xlim=(1, end), ylim=(0, 1.03))
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        logarithmic(axes, "x")
    row[0].set_ylabel("share of instances")
    note = (
        "A Dolan-Moré profile: higher is better. A curve starts at the share of instances on which its solver is the "
        "best, and ends at the share that it solves."
    )
    return Chart("profiles", "Performance profiles", note, figure)


def convergence(comparison: Comparison) -> Chart | None:
    if not (instances := sampled(comparison, "gap")):
        return None
    second = comparison.by if comparison.by in (INNER, PRODUCTS) else SECONDS
    rows, columns = (2, len(instances)) if len(instances) > 1 else (1, 2)
    figure, grid = panels(rows, columns, _legend(comparison, lambda run: bool(run.history)), 2.5)
    for column, instance in zip(grid.reshape(2, -1).T, instances, strict=True):
        column[0].set_title(wrapped(instance.name, 120 // len(instances)))
        for axes, cost in zip(column, (OUTER, second), strict=True):
            for place, run in typical(comparison, instance):
                error = np.max([history(run, key) for key in ("primal_residual", "dual_residual", "gap")], axis=0)
                axes.plot(_spent(run, cost), np.maximum(error, 1e-17), markevery=[-1], **look(place))
            axes.set_xlabel(cost.heading if cost is SECONDS else cost.name)
            axes.xaxis.set_major_locator(round_ticks(whole=cost is not SECONDS))
            logarithmic(axes, "y")
    for axes in grid[:, 0]:
        axes.set_ylabel("error")
    note = "The error is the largest of the relative primal residual, dual residual and gap. " + which(
        comparison, instances
    )
    return Chart("convergence", "Convergence", note, figure)


def inner_iterations(comparison: Comparison) -> Chart | None:
    if not (instances := sampled(comparison, "inner_iterations")):
        return None
    figure, [row] = panels(1, len(instances), _legend(comparison, lambda run: run.inner_iterations > 0))
    for axes, instance in zip(row, instances, strict=True):
        for place, run in typical(comparison, instance):
            if run.inner_iterations:
                counts = history(run, "inner_iterations")
                axes.plot(_spent(run, OUTER), counts, markevery=max(len(counts) // 25, 1), **look(place))
        axes.set(title=wrapped(instance.name, 120 // len(instances)), xlabel="outer iteration", ylim=(0, None))
        axes.xaxis.set_major_locator(round_ticks(whole=True))
    row[0].set_ylabel("inner iterations")
    note = "Predictor and correctors together; iteration 0 is the starting point. " + which(comparison, instances)
    return Chart("inner-iterations", "Inner iterations in each outer iteration", note, figure)


def scaling(comparison: Comparison) -> Chart | None:
    sizes = np.array([_size(instance) for instance in comparison.instances])
    solved = np.isfinite(comparison.costs[comparison.by]).any(axis=1) & (sizes > 0)
    costs = [cost for cost in _costs(comparison) if (comparison.costs[cost][solved] > 0).any()]
    if (distinct := np.unique(sizes[solved]).size) < 2 or not costs:
        return None
    figure, [row] = panels(1, len(costs), _legend(comparison, lambda run: run.solved))
    joined = distinct <= MOST_JOINED and not any("problem.path" in own.settings for own in comparison.instances)
    for axes, cost in zip(row, costs, strict=True):
        for place, solver in enumerate(comparison.shown):
            values = comparison.column(solver, cost)
            x, y = (side[solved & (values > 0)] for side in (sizes, values))
            axes.plot(x, y, linestyle="", alpha=0.8, **look(place))
            if joined:
                axes.plot(np.unique(x), [geometric_mean(y[x == size]) for size in np.unique(x)], color=COLOURS[place])
        axes.set(title=cost.name, xlabel="variables + rows", ylabel=cost.heading)
        logarithmic(axes, "x")
        logarithmic(axes, "y")
    note = "A point for each solved instance." + " The lines join the geometric means at each size." * joined
    return Chart("scaling", "Cost against size", note, figure)


def spread(comparison: Comparison) -> Chart | None:
    by = comparison.by
    changes: dict[Group, list[float]] = defaultdict(list)
    for (_, solver), cell in comparison.cells.items():
        if solver in comparison.shown and len(cell.runs) > 1 and cell.cost(by) > 0:
            changes[solver] += [100 * (value / cell.cost(by) - 1) for value in cell.values(by)]
    if not changes:
        return None
    figure, [[axes]] = panels(1, 1, {}, 0.6 + 0.42 * len(changes))
    figure.set_figwidth(10)
    for height, (solver, own) in enumerate(changes.items()):
        heights = height + np.linspace(-0.2, 0.2, len(own))
        axes.plot(own, heights, linestyle="", alpha=0.7, **look(comparison.shown.index(solver)))
    axes.set_yticks(range(len(changes)), [wrapped(solver.name, 50) for solver in changes])
    axes.set(xlabel=f"{by.name}, in per cent above the median of its repeats", ylim=(len(changes) - 0.5, -0.5))
    return Chart("spread", "Spread over repeats", "A point for each repeat on each solved instance.", figure)


def _legend(comparison: Comparison, drawn: Callable[[Run], bool]) -> dict[int, Group]:
    return {place: solver for place, solver in enumerate(comparison.shown) if any(map(drawn, solver.runs))}


def _costs(comparison: Comparison) -> list[Cost]:
    """The ranking's cost, and up to two more that some solver has."""
    others = [cost for cost in (SECONDS, INNER, OUTER) if (comparison.costs[cost] > 0).any()]
    return list(dict.fromkeys([comparison.by, *others]))[:3]


def _has(comparison: Comparison, solver: Group, cost: Cost) -> bool:
    """A factorization has no inner iterations, which is no reason to call it the best at them."""
    values = comparison.column(solver, cost)
    return cost is comparison.by or bool((values > 0).any() or np.isnan(values).all())


def _size(instance: Group) -> int:
    return instance.size.get("variables", 0) + instance.size.get("rows", 0)


def sampled(comparison: Comparison, key: str) -> list[Group]:
    """A few of the instances whose histories have this figure, evenly spread from the smallest to the largest."""
    fit = [
        own for own in comparison.instances if any((history(run, key) > 0).any() for _, run in typical(comparison, own))
    ]
    fit.sort(key=_size)
    return [fit[round(place)] for place in np.linspace(0, len(fit) - 1, min(len(fit), MOST_INSTANCES))]


def which(comparison: Comparison, instances: list[Group]) -> str:
    total = len(comparison.instances)
    return f"These are {len(instances)} of the {total:,} instances, from small to large." * (len(instances) < total)


def typical(comparison: Comparison, instance: Group) -> Iterator[tuple[int, Run]]:
    for place, solver in enumerate(comparison.shown):
        cell = comparison.cell(instance, solver)
        if cell.runs and (run := cell.typical(comparison.by)).history:
            yield place, run


def history(run: Run, key: str) -> Array:
    """With NaN for whatever no axis can hold."""
    values = np.array([row.get(key, np.nan) for row in run.history], float)
    return np.where(np.abs(values) < 1e100, values, np.nan)


def _spent(run: Run, cost: Cost) -> Array:
    """The cost up to each outer iteration."""
    if cost is INNER:
        return np.nancumsum(history(run, cost.key))
    return history(run, {OUTER: "iteration", SECONDS: "seconds"}.get(cost, cost.key))
