"""The reduced Hessian by Hockney's method, which needs half the transforms of a full diagonalization.

After a sine transform along all axes but the first, K and M are tridiagonal along each grid line.
"""

import numpy as np
import scipy.fft
from numba import njit

from pipeline.contracts import Vector
from problems.pde.grid import Grid


class LineHessian:
    """u ↦ (MK⁻¹MK⁻¹M + βM)u on the whole square or cube, with a constant coefficient."""

    def __init__(self, grid: Grid, beta: float) -> None:
        across, h, length = Grid(grid.cells, grid.dim - 1).spectrum(), 1 / grid.cells, grid.cells - 1
        self.shape, self.axes, self.beta = (length,) * grid.dim, tuple(range(1, grid.dim)), beta
        self.mass = across.mass * h / 6
        self.off_diagonal = across.stiffness * h / 6 - across.mass / h
        diagonal = 4 * across.stiffness * h / 6 + 2 * across.mass / h
        self.inverse_pivots = np.tile(1 / diagonal, (length, 1))
        for i in range(1, length):
            self.inverse_pivots[i] = 1 / (diagonal - self.off_diagonal**2 * self.inverse_pivots[i - 1])

    def __call__(self, u: Vector) -> Vector:
        lines = scipy.fft.dstn(u.reshape(self.shape), type=1, axes=self.axes, norm="ortho")
        _along_lines(lines.reshape(len(lines), -1), self.mass, self.off_diagonal, self.inverse_pivots, self.beta)
        return scipy.fft.dstn(lines, type=1, axes=self.axes, norm="ortho", overwrite_x=True).ravel()


@njit("void(f8[:, ::1], f8[:, ::1], f8[::1], f8[::1], f8[:, ::1])", cache=True, fastmath={"contract"})
def _state(v: Vector, y: Vector, mass: Vector, off_diagonal: Vector, inverse_pivots: Vector) -> None:
    """y ← K⁻¹Mv by Thomas's algorithm, in all lines at once. Both have a row of zeros at each end."""
    for i in range(1, len(v) - 1):
        for p in range(mass.size):
            load = mass[p] * (v[i - 1, p] + 4 * v[i, p] + v[i + 1, p])
            y[i, p] = (load - off_diagonal[p] * y[i - 1, p]) * inverse_pivots[i - 1, p]
    for i in range(len(v) - 2, 0, -1):
        for p in range(mass.size):
            y[i, p] -= off_diagonal[p] * inverse_pivots[i - 1, p] * y[i + 1, p]


@njit("void(f8[:, ::1], f8[::1], f8[::1], f8[:, ::1], f8)", cache=True, fastmath={"contract"})
def _along_lines(u: Vector, mass: Vector, off_diagonal: Vector, inverse_pivots: Vector, beta: float) -> None:
    """u ← M((K⁻¹M)² + β)u."""
    v, y = np.zeros((len(u) + 2, mass.size)), np.zeros((len(u) + 2, mass.size))
    for i in range(len(u)):
        for p in range(mass.size):
            v[i + 1, p] = u[i, p]
    _state(v, y, mass, off_diagonal, inverse_pivots)
    _state(y, v, mass, off_diagonal, inverse_pivots)
    for i in range(len(u)):
        for p in range(mass.size):
            v[i + 1, p] += beta * u[i, p]
    for i in range(len(u)):
        for p in range(mass.size):
            u[i, p] = mass[p] * (v[i, p] + 4 * v[i + 1, p] + v[i + 2, p])
