"""A user's `contracts.System`, as the solver drives it."""

from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator

from pipeline.contracts import Direction, InputError, Iterate, Matrix, OuterState, System, Vector
from pipeline.newton.form import Form, Residuals, TimedMultiplier
from pipeline.newton.system import Elimination, NewtonSystem, Parts, Recover


class Plugged(NewtonSystem):
    """The only by-product of Ku is Ku. So a residual is free, but a trial point's infeasibility takes a product."""

    def __init__(self, plugin: System) -> None:
        super().__init__(None, None)
        self.plugin, self.needs, self.gives = plugin, plugin.needs, plugin.gives

    def setup(self, form: Form) -> None:
        self.plugin.qp = form.qp
        super().setup(form)
        self.plugin.size = self.size
        self.plugin.Q, self.plugin.A, self.plugin.AT = form.qp.Q, form.qp.A, form.qp.A.T  # Ku is counted as a whole
        self._K = TimedMultiplier(LinearOperator((self.size, self.size), self.plugin.__matmul__, dtype=float))
        form.passes.append(self._K)

    def update(self, point: Iterate, outer: OuterState, rho: float, delta: float) -> None:
        super().update(point, outer, rho, delta)
        self.plugin.theta, self.plugin.d, self.plugin.mu = self.theta, self.d, self.mu
        self.plugin.refresh()

    def block_sizes(self) -> tuple[int, int, int]:
        return *self.plugin.equations(), 0

    def part_sizes(self) -> Sequence[int]:
        return (self.size,)

    def parts(self, u: Vector) -> Parts:
        return (self._K @ u,)

    def assemble(self, u: Vector, parts: Parts) -> Vector:
        return parts[0].copy()

    def reduce(self, r: Residuals, r_mu: Vector) -> tuple[Vector, Recover]:
        eliminated = Elimination(self, r, r_mu)
        f, g = eliminated.f, eliminated.g

        def recover(u: Vector, parts: Parts | None) -> Direction:
            dx, dy = self.plugin.recover(u, f, g)
            return eliminated.direction(self._vector(dx, f.size, "recover"), self._vector(dy, g.size, "recover"), None)

        return self._vector(self.plugin.right_hand_side(f, g), self.size, "right_hand_side"), recover

    def matrix(self) -> Matrix:
        return sp.csc_array(self.plugin.matrix())

    def diagonal(self) -> Vector:
        return self.plugin.diagonal()

    def _vector(self, v: Vector, size: int, source: str) -> Vector:
        if np.shape(v) != (size,):
            raise InputError(f"{type(self.plugin).__name__}.{source} gave the shape {np.shape(v)}, not {(size,)}")
        return np.ascontiguousarray(v, dtype=float)
