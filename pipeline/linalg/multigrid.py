"""A fixed number of symmetric V-cycles on a PyAMG hierarchy: a linear, positive definite approximation of M⁻¹.

PyAMG chooses the coarse levels, and the cycles are ours. The symmetric matrix of a PDE is smoothed by a Chebyshev
polynomial, which takes only products and so runs on all threads, and Chebyshev's iteration combines the cycles. Any
other is smoothed by Gauss-Seidel, on one thread: convection makes the spectrum complex, and on the graphs of an LP
the polynomial took five times the iterations. The cycles on the transposed hierarchy are the transposed operator.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from itertools import islice

import numpy as np
import pyamg
import scipy.sparse as sp
from pyamg.relaxation.relaxation import gauss_seidel
from scipy.linalg import eigvalsh_tridiagonal

from pipeline.contracts import Breakdown, Matrix, PairingError, Vector
from pipeline.contracts.structure import is_symmetric
from pipeline.linalg.meter import spend
from pipeline.linalg.products import absolute
from pipeline.linalg.state import Coarsening
from pipeline.linalg.stencils import Stencils
from pipeline.linalg.vectors import add_scaled, dot, norm, scale_add, scaled, weighted

DEGREE = 2
ROOTS = np.sin(np.pi * np.arange(DEGREE, 0, -1) / (2 * DEGREE + 1)) ** 2
"""Of the smoother's polynomial, Chebyshev's of the fourth kind (Lottes), which needs only the spectrum's upper end."""
LANCZOS_STEPS = 8
MAX_CYCLES = 30
SETUP_WORK_PER_NONZERO = 200


class Multigrid:
    backend = "pyamg"

    def __init__(
        self,
        coarsening: Coarsening | None,
        cycles: int,
        rng: np.random.Generator,
        is_pde: bool = False,
        error: float = 0.0,
    ) -> None:
        """Given a relative `error`, it takes as many cycles as reach that, and raises `Breakdown` if none do."""
        self.coarsening, self.cycles, self.is_pde, self.error = coarsening, cycles, is_pde, error
        self.seed, self.count = int(rng.integers(2**32)), 0

    def factorize(self, matrix: Matrix) -> None:
        if matrix.shape[0] == 0:
            return
        matrix = sp.csr_array(matrix)
        if not np.isfinite(matrix.data).all():
            raise Breakdown("the matrix given to AMG holds NaN or infinity")
        self.count, self.symmetric = self.count + 1, is_symmetric(matrix)
        _require_elliptic(matrix, self.symmetric)
        matrix.indices, matrix.indptr = (a.astype(np.int32, copy=False) for a in (matrix.indices, matrix.indptr))
        spend(SETUP_WORK_PER_NONZERO * matrix.nnz)
        self.is_polynomial = self.is_pde and self.symmetric
        self.finest = self._hierarchy(matrix)
        noise = np.random.default_rng(self.seed).random(matrix.shape[0])
        self.radius = self._convergence_factor(noise) if self.is_polynomial and (self.error or self.cycles > 1) else 0.0
        if self.error:
            self.cycles = self._cycles_needed(noise)

    def solve(self, b: Vector, transposed: bool = False) -> Vector:
        if not b.size:
            return b.copy()
        level = self.finest.transposed if transposed and not self.symmetric else self.finest
        return next(islice(self._iterates(level, np.ascontiguousarray(b, float)), self.cycles - 1, None))

    def _hierarchy(self, matrix: Matrix) -> "Level":
        options = {
            "max_coarse": 50,
            "presmoother": None,
            "postsmoother": None,
            "strength": ("classical", {"theta": 0.25}),
        }
        with _global_seed(self.seed):
            if self.coarsening == "classical" or not (self.coarsening or self.is_polynomial):
                levels = pyamg.ruge_stuben_solver(matrix, **options).levels
            else:
                levels = pyamg.smoothed_aggregation_solver(matrix, improve_candidates=None, **options).levels
        if not np.isfinite(levels[-1].A.data).all():
            raise Breakdown("the coarse levels of AMG hold NaN or infinity")
        level = Level(levels[-1].A.tocsr(), self.is_polynomial)
        for finer in reversed(levels[:-1]):
            level = Level(finer.A.tocsr(), self.is_polynomial, level, (Stencils(finer.R), Stencils(-finer.P)))
        return level

    def _iterates(self, level: "Level", b: Vector) -> Iterator[Vector]:
        """Chebyshev's iteration for eigenvalues in [1 − radius, 1]. With a radius of zero it just repeats the cycle."""
        centre, half = 1 - self.radius / 2, self.radius / 2
        rho, weight, step = half / centre, 1 / centre, level.cycle(b)
        x = scaled(weight, step)
        while True:
            yield x
            scale_add(step, rho * half * weight / 2, level.cycle(level.M.residual(b, x)))
            weight = 2 / (2 * centre - half * rho)
            rho = weight * half / 2
            add_scaled(x, weight, step)

    def _convergence_factor(self, r: Vector) -> float:
        """Of one cycle, whose eigenvalues on M lie in (0, 1]. The least is estimated from the coefficients of CG."""
        level, r = self.finest, r.copy()
        p = level.cycle(r)
        first = rho = dot(r, p)
        pivots: list[float] = []
        betas = [0.0]
        while len(pivots) < LANCZOS_STEPS and rho * first > 1e-20 * first**2:
            Mp = level.M.product(p)
            if not (pivot := dot(p, Mp) / rho) > 0:
                return 0.0  # M is not definite, so Chebyshev's iteration does not apply
            add_scaled(r, -1 / pivot, Mp)
            z = level.cycle(r)
            previous, rho = rho, dot(r, z)
            scale_add(p, rho / previous, z)
            pivots.append(pivot)
            betas.append(rho / previous)
        if not pivots:
            return 0.0
        d, beta = np.array(pivots), np.array(betas[:-1])
        least = eigvalsh_tridiagonal(d + beta * np.roll(d, 1), np.sqrt(beta[1:]) * d[:-1])[0]
        return float(np.clip(1 - least, 0.0, 0.999))

    def _cycles_needed(self, solution: Vector) -> int:
        """By a trial on a known solution, which has both a smooth and a rough part."""
        b = self.finest.M.product(solution)
        for cycles, x in enumerate(islice(self._iterates(self.finest, b), MAX_CYCLES), start=1):
            if norm(x - solution) <= self.error * norm(solution):
                return cycles
        raise Breakdown(f"{MAX_CYCLES} cycles of multigrid do not solve with K, which may be singular or indefinite")


