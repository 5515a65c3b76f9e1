"""A result beside its problem's names and bounds, as columns for a DataFrame or a CSV file."""

from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from pipeline.contracts.errors import InputError
from pipeline.contracts.nlp import NLP
from pipeline.contracts.qp import QP
from pipeline.contracts.types import Indices

if TYPE_CHECKING:
    import pandas as pd

    from pipeline.contracts.result import Result

Columns: TypeAlias = dict[str, Any]
LISTED = 5
"""The names that a sentence gives before it counts the rest."""


def variable_names(problem: QP | NLP, indices: Indices | None = None) -> list[str]:
    """Without names of its own, a problem has x0, x1, ... and r0, r1, ..., as in the files that we write."""
    names = problem.variable_names
    return [names[j] if names else f"x{j}" for j in (range(problem.n) if indices is None else indices)]


def row_names(problem: QP | NLP, indices: Indices | None = None) -> list[str]:
    names = problem.row_names
    return [names[i] if names else f"r{i}" for i in (range(problem.m) if indices is None else indices)]


def variables(result: "Result", problem: QP | NLP) -> Columns:
    _require_point(result)
    columns = {"name": variable_names(problem), "x": result.x, "z": result.z}
    columns |= {"lower": problem.lower, "upper": problem.upper}
    return columns | ({"basis": result.basis.variables} if result.basis else {})


def rows(result: "Result", problem: QP | NLP) -> Columns:
    _require_point(result)
    activity = problem.constraints(result.x) if isinstance(problem, NLP) else problem.A @ result.x
    columns = {"name": row_names(problem), "activity": activity, "y": result.y[: problem.m]}
    columns |= {"lower": problem.row_lower, "upper": problem.row_upper}
    return columns | ({"basis": result.basis.rows} if result.basis else {})


def proof(result: "Result", problem: QP | NLP) -> Columns:
    """The rows and bounds that a Farkas certificate adds up, or the variables that move along a ray."""
    if not result.certificate:
        raise InputError(f"this result has no certificate: it ended with {result.status}: {result.message}")
    if (ray := result.certificate.get("x")) is not None:
        return {"name": variable_names(problem, moving := np.flatnonzero(ray)), "direction": ray[moving]}
    y, z = result.certificate["y"], result.certificate["z"]
    i, j = _used(result, problem)
    multipliers = np.r_[y[i], z[j]]
    lower, upper = np.r_[problem.row_lower[i], problem.lower[j]], np.r_[problem.row_upper[i], problem.upper[j]]
    return {
        "name": row_names(problem, i) + variable_names(problem, j),
        "kind": ["row"] * i.size + ["bound"] * j.size,
        "sense": np.where(multipliers > 0, ">=", "<="),
        "bound": np.where(multipliers > 0, lower, upper),
        "multiplier": multipliers,
    }


TABLES = {"variables": variables, "rows": rows, "proof": proof}


def frame(columns: Columns) -> "pd.DataFrame":
    import pandas as pd  # it takes longer to load than most solves

    return pd.DataFrame(columns).set_index("name")


def proof_in_words(result: "Result", problem: QP | NLP) -> str:
    """As in "rows a, b and the bounds of x"."""
    if (ray := result.certificate.get("x")) is not None:
        return f"it moves {listed(variable_names(problem, np.flatnonzero(ray)))}"
    i, j = _used(result, problem)
    used_rows, bounded = row_names(problem, i), variable_names(problem, j)
    words = f"it uses the row{'s' * (len(used_rows) > 1)} {listed(used_rows)}"
    return words + (f", with {'bounds' if len(bounded) > 1 else 'a bound'} of {listed(bounded)}" if bounded else "")


def sizes(problem: QP | NLP) -> str:
    """As in "3 variables, 1 row and 2 nonzeros"."""
    counts = {"variable": problem.n, "row": problem.m}
    if isinstance(problem, QP) and problem.has_entries:
        counts["nonzero"] = problem.A.nnz + problem.Q.nnz
    return listed([f"{count:,} {noun}{'s' * (count != 1)}" for noun, count in counts.items()])


def listed(names: list[str]) -> str:
    words = names if len(names) <= LISTED + 1 else [*names[:LISTED], f"{len(names) - LISTED:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def _used(result: "Result", problem: QP | NLP) -> tuple[Indices, Indices]:
    """The rows and bounds of a Farkas certificate, but for bounds whose multiplier is what rounding left of a sum."""
    y, z = result.certificate["y"], result.certificate["z"]
    terms = abs(problem.A).T @ np.abs(y) if isinstance(problem, QP) and problem.has_entries else 0.0
    return np.flatnonzero(y), np.flatnonzero(np.abs(z) > 1e-10 * terms)


def _require_point(result: "Result") -> None:
    if not result.x.size:
        raise InputError(f"this result has no point: it ended with {result.status}: {result.message}")
