import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pipeline.contracts import (
    Composite,
    Fraction,
    L1LeastSquares,
    Positive,
    Steps,
    Trait,
    Vector,
)
from pipeline.linalg.vectors import dot, largest, norm
from pipeline.newton.point import NO_STEPS
from pipeline.newton.smoothed import SmoothedForm, SmoothedNewton, SmoothedPoint, SmoothingMethod

ARMIJO = 1e-3
BACKTRACKS = 60


@dataclass
class PrimalDualNewtonCG(SmoothingMethod):
    """Primal-dual Newton CG with continuation, for a smooth loss plus a 1-norm (Gondzio's lecture 3).

    `newton/smoothed.py` derives the Newton system. The step in g is full, and is projected back onto ‖g‖ ≤ 1.
    """

    mu: Positive | None
    reduction: Fraction
    primal_dual: bool

    needs = ((Composite, L1LeastSquares), Trait.CONDENSED, (Trait.RESIDUAL_RULE, Trait.FACTORIZATION))

    def iterates(self, newton: SmoothedNewton) -> Iterator[SmoothedPoint]:
        form = newton.form
        point = self._start(form, newton.diagonal)
        while True:
            yield point
            gap, scale = _smoothing_gap(form.model, point)
            dx = newton.direction(point, _infeasibility(form.model, point, gap / scale))
            dt, decrement = form.model.analyse(dx), -dot(point.gradient, dx)
            alpha = _backtrack(form, point, dx, dt, decrement)
            g = point.t / point.r + form.curved(dt) / (form.model.tau or 1.0)
            is_too_smooth = gap > max(decrement, 0.3 * newton.tol * scale) or not form.model.tau
            mu = point.mu * (self.reduction if is_too_smooth else 1.0)
            point = form.at(point.x + alpha * dx, _projected(g), mu, Steps(alpha, 1.0))
            if not self.primal_dual:
                point.g = point.t / point.r

    def _start(self, form: SmoothedForm, diagonal: Vector) -> SmoothedPoint:
        """Zero, with μ a tenth of the largest term after a diagonal Newton step on the loss."""
        model, x = form.model, np.zeros(form.n)
        descent = -(form.transposed @ model.loss.gradient(np.zeros(model.A.shape[0])))
        size = largest(model.analyse(descent)) / (largest(diagonal) or 1.0)
        is_solved = model.W is None and model.tau > 0 and largest(descent) <= model.tau
        g = model.analyse(descent / model.tau if is_solved else x)
        return form.at(x, g, self.mu or 0.1 * size or 1.0, NO_STEPS)


def _projected(g: Vector) -> Vector:
    return g / np.maximum(1.0, np.sqrt(np.sum(g**2, axis=0)))


def _backtrack(form: SmoothedForm, p: SmoothedPoint, dx: Vector, dt: Vector, decrement: float) -> float:
    """Armijo's rule on f_μ, whose change is summed term by term: near the end it is below the rounding error of f_μ."""
    model, Adx = form.model, form.data @ dx
    for alpha in 0.5 ** np.arange(BACKTRACKS):
        t = p.t + alpha * dt
        growth = np.sum(alpha * dt * (p.t + t), axis=0) / (p.r + np.sqrt(p.mu**2 + np.sum(t**2, axis=0)))
        ridge = alpha * dot(model.ridge * dx, 2 * p.x + alpha * dx)
        if model.loss.change(p.Ax, alpha * Adx) + ridge + model.tau * growth.sum() <= -ARMIJO * alpha * decrement:
            return float(alpha)
    return 0.0


def _smoothing_gap(model: Composite, p: SmoothedPoint) -> tuple[float, float]:
    """The gap τ Σ ‖t‖(1 − ‖t‖/r) that smoothing leaves, and the objective, or its gain over x = 0 if that is less."""
    size = np.sqrt(np.sum(p.t**2, axis=0))
    objective = model.smooth(p.x, p.Ax) + model.tau * float(size.sum())
    gained = abs(model.loss.value(np.zeros_like(p.Ax)) - objective)
    return model.tau * p.mu**2 * float(np.sum(size / (p.r * (p.r + size)))), min(objective, gained) or 1.0


def _infeasibility(model: Composite, p: SmoothedPoint, relative_gap: float) -> float:
    """What a forcing rule compares the inner residual with: ‖Aᵀ∇φ + τWᵀg‖, kept between the gap and its square root.

    ‖∇f_μ‖ would not do. After μ has fallen it is large along a few stiff directions, which one CG step removes.
    """
    gradient, pull = p.gradient, model.tau * model.synthesize(p.g)
    residual = gradient + pull - model.tau * model.synthesize(p.t / p.r)
    low, high = relative_gap * norm(pull), math.sqrt(relative_gap) * norm(pull)
    return min(norm(gradient), max(norm(residual), low), high or math.inf)
