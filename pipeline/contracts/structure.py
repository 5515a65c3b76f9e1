"""What a problem may know about itself beyond its matrices. Plugins ask for it with `qp.find(Kind)`.

Structure speaks of the user's own variables, so a run whose preconditioner uses it is neither presolved nor scaled.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator

from pipeline.contracts.errors import InputError
from pipeline.contracts.strategy import Strategy
from pipeline.contracts.types import Matrix, Vector

if TYPE_CHECKING:
    from pipeline.contracts.qp import QP


class Structure:
    """Base class. `phrase` completes the sentence "precond=x needs ..."."""

    phrase: ClassVar[str] = "a structure that this problem does not offer"
    describes_rows: ClassVar[bool] = False
    """Whether it stops being true once a row is dropped."""

    def strategies(self, qp: "QP") -> dict[Strategy, float]:
        """Candidates for `krylov=auto` on the augmented system, each with a guess at its inner iterations a step."""
        return {}


@dataclass(frozen=True)
class Convex(Structure):
    """Q is symmetric positive semidefinite by construction, so the solver need not test it."""

    phrase = "a problem that is convex by construction"


@dataclass(frozen=True)
class Threaded(Structure):
    """Products run on the solver's threads. BLAS then keeps to one, as its idle threads would spin on their cores."""

    phrase = "products with threads of their own"


@dataclass(frozen=True)
class Diagonal(Structure):
    """The diagonal of Q, or an estimate of it, where Q is an operator."""

    phrase = "the diagonal of Q"
    values: Vector


@dataclass(frozen=True)
class Conditioned(Structure):
    """Q is positive definite, with its eigenvalues between these, and a product costs only a few passes over x."""

    phrase = "a fast Hessian with a known spectrum (problem=pde with reduced=true)"
    least: float
    largest: float

    @property
    def ratio(self) -> float:
        return self.largest / self.least if self.least > 0 else np.inf


@dataclass(frozen=True)
class StateEquation(Structure):
    """x = (state, control), and the rows are equalities that determine the state: A = [K, −B] with K square.

    Q = diag(M, βR). Of a nonlinear program this holds for the Jacobian and the Hessian at every point.
    """

    phrase = "the state equation of a control problem (problem=pde or control, not reduced)"
    describes_rows = True
    MIN_STATES: ClassVar[int] = 4000
    """From so many on, solving with K is cheaper than a factorization of the whole system."""

    def strategies(self, qp: "QP") -> dict[Strategy, float]:
        """The null space is the quicker, unless β is small or the state is bounded."""
        has_equalities = np.array_equal(qp.row_lower, qp.row_upper)  # the user may have loosened a row
        if not (qp.has_entries and qp.m >= self.MIN_STATES and has_equalities):
            return {}
        has_free_state = np.isinf(qp.lower[: qp.m]).all() and np.isinf(qp.upper[: qp.m]).all()
        null_space = {Strategy("augmented", "ppcg", "nullspace"): 0.0} if has_free_state else {}
        return null_space | {Strategy("augmented", "minres", "schur", (("approximation", "barrier"),)): 35.0}


@dataclass(frozen=True)
class ControlBlocks(Structure):
    """The plainest state equation: Q = diag(M, βM) and A = [K, −M], with K and M symmetric positive definite."""

    phrase = "the blocks of a symmetric PDE control problem with B = R = M (problem=pde, not reduced)"
    describes_rows = True
    stiffness: Matrix
    mass: Matrix
    beta: float
    mass_spectrum: tuple[float, float]
    """Bounds on the eigenvalues of diag(M)⁻¹M."""

    def __post_init__(self) -> None:
        shapes = np.shape(self.stiffness), np.shape(self.mass)
        if len({*shapes[0], *shapes[1]}) != 1:
            raise InputError(f"ControlBlocks takes square matrices of one size, not of shapes {shapes}")
        for name, matrix in (("stiffness", self.stiffness), ("mass", self.mass)):
            if not isinstance(matrix, LinearOperator) and not is_symmetric(matrix):
                advice = "a plugin that reads it may go wrong. problems.control takes any K"
                warnings.warn(f"the {name} matrix of ControlBlocks is not symmetric, so {advice}", stacklevel=3)


@dataclass(frozen=True)
class ControlSpectrum(Structure):
    """K = V diag(stiffness) V and M = V diag(mass) V, where V = Vᵀ = V⁻¹ is a fast transform."""

    phrase = "a fast transform (problem=pde on the whole square or cube, with a constant coefficient)"
    describes_rows = True
    stiffness: Vector
    mass: Vector
    transform: Callable[[Vector], Vector]


@dataclass(frozen=True)
class PixelBlocks(Structure):
    """x is k images of n pixels, one after another, and blocks[:, :, p] is the k × k part of Q within pixel p.

    Each block is positive semidefinite, and may be an estimate. The two signs of a split coefficient count as a pixel.
    """

    phrase = "a block of Q for each pixel or coefficient (problem=tomo, sparco or lasso)"
    blocks: Vector


@dataclass(frozen=True)
class CoarseHessian(Structure):
    """x is k square images, and on smooth ones Q is near ZSZᵀ, where Zᵀ sums each image over the cells of a grid."""

    phrase = "the Hessian on a coarse grid (problem=tomo)"
    side: int
    """Of an image, in pixels."""
    matrix: Callable[[int], Vector]
    """S for a number of cells a side: dense, positive semidefinite, and ordered as x is."""
    long_range: Vector | None = None
    """The part of each of the `PixelBlocks` that is due to a term which couples pixels as 1/distance, as RᵀR does."""


def is_symmetric(matrix: Matrix) -> bool:
    """To within the rounding of an assembly: each entry is compared with the diagonal entries of its row and column."""
    matrix = sp.csr_array(matrix)
    mirror = matrix.T.tocsr()
    if all(np.array_equal(getattr(matrix, part), getattr(mirror, part)) for part in ("indptr", "indices", "data")):
        return True
    skew, root = (matrix - mirror).tocoo(), np.sqrt(np.abs(matrix.diagonal()))
    return bool(np.all(np.abs(skew.data) <= 1e-12 * root[skew.row] * root[skew.col]))
