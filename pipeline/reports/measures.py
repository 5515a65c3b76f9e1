"""Costs, and the statistics that compare them. A cost is NaN wherever the instance was not solved."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Cost:
    key: str
    """The attribute of a run."""
    name: str
    heading: str
    shift: float
    """Of its geometric mean: differences far below this count for little."""
    least: float
    """Stands for zero in a ratio."""


SECONDS = Cost("solve_seconds", "solve time", "seconds", 0.01, 1e-6)
OUTER = Cost("outer_iterations", "outer iterations", "outer", 1, 1)
INNER = Cost("inner_iterations", "inner iterations", "inner", 10, 1)
PRODUCTS = Cost("operator_products", "operator products", "products", 10, 1)
APPLICATIONS = Cost("preconditioner_applications", "preconditioner applications", "applications", 10, 1)
COSTS = {cost.key: cost for cost in (OUTER, INNER, PRODUCTS, APPLICATIONS, SECONDS)}


def shifted_geometric_mean(values: Array, shift: float) -> float:
    """(∏(vᵢ + shift))^(1/n) − shift over the values that are not NaN; NaN if there is none."""
    known = values[~np.isnan(values)]
    if not known.size:
        return np.nan
    # Rounding must not move the mean of equal values.
    return float(np.clip(shift * np.expm1(np.log1p(known / shift).mean()), known.min(), known.max()))


def paired_ratio(values: Array, reference: Array, cost: Cost) -> float:
    """The ratio of the two means, over the instances that both have solved."""
    both = ~np.isnan(values + reference)
    means = np.maximum([shifted_geometric_mean(side[both], cost.shift) for side in (values, reference)], cost.least)
    return float(means[0] / means[1])


def performance_ratios(costs: Array, least: float) -> Array:
    """Dolan and Moré's r[p, s] = t[p, s] / min t[p, ·], which is infinite where solver s failed on instance p."""
    costs = np.maximum(costs, least)
    return np.where(np.isnan(costs), np.inf, costs / np.fmin.reduce(costs, axis=1, keepdims=True))


def performance_profile(ratios: Array, factors: Array) -> Array:
    """One solver's ρ(τ) at each τ of `factors`: the share of all instances with a ratio of at most τ."""
    return np.searchsorted(np.sort(ratios), factors, side="right") / ratios.size
