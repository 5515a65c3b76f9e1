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
from pipeline.newton.smoothed import NONE, SmoothedForm, SmoothedNewton, SmoothedPoint, SmoothingMethod

ARMIJO = 1e-3
BACKTRACKS = 60
KEPT = 0.01
"""The share of its value that a variable with x ≥ 0, or its multiplier, keeps in one step."""
CENTRED = 30.0
"""With a barrier, μ falls while Newton's decrement is within this multiple of the gap. The usual test, with 1, would
spend every second step on centring."""


@dataclass
class PrimalDualNewtonCG(SmoothingMethod):
    """Primal-dual Newton CG with continuation, for a smooth loss plus a 1-norm (Gondzio's lecture 3).

    `newton/smoothed.py` derives the Newton system. The step in g is full, and is projected back onto ‖g‖ ≤ 1. Where
    x ≥ 0, each variable and multiplier stops short of zero by itself, so that none holds the others back.
    """

    mu: Positive | None
    reduction: Fraction
    primal_dual: bool

    needs = ((Composite, L1LeastSquares), Trait.CONDENSED, (Trait.RESIDUAL_RULE, Trait.FACTORIZATION))

    def iterates(self, newton: SmoothedNewton) -> Iterator[SmoothedPoint]:
        form, model = newton.form, newton.form.model
        point, centred = self._start(form, newton.diagonal), CENTRED if model.nonnegative else 1.0
        while True:
            yield point
            gap, scale = _smoothing_gap(model, point)
            dx = newton.direction(point, _infeasibility(model, point, gap / scale))
            decrement = -dot(point.gradient, dx)
            alpha = _backtrack(form, point, dx, decrement)
            g = point.t / point.r + form.curved(model.analyse(dx)) / (model.tau or 1.0)
            v = np.maximum((model.tau * point.mu - point.v * dx) / point.x, KEPT * point.v) if point.v.size else NONE
            is_too_smooth = gap > max(decrement / centred, 0.3 * newton.tol * scale) or not model.tau
            mu = point.mu * (self.reduction if is_too_smooth else 1.0)
            point = form.at(point.x + _inside(point, alpha * dx), _projected(g), mu, Steps(alpha, 1.0), v)
            if not self.primal_dual:
                point.g, point.v = point.t / point.r, model.tau * mu / point.x if v.size else NONE

    def _start(self, form: SmoothedForm, diagonal: Vector) -> SmoothedPoint:
        """Zero, with μ a tenth of the largest term after a diagonal Newton step on the loss.

        Where x ≥ 0 and zero is not optimal, it is the constant that a Newton step finds, and μ is as large.
        """
        model, x = form.model, np.zeros(form.n)
        descent = -(form.transposed @ model.loss.gradient(np.zeros(model.A.shape[0])))
        if model.nonnegative and descent.max() > 0:
            level = abs(descent.sum()) / (dot(form.weights, (form.data @ (x + 1)) ** 2) or 1.0) or 1.0
            mu = self.mu or level
            return form.at(x + level, model.analyse(x), mu, NO_STEPS, x + model.tau * mu / level)
        size = largest(model.analyse(descent)) / (largest(diagonal) or 1.0)
        is_solved = model.W is None and model.tau > 0 and largest(_lengths(model.analyse(descent))) <= model.tau
        g = model.analyse(descent / model.tau if is_solved else x)
        return form.at(x, g, self.mu or 0.1 * size or 1.0, NO_STEPS)


def _lengths(t: Vector) -> Vector:
    return np.sqrt(np.sum(t**2, axis=0))


def _inside(p: SmoothedPoint, step: Vector) -> Vector:
    return np.maximum(step, (KEPT - 1) * p.x) if p.v.size else step


def _projected(g: Vector) -> Vector:
    return g / np.maximum(1.0, _lengths(g))


def _backtrack(form: SmoothedForm, p: SmoothedPoint, dx: Vector, decrement: float) -> float:
    """Armijo's rule on f_μ, whose change is summed term by term: near the end it is below the rounding error of f_μ."""
    model, Adx = form.model, None if p.v.size else form.data @ dx
    for alpha in 0.5 ** np.arange(BACKTRACKS):
        step = _inside(p, alpha * dx)
        t = p.t + (dt := model.analyse(step))
        growth = np.sum(np.sum(dt * (p.t + t), axis=0) / (p.r + np.sqrt(p.mu**2 + np.sum(t**2, axis=0))))
        if p.v.size:
            growth -= p.mu * np.log1p(step / p.x).sum()
        loss = model.loss.change(p.Ax, form.data @ step if Adx is None else alpha * Adx)
        if loss + dot(model.ridge * step, 2 * p.x + step) + model.tau * growth <= -ARMIJO * alpha * decrement:
            return float(alpha)
    return 0.0


def _smoothing_gap(model: Composite, p: SmoothedPoint) -> tuple[float, float]:
    """The gap that smoothing leaves, and the objective, or its gain over x = 0 if that is less.

    The gap is τ‖t‖(1 − ‖t‖/r) for each term, and τμ for each bound.
    """
    size = _lengths(p.t)
    objective = model.smooth(p.x, p.Ax) + model.tau * float(size.sum())
    gained = abs(model.loss.value(np.zeros_like(p.Ax)) - objective)
    gap = p.mu**2 * float(np.sum(size / (p.r * (p.r + size)))) + p.mu * p.v.size
    return model.tau * gap, min(objective, gained) or 1.0


def _infeasibility(model: Composite, p: SmoothedPoint, relative_gap: float) -> float:
    """What a forcing rule compares the inner residual with: ‖Aᵀ∇φ + τWᵀg‖, kept between the gap and its square root.

    ‖∇f_μ‖ would not do. After μ has fallen it is large along a few stiff directions, which one CG step removes.
    """
    gradient, pull = p.gradient, model.tau * model.synthesize(p.g)
    residual = p.loss_gradient + pull - (p.v if p.v.size else 0.0)
    low, high = relative_gap * norm(pull), math.sqrt(relative_gap) * norm(pull)
    return min(norm(gradient), max(norm(residual), low), high or math.inf)
