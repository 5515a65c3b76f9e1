"""A fixed number of symmetric V-cycles on a PyAMG hierarchy: a linear, positive definite approximation of M⁻¹.

If M is not symmetric, the same cycles on the transposed hierarchy are exactly the transposed operator.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Literal, TypeAlias

import numpy as np
import scipy.sparse as sp

from pipeline.contracts import Breakdown, Matrix, PairingError, Vector
from pipeline.contracts.structure import is_symmetric

Coarsening: TypeAlias = Literal["classical", "aggregation"]


class Multigrid:
    backend = "pyamg"

    def __init__(self, coarsening: Coarsening, cycles: int, rng: np.random.Generator) -> None:
        import pyamg  # slow to import: whoever will use this class imports it first, off the clock

        self.smooth = pyamg.relaxation.relaxation.gauss_seidel
        self.build = pyamg.ruge_stuben_solver if coarsening == "classical" else pyamg.smoothed_aggregation_solver
        self.cycles, self.seed = cycles, int(rng.integers(2**32))
        self.levels: list[Any] = []
        self.count = 0

    def factorize(self, matrix: Matrix) -> None:
        if matrix.shape[0] == 0:
            return
        matrix = sp.csr_array(matrix)
        if not np.isfinite(matrix.data).all():
            raise Breakdown("the matrix given to AMG holds NaN or infinity")
        _require_elliptic(matrix)
        matrix.indices, matrix.indptr = matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
        with _global_seed(self.seed):
            self.levels = self.build(matrix, max_coarse=50, presmoother=None, postsmoother=None).levels
        self.matrices = {False: [level.A.tocsr() for level in self.levels]}
        self.count, self.symmetric = self.count + 1, is_symmetric(matrix)

        # A matrix that will not coarsen is left to the smoother; a small one is inverted, at unit diagonal.
        coarsest, self.coarse_inverse = self.matrices[False][-1], None
        if coarsest.shape[0] <= 200:
            scale = np.outer(*[np.abs(coarsest.diagonal()).clip(1e-300) ** -0.5] * 2)
            self.coarse_inverse = scale * np.linalg.pinv(scale * coarsest.toarray(), hermitian=self.symmetric)

    def solve(self, b: Vector, transposed: bool = False) -> Vector:
        if transposed and transposed not in self.matrices:
            self.matrices[True] = [A.T.tocsr() for A in self.matrices[False]]
        x = np.zeros_like(b)
        for _ in range(self.cycles if b.size else 0):
            x = self._cycle(0, x, np.ascontiguousarray(b), transposed)
        return x

    def _cycle(self, depth: int, x: Vector, b: Vector, transposed: bool) -> Vector:
        """Restriction is the transpose of interpolation."""
        level, A, is_coarsest = self.levels[depth], self.matrices[transposed][depth], depth == len(self.levels) - 1
        if is_coarsest and self.coarse_inverse is not None:
            return b @ self.coarse_inverse if transposed else self.coarse_inverse @ b
        self.smooth(A, x, b, sweep="symmetric")
        if not is_coarsest:
            coarse = level.R @ (b - A @ x)
            x += level.P @ self._cycle(depth + 1, np.zeros_like(coarse), coarse, transposed)
            self.smooth(A, x, b, sweep="symmetric")
        return x


def _require_elliptic(matrix: Matrix) -> None:
    """Smoothing and interpolation divide by the diagonal. A definite matrix has MᵢⱼMⱼᵢ < MᵢᵢMⱼⱼ in any units."""
    pairs, diagonal = matrix.multiply(matrix.T).tocoo(), np.abs(matrix.diagonal())
    if np.any(pairs.data > 4 * diagonal[pairs.row] * diagonal[pairs.col]):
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
