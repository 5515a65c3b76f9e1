"""Solving one problem again and again, with new vectors."""

from contextlib import suppress
from typing import Any

import numpy as np

from pipeline.config.api import solve
from pipeline.contracts import QP, Composite, InputError, Result, Status, checks
from pipeline.linalg.cache import Memory

VECTORS = ("c", "lower", "upper", "row_lower", "row_upper", "offset")


class Workspace:
    """A QP whose vectors change while Q and A stay. The overrides and options are those of `solve`.

    Each solve starts from the last optimum, and keeps the ordering and analysis of its matrices.
    """

    def __init__(self, qp: QP, *overrides: str, **options: Any) -> None:
        if not isinstance(qp, QP):
            raise InputError(f"a Workspace takes a pipeline.QP, not {type(qp).__name__}")
        self.qp = qp
        self._start = options.pop("start", None)
        self._last: Result | None = None
        self._overrides, self._options, self._memory = overrides, options, Memory()

    def solve(self, *, warm: bool = True, **vectors: Any) -> Result:
        """New values of c, lower, upper, row_lower, row_upper or offset hold from now on. `warm=False` starts cold."""
        self.qp = with_vectors(self.qp, **vectors) if vectors else self.qp
        start, last = (self._start, self._last) if warm else (None, None)
        with self._memory.in_use():
            result = solve_after(last, self.qp, *self._overrides, start=start, **self._options)
        result.details["kept"] = sorted(set(self._memory.reused))
        if result.status in (Status.OPTIMAL, Status.LOCAL):
            self._start, self._last = None, result
        return result


def solve_after(last: Any, qp: QP, *overrides: str, start: Any = None, **options: Any) -> Result:
    """From the `last` result or point, unless there is a `start`, or it does not suit the problem, method or peer."""
    if last is not None and start is None:
        with suppress(InputError):
            return solve(qp, *overrides, start=last, **options)
    return solve(qp, *overrides, start=start, **options)


def with_vectors(qp: QP, **vectors: Any) -> QP:
    """A copy that shares Q and A."""
    if qp.find(Composite):
        raise InputError("this problem is not a QP with vectors to change: build it again, and use solve with start=")
    return qp.replace(**{name: _checked(qp, name, value) for name, value in vectors.items()})


def _checked(qp: QP, name: str, value: Any) -> Any:
    if name not in VECTORS:
        raise InputError(f"{name} cannot be changed in a Workspace. Valid: {', '.join(VECTORS)}.")
    size = np.size(getattr(qp, name))
    if name.endswith(("lower", "upper")):
        return checks.bounds(name, value, size, -np.inf if name.endswith("lower") else np.inf)
    vector = checks.finite_vector(name, value, size)
    return vector if name == "c" else vector.item()