class Level:
    """One level of the hierarchy. `transfers` are Pᵀ and −P, for the interpolation P from the `coarser` one."""

    def __init__(
        self, matrix: Matrix, is_polynomial: bool, coarser: "Level | None" = None, transfers: tuple[Stencils, ...] = ()
    ) -> None:
        self.matrix, self.M, self.is_polynomial = matrix, Stencils(matrix), is_polynomial
        self.coarser, self.transfers, self.inverse = coarser, transfers, None
        diagonal = matrix.diagonal()
        scale = np.abs(diagonal).clip(1e-300) ** -0.5
        if not coarser and diagonal.size <= 200:  # a larger matrix that will not coarsen is left to the smoother
            scales = np.outer(scale, scale)
            self.inverse = scales * np.linalg.pinv(scales * matrix.toarray(), hermitian=is_symmetric(matrix))
        elif is_polynomial:
            # The l1 norms of the rows, taken at unit diagonal, bound the spectrum of the scaled matrix by 1.
            sums = absolute(matrix) @ scale
            inverse = np.divide(np.sign(diagonal) * scale, sums, out=np.zeros(scale.size), where=sums > 0)
            self.weights = [inverse / root for root in ROOTS]

    @cached_property
    def transposed(self) -> "Level":
        return Level(self.matrix.T.tocsr(), False, self.coarser and self.coarser.transposed, self.transfers)

    def cycle(self, b: Vector) -> Vector:
        if self.inverse is not None:
            return self.inverse @ b
        spend((2 * DEGREE * self.M.work if self.is_polynomial else 5 * self.matrix.nnz) + 20 * b.size)
        x = self._smoothed(b, None)
        if not self.coarser:
            return x
        restriction, interpolation = self.transfers
        residual = restriction.product(self.M.residual(b, x))
        return self._smoothed(b, interpolation.residual(x, self.coarser.cycle(residual)))

    def _smoothed(self, b: Vector, x: Vector | None) -> Vector:
        """None stands for zero."""
        if not self.is_polynomial:
            gauss_seidel(self.matrix, x := np.zeros(b.size) if x is None else x, b, sweep="symmetric")
            return x
        for weights in self.weights:
            x = weighted(weights, b) if x is None else self.M.relaxed(b, x, weights)
        assert x is not None
        return x


def _require_elliptic(matrix: Matrix, symmetric: bool) -> None:
    """Smoothing and interpolation divide by the diagonal. A definite matrix has MᵢⱼMⱼᵢ < MᵢᵢMⱼⱼ in any units."""
    pairs, diagonal = matrix.power(2) if symmetric else matrix.multiply(matrix.T).tocsr(), np.abs(matrix.diagonal())
    if np.any(pairs.data > np.repeat(4 * diagonal, np.diff(pairs.indptr)) * diagonal[pairs.indices]):
        raise PairingError(
            "algebraic multigrid needs a definite or nearly definite matrix, and this one is a saddle point, as that "
            "of Stokes flow is. Use precond=schur, which factorizes it"
        )


@contextmanager
def _global_seed(seed: int) -> Iterator[None]:
    """PyAMG draws from NumPy's global state: make that repeatable, and give the user's state back."""
    state = np.random.get_state()  # noqa: NPY002
    np.random.seed(seed)  # noqa: NPY002
    try:
        yield
    finally:
        np.random.set_state(state)  # noqa: NPY002
