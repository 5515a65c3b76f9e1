"""The derivatives that a caller of `minimize` leaves out."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pipeline.contracts import NLP, InputError, Vector, checks
from pipeline.verify.differences import Differences, Limits, WeightedHessian

TIGHTEST, LOOSEST = 1e-6, 1e-3
"""The default `tol` where first derivatives come from differences: in double precision, and at most."""

Function = Callable[..., Any]


class Differencing:
    """Makes derivatives by differences. The user's steps, absolute or relative to x, serve for first derivatives."""

    def __init__(self, x0: Vector, limits: Limits, eps: Any = None, finite_diff_rel_step: Any = None) -> None:
        if eps is not None and finite_diff_rel_step is not None:
            raise InputError("eps and finite_diff_rel_step both set the steps of the differences: give only one")
        self.x0, self.limits = x0, limits
        self.absolute, self.relative = (
            self._steps("eps", eps),
            self._steps("finite_diff_rel_step", finite_diff_rel_step),
        )
        self.first: list[Differences] = []

    def gradient(self, objective: Function) -> Differences:
        return self._first(self._checked(objective).objective, self.absolute, self.relative)

    def jacobian(self, constraints: Function, relative_step: Any) -> Differences:
        rows = self._checked(constraints=constraints, jacobian=np.ones_like, row_lower=0).constraints
        if relative_step is None:
            return self._first(rows, self.absolute, self.relative)
        return self._first(rows, 0 * self.x0, self._steps("finite_diff_rel_step", relative_step))

    def hessian(self, gradient: Function) -> Function:
        checked = self._checked(gradient=gradient).gradient
        hessian = WeightedHessian(lambda x, y: checked(x), self.limits)
        return lambda x: hessian(x, np.empty(0))

    def weighted_hessian(self, part: NLP) -> Function:
        """Of yᵀc(x)."""
        return WeightedHessian(lambda x, y: part.jacobian(x).T @ y, self.limits)

    def require_use(self) -> None:
        if not self.first and (self.absolute.any() or self.relative.any()):
            name = "eps" if self.absolute.any() else "finite_diff_rel_step"
            raise InputError(f"{name} has no effect, as every first derivative was given")

    def tolerance(self, nlp: NLP) -> float | None:
        """The default `tol`, or None without differences. Values with a relative error ε fix a minimum to √ε."""
        if not self.first:
            return None
        nlp.objective(nlp.start)  # a fault at the start is named, where at other points it may give NaN
        for differences in self.first:
            differences(np.where((nlp.lower < nlp.x0) & (nlp.x0 < nlp.upper), nlp.x0, nlp.start))
        wanted = 5 * max(differences.precision for differences in self.first) ** 0.5
        return float(10.0 ** np.round(np.log10(np.clip(wanted, TIGHTEST, LOOSEST))))

    def _first(self, function: Function, absolute: Vector, relative: Vector) -> Differences:
        self.first.append(Differences(function, self.limits, lambda x: absolute + relative * np.abs(x)))
        return self.first[-1]

    def _checked(self, objective: Function = sum, gradient: Function = np.ones_like, **rows: Any) -> NLP:
        """An NLP calls a function on a copy of x, names its faults, and gives NaN outside its domain."""
        return NLP(objective, gradient, None, self.x0, **rows, lower=self.limits[0], upper=self.limits[1])

    def _steps(self, name: str, given: Any) -> Vector:
        if given is None:
            return np.zeros(self.x0.size)
        steps = checks.bounds(name, given, self.x0.size, 0.0)
        if not np.all((steps > 0) & (steps < np.inf)):
            raise InputError(f"{name} must be positive and finite, not {given!r:.60}")
        return steps
