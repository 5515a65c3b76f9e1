"""What a lasso's structure gives a solve: a start in its own units, and a polish that needs only products."""

from collections.abc import Iterator

import numpy as np

from pipeline.contracts import Vector
from pipeline.linalg.vectors import dot
from pipeline.newton.form import Form
from pipeline.newton.point import Point
from pipeline.verify.lasso import LassoVerifier

MODERATE = 100.0
"""Up to this ratio between the columns' lengths, and this ratio squared to that of b, the usual start serves."""


def own_start(lasso: LassoVerifier, form: Form) -> Point | None:
    """w = 0, with each u and v as large as would explain b alone, and all products equal. None for moderate units."""
    lengths = lasso.lengths[lasso.lengths > 0]
    if not (lengths.size and lasso.size):
        return None
    reach = lasso.size / float(np.median(lengths))
    if lengths.max() <= MODERATE * lengths.min() and MODERATE**-2 <= reach <= MODERATE**2:
        return None
    z = np.tile(np.maximum(lasso.lengths * lasso.size, lasso.model.tau), 2)
    return form.point(lasso.size**2 / z, np.empty(0), lasso.size**2 / z, z)


class SupportSolver:
    """Jacobi-preconditioned CG on AₛᵀAₛw = Aₛᵀb − τ sign(w), with w = 0 off the support S. It may spend `budget`."""

    def __init__(self, lasso: LassoVerifier, budget: int) -> None:
        self.lasso, self.budget, self.products = lasso, budget, 0
        self.inverse = 1 / np.where(lasso.lengths > 0, lasso.lengths**2, np.inf)

    def candidates(self, w: Vector, gram: Vector) -> Iterator[tuple[Vector, Vector]]:
        """Points w with exact zeros, each with AᵀAw. The first support is what a coordinate step would keep.

        Then a step ends where a coefficient meets zero, which leaves the support; or, if none does, the worst
        violators enter it.
        """
        lasso, tau = self.lasso, self.lasso.model.tau
        pull = lasso.lengths**2 * w - (gram - lasso.correlation)
        signs = np.sign(w) * (np.sign(w) * pull > tau)
        w = np.abs(signs) * w
        gram = self._gram(w)
        while self.products < self.budget:
            step = self._step(w, signs, lasso.correlation - tau * signs - gram)
            crossing = np.flatnonzero(signs * (w + step) < 0)
            shares = -w[crossing] / step[crossing]
            share = shares.min(initial=1.0)
            w = w + share * step
            w[crossing[shares == share]] = signs[crossing[shares == share]] = 0.0
            gram = self._gram(w)
            yield w, gram
            if not crossing.size:
                g = gram - lasso.correlation
                excess = (signs == 0) * (np.abs(g) - lasso.rounding(w) - tau) * np.sqrt(self.inverse)
                entering = excess > 0.9 * max(excess.max(), 0.0)
                signs[entering] = -np.sign(g[entering])

    def _step(self, w: Vector, signs: Vector, residual: Vector) -> Vector:
        lasso, support = self.lasso, np.abs(signs)
        enough = 0.1 * (lasso.tol * lasso.model.tau + lasso.rounding(w))
        step, r, d, previous = np.zeros(w.size), support * residual, np.zeros(w.size), 1.0
        while self.products < self.budget and np.any(np.abs(r) > enough):
            size = dot(r, z := self.inverse * r)
            d, previous = z + (size / previous) * d, size
            image = support * self._gram(d)
            if not (curvature := dot(d, image)) > 0:
                break
            step += (size / curvature) * d
            r -= (size / curvature) * image
            if np.any(signs * (w + step) < 0):
                break
        return step

    def _gram(self, w: Vector) -> Vector:
        self.products += 1
        return self.lasso.gram(w)
