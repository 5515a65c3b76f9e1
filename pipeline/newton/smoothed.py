"""A composite problem as pdNCG sees it: each ‖t‖ becomes the pseudo-Huber function ψ(t) = √(μ² + ‖t‖²) − μ.

With t = Wx and r = √(μ² + ‖t‖²) for each term, the optimality conditions are

    Aᵀ∇φ(Ax) + τWᵀg = 0,    r g = t.

Linearizing both and eliminating Δg leaves (Aᵀ∇²φA + τWᵀBW)Δx = −∇f_μ(x), with one block B = (I − sym(g tᵀ)/r)/r for
each term, and g + Δg = t/r + BΔt. B is positive definite while ‖g‖ ≤ 1, and at g = t/r it is ∇²ψ. This is the
condensed system of a QP without bounds, so the Newton systems and the inner solvers take it as they take any other.
A ridge term is smooth, and goes wherever the loss does.

Bounds x ≥ 0 add the barrier −τμ Σ log x to f_μ. Their multipliers v have the condition v x = τμ, which is linearized
in the same way: it adds the diagonal v/x to the matrix, and v + Δv = (τμ − vΔx)/x.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence, Sized
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NoReturn

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator

from pipeline.contracts import (
    QP,
    CoarseHessian,
    Component,
    Composite,
    Diagonal,
    InputError,
    Iterate,
    Matrix,
    OuterState,
    PixelBlocks,
    SmoothedHessian,
    Steps,
    Structure,
    Vector,
)
from pipeline.contracts.composite import DataMatrix
from pipeline.linalg.assembly import Gram
from pipeline.newton.form import Form, Residuals, TimedMultiplier
from pipeline.newton.inner import Inner
from pipeline.newton.progress import InnerProgress
from pipeline.newton.regularized import Regularized
from pipeline.newton.system import NewtonSystem
from pipeline.verify.accuracy import Solution

NONE = np.empty(0)


@dataclass
class SmoothedPoint:
    x: Vector
    g: Vector
    mu: float
    """The smoothing parameter."""
    steps: Steps
    t: Vector
    r: Vector
    Ax: Vector
    gradient: Vector
    """Of f_μ."""
    loss_gradient: Vector
    v: Vector
    """The multipliers of x ≥ 0. It is empty if x is free."""

    y = s = z = NONE  # as a stopping rule sees it, it has neither rows nor bounds


class SmoothedForm(Form):
    """The quadratic model of f_μ. Where τWᵀBW is diagonal it is in `theta`; otherwise it is a part of Q.

    `offered` is the problem's structure, of which the inner solver gets what speaks of the loss.
    """

    def __init__(self, model: Composite, offered: Sequence[Structure] = ()) -> None:
        self.model, (m, n) = model, model.A.shape
        self.data, self.transposed = TimedMultiplier(model.A), TimedMultiplier(model.A.T)
        self.weights, self.is_diagonal = model.loss.curvature(np.zeros(m)), model.W is None and model.parts == 1
        structure: list[Structure] = [SmoothedHessian(self._norm_hessian, self.loss_diagonal)]
        structure += [Diagonal(self.loss_diagonal())] * (model.W is None)
        structure += [replace(s, curvature=self._curvature) for s in offered if isinstance(s, DataMatrix)]
        structure += [s for s in offered if isinstance(s, PixelBlocks | CoarseHessian)]
        super().__init__(QP(np.zeros(n), LinearOperator((n, n), matvec=np.copy, dtype=float), structure=structure))
        self.Q = TimedMultiplier(LinearOperator((n, n), matvec=self._hessian_product, dtype=float))
        self.passes.append(self.transposed)

    @property
    def operator_products(self) -> int:
        """One product is one pass with A and Aᵀ, for a gradient or with the Hessian."""
        return self.transposed.count

    def at(self, x: Vector, g: Vector, mu: float, steps: Steps, v: Vector = NONE) -> SmoothedPoint:
        model = self.model
        Ax, t = self.data @ x, model.analyse(x)
        r = np.sqrt(mu**2 + np.sum(t**2, axis=0))
        loss_gradient = self.transposed @ model.loss.gradient(Ax) + 2 * model.ridge * x
        gradient = loss_gradient + model.tau * model.synthesize(t / r)
        if model.nonnegative:
            gradient -= model.tau * mu / x
        return SmoothedPoint(x, g, mu, steps, t, r, Ax, gradient, loss_gradient, v)

    def multipliers(self, p: SmoothedPoint) -> Solution:
        """x with the multipliers of Wx and of x ≥ 0. The latter take up all that they can of the dual residual."""
        model, y = self.model, -self.model.tau * p.g.ravel()
        z = np.maximum(p.loss_gradient - model.synthesize(y), 0.0) if model.nonnegative else np.zeros(self.n)
        return Solution(p.x, y, z)

    def linearize(self, p: SmoothedPoint) -> None:
        outer = p.g[:, None] * (p.t / p.r)
        self.blocks = (np.eye(len(p.t))[..., None] - (outer + outer.swapaxes(0, 1)) / 2) * (self.model.tau / p.r)
        # ‖g‖‖t‖/r rounds to 1 once μ is tiny, and the block to one that is barely indefinite.
        self.blocks += np.eye(len(p.t))[..., None] * (1e-15 * self.model.tau / p.r)
        self.weights = self.model.loss.curvature(p.Ax)
        self.bound_curvature = p.v / p.x if self.model.nonnegative else np.zeros(self.n)

    def curved(self, dt: Vector) -> Vector:
        """τBΔt."""
        return np.einsum("ijp,jp->ip", self.blocks, dt)

    def loss_diagonal(self) -> Vector:
        return self.model.gram_diagonal(self.weights) + 2 * self.model.ridge

    def barrier(self, p: Iterate) -> tuple[Vector, Vector]:
        return self.bound_curvature + (self.blocks.ravel() if self.is_diagonal else 0.0), NONE

    def _hessian_product(self, v: Vector) -> Vector:
        product = self.transposed @ (self.weights * (self.data @ v))
        if np.any(self.model.ridge):
            product += 2 * self.model.ridge * v
        if not self.is_diagonal:
            product += self.model.synthesize(self.curved(self.model.analyse(v)))
        return product

    def _curvature(self) -> tuple[Vector, Vector]:
        """For a W that picks coefficients, as in a regression, τWᵀBW is diagonal."""
        diagonal = np.zeros(self.n) if self.model.W is None else self.model.synthesize(self.blocks)
        return self.weights, diagonal + 2 * self.model.ridge

    def _norm_hessian(self) -> Matrix:
        """τWᵀBW. As Wᵢᵀ Wⱼ + Wⱼᵀ Wᵢ = (Wᵢ + Wⱼ)ᵀ(Wᵢ + Wⱼ) − Wᵢᵀ Wᵢ − Wⱼᵀ Wⱼ, it is a Gram matrix."""
        B, (i, j) = self.blocks, np.triu_indices(self.model.parts, 1)
        own = 2 * np.einsum("iip->ip", B) - B.sum(axis=1)
        return self._gram(np.concatenate([own, B[i, j]]).ravel(), self.bound_curvature)

    @cached_property
    def _gram(self) -> Gram:
        W = sp.eye_array(self.n, format="csr") if self.model.W is None else sp.csr_array(self.model.W)
        size = W.shape[0] // self.model.parts
        parts = [W[start : start + size] for start in range(0, W.shape[0], size)]
        sums = [parts[i] + parts[j] for i, j in zip(*np.triu_indices(len(parts), 1), strict=True)]
        return Gram(sp.vstack([*parts, *sums]).T)


class SmoothedNewton(Regularized):
    form: SmoothedForm

    def __init__(self, form: SmoothedForm, system: NewtonSystem, inner: Inner, tol: float, history: Sized) -> None:
        self.diagonal = form.loss_diagonal()
        """Of the loss's Hessian at zero."""
        super().__init__(form, system, inner, tol, history, float(self.diagonal[self.diagonal > 0].min(initial=1.0)))

    def direction(self, point: SmoothedPoint, infeasibility: float) -> Vector:
        """Δx. A stopping rule sees `infeasibility` as the dual one."""
        self.form.linearize(point)
        self.point, self.residuals = point, Residuals(NONE, NONE, point.gradient)
        self.outer = OuterState(0.0, infeasibility, point.mu, self.iteration, 0, 0.0, 1.0, 1.0, self.tol)
        self._linearized()
        return self._solve(NONE, _no_trial).x


def _no_trial(progress: InnerProgress) -> NoReturn:
    raise InputError("method=pdncg has no trial point: a rule that gives Trait.RESIDUAL_RULE must not read state.trial")


class SmoothingMethod(Component, ABC):
    """An outer method for a composite problem."""

    gives = (SmoothedHessian,)

    @abstractmethod
    def iterates(self, newton: SmoothedNewton) -> Iterator[SmoothedPoint]: ...
