"""Solving one problem again and again, with new numbers."""

from contextlib import suppress
from typing import Any

import numpy as np

from pipeline.config.api import solve
from pipeline.config.overrides import key_of
from pipeline.contracts import QP, BasisPursuit, Composite, InputError, Result, Status, checks
from pipeline.linalg.cache import Memory

CHANGEABLE = ("c", "lower", "upper", "row_lower", "row_upper", "offset", "Q", "A")
LITTLE = 0.05
"""Where presolve removes under this share of the variables and rows, it costs a warm solve more than it saves."""


class Workspace:
    """A QP whose numbers change while its sizes stay. The overrides and options are those of `solve`.

    Each solve starts from the last optimum, and keeps what it can of the work on the matrices.
    """

    def __init__(self, qp: QP, *overrides: str, **options: Any) -> None:
        if not isinstance(qp, QP):
            raise InputError(f"a Workspace takes a pipeline.QP, not {type(qp).__name__}")
        self.qp = qp
        self._start = options.pop("start", None)
        self._last: Result | None = None
        self._overrides, self._options, self._memory = overrides, options, Memory()
        self._skips_presolve = False

    def solve(self, *, warm: bool = True, **changes: Any) -> Result:
        """New values of c, Q, A, offset or the four kinds of bound hold from now on. `warm=False` starts cold."""
        self.qp = with_vectors(self.qp, **changes) if changes else self.qp
        start, last = (self._start, self._last) if warm else (None, None)
        chosen: dict[str, Any] = {"presolve": False} if last and self._skips_presolve else {}
        with self._memory.in_use():
            result = solve_after(last, self.qp, *self._overrides, start=start, **chosen | self._options)
        result.details["kept"] = sorted(set(self._memory.reused))
        if chosen:
            reason = f"presolve=false, as it removed under {LITTLE:.0%} of the problem in an earlier solve"
            result.details["choices"] = [*result.details.get("choices", ()), reason]
        if result.status in (Status.OPTIMAL, Status.LOCAL):
            self._start, self._last = None, result
            self._skips_presolve = bool(chosen) or self._presolve_did_little(result)
        return result

    def _presolve_did_little(self, result: Result) -> bool:
        if "presolve" in (*self._options, *map(key_of, self._overrides)) or "presolve.rows" not in result.details:
            return False
        return result.details["presolve.rows"] + result.details["presolve.columns"] < LITTLE * (self.qp.n + self.qp.m)


def solve_after(last: Any, qp: QP, *overrides: str, start: Any = None, **options: Any) -> Result:
    """From the `last` result or point, unless there is a `start`, or it does not suit the problem, method or peer."""
    if last is not None and start is None:
        with suppress(InputError):
            return solve(qp, *overrides, start=last, **options)
    return solve(qp, *overrides, start=start, **options)


def with_vectors(qp: QP, **changes: Any) -> QP:
    """A copy that shares what does not change. The structure describes the matrices, so it goes with them."""
    if qp.find(Composite) or qp.find(BasisPursuit):
        raise InputError("this problem is not a QP with numbers to change: build it again, and use solve with start=")
    checked = {name: _checked(qp, name, value) for name, value in changes.items()}
    return qp.replace(**checked, **({"structure": ()} if {"Q", "A"} & changes.keys() else {}))


def _checked(qp: QP, name: str, value: Any) -> Any:
    if name not in CHANGEABLE:
        raise InputError(f"{name} cannot be changed in a Workspace. Valid: {', '.join(CHANGEABLE)}.")
    if name in ("Q", "A"):
        if (matrix := checks.matrix(name, value, qp.n)).shape != (shape := getattr(qp, name).shape):
            raise InputError(f"{name} has shape {matrix.shape}, and must keep the shape {shape}")
        return checks.symmetric(matrix) if name == "Q" else matrix
    size = np.size(getattr(qp, name))
    if name.endswith(("lower", "upper")):
        return checks.bounds(name, value, size, -np.inf if name.endswith("lower") else np.inf)
    vector = checks.finite_vector(name, value, size)
    return vector if name == "c" else vector.item()
