"""A composite problem as pdNCG sees it: each ‖t‖ becomes the pseudo-Huber function ψ(t) = √(μ² + ‖t‖²) − μ.

With t = Wx and r = √(μ² + ‖t‖²) for each term, the optimality conditions are

    Aᵀ∇φ(Ax) + τWᵀg = 0,    r g = t.

Linearizing both and eliminating Δg leaves (Aᵀ∇²φA + τWᵀBW)Δx = −∇f_μ(x), with one block B = (I − sym(g tᵀ)/r)/r for
each term, and g + Δg = t/r + BΔt. B is positive definite while ‖g‖ ≤ 1, and at g = t/r it is ∇²ψ. This is the
condensed system of a QP without bounds, so the Newton systems and the inner solvers take it as they take any other.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator

from pipeline.contracts import QP, Composite, Diagonal, Matrix, SmoothedHessian, Vector
from pipeline.linalg.assembly import Gram
from pipeline.linalg.products import Multiplier
from pipeline.newton.form import Form
from pipeline.newton.point import Point, Steps
from pipeline.verify.accuracy import Products, Solution

NONE = np.empty(0)


@dataclass(kw_only=True)
class SmoothedPoint(Point):
    """A point without pairs. Its `mu` is the smoothing parameter, and `products.Qx` the gradient of f_μ."""

    g: Vector
    t: Vector
    r: Vector
    Ax: Vector


class SmoothedForm(Form):
    """Where W is the identity, τB is the system's diagonal `theta`; otherwise it is a part of Q."""

    def __init__(self, model: Composite) -> None:
        self.model, (m, n) = model, model.A.shape
        self.data, self.transposed = Multiplier(model.A), Multiplier(model.A.T)
        self.weights = model.loss.curvature(np.zeros(m))
        hessian = SmoothedHessian(self._norm_hessian, lambda: model.gram_diagonal(self.weights))
        structure = [hessian, *([Diagonal(hessian.loss_diagonal())] if model.W is None else [])]
        super().__init__(QP(np.zeros(n), LinearOperator((n, n), matvec=np.copy, dtype=float), structure=structure))
        self.Q = Multiplier(LinearOperator((n, n), matvec=self._hessian_product, dtype=float))

    def at(self, x: Vector, g: Vector, mu: float, steps: Steps) -> SmoothedPoint:
        """It takes one pass with A and Aᵀ, which counts as a product."""
        model = self.model
        self.Q.count += 1
        Ax, t = self.data @ x, model.analyse(x)
        r = np.sqrt(mu**2 + np.sum(t**2, axis=0))
        gradient = self.transposed @ model.loss.gradient(Ax) + model.tau * model.synthesize(t / r)
        products = Products(gradient, NONE, np.zeros(self.n))
        point = SmoothedPoint(x, NONE, NONE, NONE, products, np.zeros(self.n), steps, g=g, t=t, r=r, Ax=Ax)
        point.mu = mu
        return point

    def linearize(self, p: SmoothedPoint) -> None:
        outer = p.g[:, None] * (p.t / p.r)
        self.blocks = (np.eye(len(p.t))[..., None] - (outer + outer.swapaxes(0, 1)) / 2) * (self.model.tau / p.r)
        # ‖g‖‖t‖/r rounds to 1 once μ is tiny, and the block to one that is barely indefinite.
        self.blocks += np.eye(len(p.t))[..., None] * (1e-15 * self.model.tau / p.r)
        self.weights = self.model.loss.curvature(p.Ax)

    def curved(self, dt: Vector) -> Vector:
        """τBΔt."""
        return np.einsum("ijp,jp->ip", self.blocks, dt)

    def barrier(self, p: Point) -> tuple[Vector, Vector]:
        return self.blocks.ravel().copy() if self.model.W is None else np.zeros(self.n), NONE

    def solution(self, p: Point) -> Solution:
        """y = −τg holds the multipliers of Wx."""
        assert isinstance(p, SmoothedPoint)
        return Solution(p.x, -self.model.tau * p.g.ravel(), p.multipliers)

    def _hessian_product(self, v: Vector) -> Vector:
        product = self.transposed @ (self.weights * (self.data @ v))
        if self.model.W is not None:
            product += self.model.synthesize(self.curved(self.model.analyse(v)))
        return product

    def _norm_hessian(self) -> Matrix:
        """τWᵀBW. As Wᵢᵀ Wⱼ + Wⱼᵀ Wᵢ = (Wᵢ + Wⱼ)ᵀ(Wᵢ + Wⱼ) − Wᵢᵀ Wᵢ − Wⱼᵀ Wⱼ, it is a Gram matrix."""
        B, (i, j) = self.blocks, np.triu_indices(self.model.parts, 1)
        own = 2 * np.einsum("iip->ip", B) - B.sum(axis=1)
        return self._gram(np.concatenate([own, B[i, j]]).ravel(), np.zeros(self.n))

    @cached_property
    def _gram(self) -> Gram:
        W = sp.eye_array(self.n, format="csr") if self.model.W is None else sp.csr_array(self.model.W)
        size = W.shape[0] // self.model.parts
        parts = [W[start : start + size] for start in range(0, W.shape[0], size)]
        sums = [parts[i] + parts[j] for i, j in zip(*np.triu_indices(len(parts), 1), strict=True)]
        return Gram(sp.vstack([*parts, *sums]).T)
