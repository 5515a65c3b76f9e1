"""The first-order conditions of an NLP, from its own functions."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from pipeline.contracts import NLP, InputError, Matrix, Vector
from pipeline.contracts.nlp import MARGIN, inside
from pipeline.linalg.vectors import dot, largest, norm
from pipeline.verify.accuracy import Accuracy
from pipeline.verify.box import Box
from pipeline.verify.curvature import LARGEST_DENSE, principal_axes
from pipeline.verify.kernels import UNSIGNED
from pipeline.verify.scales import CANCELLATION

REACH = 10.0
"""An entry of the dual residual is measured against its terms, but against at most this multiple of the gradient."""
FAR = 100.0
"""Beyond this size a variable's derivative is weighed by it, or −ln x would have a minimum."""
ROUNDING = 1e-15
PROBE = 1e-2
"""The relative length of the step that shows how fast the gradient changes at the start."""
ORDINARY = 10.0
"""A variable whose size is within this factor of 1 has the unit 1."""
STRAIGHT = 1e-3
"""A derivative that changes by less than this share over a unit shows that the unit is too small."""
NEAR = 1e-2
"""The dual residual from which Newton's decrement is worth its eigenvalues."""
NEGLIGIBLE = 1e-12
"""An objective under this share of its unit counts as zero."""


@dataclass
class Evaluation:
    """The user's functions at one point. Each is called when it is first needed."""

    nlp: NLP
    x: Vector

    @cached_property
    def objective(self) -> float:
        return self.nlp.objective(self.x)

    @cached_property
    def constraints(self) -> Vector:
        return self.nlp.constraints(self.x)

    @cached_property
    def gradient(self) -> Vector:
        return self.nlp.gradient(self.x)

    @cached_property
    def jacobian(self) -> Matrix:
        return self.nlp.jacobian(self.x)

    @cached_property
    def absolute_jacobian(self) -> Matrix | None:
        return abs(self.jacobian) if sp.issparse(self.jacobian) else None

    def undefined(self) -> str | None:
        """The first function that gives NaN or infinity here."""
        for name in ("objective", "constraints", "gradient", "jacobian"):
            if not is_finite(getattr(self, name)):
                return name
        return None

    @cached_property
    def units(self) -> Vector:
        """The size of each variable. A unit under 1 needs evidence, as a start may be near zero by chance.

        A move by that unit must change f by about its size, and must change the variable's derivative too.
        """
        x, slopes = np.abs(self.x), np.abs(self.gradient)
        size = max(abs(self.objective), largest(x * slopes)) or np.inf
        units = np.fmax(x, np.fmin(size / slopes, 1.0))
        if np.any(units < 1 / ORDINARY):
            is_straight = np.abs(self.nearby(units).gradient - self.gradient) < STRAIGHT * PROBE * slopes
            units = np.where(is_straight, np.maximum(units, 1.0), units)
        return np.where((units > ORDINARY) | (units < 1 / ORDINARY), units, 1.0)

    def nearby(self, units: Vector) -> "Evaluation":
        """A point within the bounds, about `PROBE` units away in each variable."""
        step = PROBE * units * np.random.default_rng(0).uniform(0.5, 1.0, self.x.size)
        return Evaluation(self.nlp, np.minimum(self.x + step, self.x / 2 + self.nlp.upper / 2))

    def row_sizes(self, units: Vector) -> Vector:
        """The largest entry of each row of the Jacobian, with small variables in their units. An operator's are 1."""
        if self.absolute_jacobian is None or not self.nlp.m:
            return np.ones(self.nlp.m)
        return (self.absolute_jacobian * np.minimum(units, 1.0)).max(axis=1).toarray().ravel()


def is_finite(value: Matrix) -> bool:
    """An operator is probed."""
    if not isinstance(value, float | np.ndarray):
        value = value.data if sp.issparse(value) else value @ np.ones(value.shape[1])
    return bool(np.isfinite(value).all())


def _start(nlp: NLP) -> Evaluation:
    """x0, moved inside its bounds. A variable that is inside already keeps a margin in proportion to its unit."""
    given = Evaluation(nlp, np.where((nlp.lower < nlp.x0) & (nlp.x0 < nlp.upper), nlp.x0, nlp.start))
    if not (np.array_equal(given.x, nlp.start) or given.undefined()):
        moved = Evaluation(nlp, inside(given.x, nlp.lower, nlp.upper, MARGIN * np.minimum(given.units, 1.0)))
        if not moved.undefined():
            return moved
    return Evaluation(nlp, nlp.start)


def _decrement(H: Vector, gradient: Vector) -> float:
    """gᵀ|H|⁻¹g, twice the fall that a Newton step promises. It sees a valley that lies along no one variable."""
    if not is_finite(H):
        return 0.0
    curvatures, axes, scale = principal_axes(H)
    return float(np.sum((axes.T @ (scale * gradient)) ** 2 / curvatures))


