"""The reduced Hessian by Hockney's method, which needs half the transforms of a full diagonalization.

After a sine transform along all axes but the first, K and M are tridiagonal along each grid line.
"""

import numpy as np
import scipy.fft
from numba import njit

from pipeline.contracts import Vector
from problems.pde.grid import Grid

V, M = "f8[::1]", "f8[:, ::1]"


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
        self.work = np.zeros((2, length + 2, self.mass.size))

    def __call__(self, u: Vector) -> Vector:
        lines = scipy.fft.dstn(u.reshape(self.shape), type=1, axes=self.axes, norm="ortho")
        flat = lines.reshape(len(lines), -1)
        _along_lines(flat, *self.work, self.mass, self.off_diagonal, self.inverse_pivots, self.beta)
        return scipy.fft.dstn(lines, type=1, axes=self.axes, norm="ortho", overwrite_x=True).ravel()


@njit(inline="always")
def _times_mass(mass: Vector, v: Vector, i: int, p: int) -> float:
    return mass[p] * (v[i - 1, p] + 4 * v[i, p] + v[i + 1, p])


@njit(f"void({M}, {M}, {M}, {V}, {V}, {M}, f8)", cache=True, fastmath={"contract"})
def _along_lines(u: Vector, v: Vector, y: Vector, mass: Vector, off: Vector, inverse: Vector, beta: float) -> None:
    """u ← M((K⁻¹M)² + β)u by Thomas's algorithm in all lines at once, in three passes through memory.

    K reads the same from either end, so the second solve can begin where the first one ends. The work arrays v and y
    have a row of zeros at each end.
    """
    n, lines = u.shape
    v[1] = u[0]
    for i in range(1, n + 1):  # eliminate in Ky = Mu
        for p in range(lines if i < n else 0):
            v[i + 1, p] = u[i, p]
        for p in range(lines):
            y[i, p] = (_times_mass(mass, v, i, p) - off[p] * y[i - 1, p]) * inverse[i - 1, p]
    for i in range(n, 0, -1):  # substitute for y, and eliminate in Kv = My
        for p in range(lines if i > 1 else 0):
            y[i - 1, p] -= off[p] * inverse[i - 2, p] * y[i, p]
        for p in range(lines):
            v[i, p] = (_times_mass(mass, y, i, p) - off[p] * v[i + 1, p]) * inverse[n - i, p]
    for i in range(1, n + 2):  # substitute for v, and multiply v + βu by M
        for p in range(lines if i <= n else 0):
            v[i, p] -= off[p] * inverse[n - i, p] * v[i - 1, p]
        for p in range(lines if i <= n else 0):
            y[i, p] = v[i, p] + beta * u[i - 1, p]
        for p in range(lines if i > 1 else 0):
            u[i - 2, p] = _times_mass(mass, y, i - 1, p)