class FirstOrder:
    """Measures points against an NLP. Its floors are 1, unless the functions are smaller than that at the start."""

    def __init__(self, nlp: NLP) -> None:
        self.nlp, self.start = nlp, _start(nlp)
        self.rows, self.variables = Box(nlp.row_lower, nlp.row_upper), Box(nlp.lower, nlp.upper)
        if name := self.start.undefined():
            raise InputError(f"{name} gives NaN or infinity at the start: choose an x0 where it is finite")
        start, self.units = self.start, self.start.units
        near = start.nearby(np.maximum(self.units, np.abs(start.x)))
        change = np.nan_to_num(largest(near.gradient - start.gradient) / PROBE)
        self.steepest = max(largest(start.gradient), change)
        """The largest derivative of f so far."""
        self.unit = min(1.0, max(self.steepest, abs(start.objective) / nlp.n) or 1.0)
        sizes = np.fmax(start.row_sizes(self.units), np.abs(near.constraints - start.constraints) / PROBE)
        sizes = np.maximum(sizes, np.maximum(np.abs(start.constraints), self.rows.nearest()))
        self.row_units = np.where(sizes > 0, np.minimum(sizes, 1.0), 1.0)
        # A row may be flat at the start and steep beside it, as a sum of squares is at zero.
        steepest = np.maximum(
            start.row_sizes(self.units), near.row_sizes(self.units) if is_finite(near.jacobian) else 1.0
        )
        self.row_sizes = np.where(self.row_units < 1, self.row_units, np.maximum(steepest, 1.0))

    def dual_scale(self, at: Evaluation) -> float:
        return max(self.unit, largest(at.gradient))

    def objective_scale(self, at: Evaluation) -> float:
        """The gradient limits it, so that a large constant in f excuses nothing."""
        return max(self.unit, min(abs(at.objective), self.nlp.n * largest(at.gradient)))

    def fall_scale(self, at: Evaluation) -> float:
        """A fall in f is also measured against f itself, or a close fit would end with none of its digits right."""
        return min(self.objective_scale(at), max(abs(at.objective), NEGLIGIBLE * self.unit))

    def primal_residual(self, at: Evaluation) -> float:
        sizes = np.maximum(self.row_units, np.minimum(CANCELLATION * self._row_terms(at), 100 * self.row_units))
        sizes = np.maximum(sizes, CANCELLATION * np.abs(at.constraints))
        return max(largest(self.rows.violations(at.constraints) / sizes), largest(self.variables.violations(at.x)))

    def measure(self, at: Evaluation, y: Vector, z: Vector, hessian: Matrix = None, is_stuck: bool = False) -> Accuracy:
        """y and z must be admissible. A recent `hessian` shows what rounding x, or a step in it, would change.

        While steps can be made, the fall that the Hessian promises must be small beside f itself, and x is only allowed
        its rounding errors. Once the method `is_stuck`, f has its usual scale, and x a relative error of `tol`.
        """
        x, pull = np.abs(at.x), at.jacobian.T @ y
        terms = np.abs(pull) if at.absolute_jacobian is None else at.absolute_jacobian.T @ np.abs(y)
        self.steepest = max(self.steepest, largest(at.gradient))
        floor = np.minimum(
            min(self.unit, self.steepest or 1.0), FAR * max(self.unit, abs(at.objective)) / np.maximum(x, 1.0)
        )
        sizes = np.clip(terms + np.abs(at.gradient), floor, REACH * self.dual_scale(at))
        stationarity, scale, fall = np.abs(residual := at.gradient - pull - z), self.objective_scale(at), 0.0
        if sp.issparse(hessian):
            sensitivity, curvature = abs(hessian) @ x, hessian.diagonal()
            sizes = np.maximum(sizes, np.minimum(CANCELLATION * sensitivity, self.steepest))  # huge y inflate H
            # A slope that nothing balances may be small only because its variable has a small unit.
            room = self._room(at.x, at.gradient - pull)
            is_free, is_flat = stationarity > REACH * (terms + np.abs(z)), (curvature == 0) & (room < np.inf)
            curved, flat = is_free & (curvature > 0), is_free & is_flat
            fall = max(largest(stationarity[curved] ** 2 / curvature[curved]), largest(stationarity[flat] * room[flat]))
            if is_stuck:
                sizes = np.where(curved, np.maximum(sizes, sensitivity), sizes)
            if largest(stationarity / sizes) < NEAR and 1 < curved.sum() <= LARGEST_DENSE:
                fall = max(fall, _decrement(hessian[curved][:, curved].toarray(), residual[curved]))
            fall /= scale if is_stuck else self.fall_scale(at)
        total, unsigned = np.add(self.rows.slackness(at.constraints, y), self.variables.slackness(at.x, z))
        rounding = ROUNDING * (dot(np.abs(y), self._row_terms(at)) + dot(np.abs(z), x))
        gap = max((abs(total) - rounding) / scale, UNSIGNED * (unsigned - rounding) / scale, fall)
        stationarity += 0.1 * ROUNDING * terms  # huge multipliers prove nothing
        return Accuracy(at.objective, self.primal_residual(at), largest(stationarity / sizes), float(gap))

    def violation_slope(self, at: Evaluation, weights: Vector) -> float:
        """The largest relative fall in ‖weights · violation‖₂, to first order, as one variable moves by its size."""
        v = weights * self.rows.violations(at.constraints)
        gradient = at.jacobian.T @ (weights * v) / norm(v) ** 2
        return largest(gradient * np.minimum(self._room(at.x, gradient), np.maximum(1.0, np.abs(at.x))))

    def _room(self, x: Vector, gradient: Vector) -> Vector:
        """How far each variable can move downhill."""
        return np.where(gradient > 0, x - self.nlp.lower, self.nlp.upper - x)

    def _row_terms(self, at: Evaluation) -> Vector:
        return np.abs(at.constraints) + (0.0 if at.absolute_jacobian is None else at.absolute_jacobian @ np.abs(at.x))
