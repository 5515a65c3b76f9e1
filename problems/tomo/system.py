"""Tomography with the user's own system matrix or operator."""

import math
from typing import Any, Literal

import numpy as np
from scipy.ndimage import uniform_filter
from scipy.sparse.linalg import LinearOperator

from pipeline.contracts import QP, InputError, Vector
from pipeline.contracts.errors import within_memory
from problems.operators import checked_matrix, gram_diagonal, transposed
from problems.tomo import files
from problems.tomo.model import reconstruction, require_convex
from problems.tomo.scanner import Scanner

Order = Literal["C", "F"]


@within_memory()
def tomography(
    R: Any,
    sinograms: Any,
    attenuation: Any = 1.0,
    *,
    rho: float = 0.0,
    eta: float = 0.0,
    order: Order = "C",
    truth: Any = None,
    tv: float = 0.0,
) -> QP:
    """The problem of `problem=tomo`, from arrays. Its solution holds one image for each column of `attenuation`.

    R is a `FanBeam`, or a dense or sparse matrix, or an operator with `matvec` and `rmatvec`. A matrix or operator maps
    `image.ravel(order)` to `sinogram.ravel(order)`; MATLAB's order is "F". There is a sinogram for each row of
    `attenuation`. The true images, if known, add to the figures of `qp.interpret(x)`. `tv` weighs the isotropic
    total variation of each image.
    """
    rho, eta, tv = files.number("rho", rho), files.number("eta", eta), files.number("tv", tv)
    if tv < 0:
        raise InputError(f"tv={tv:g} is negative")
    require_convex(rho, eta)
    C, m = files.attenuation(attenuation), files.numbers("sinograms", sinograms)
    if not isinstance(R, Scanner):
        R = SystemMatrix(R, order, "R")
        m = R.arranged(m, len(C))
    elif order != "C":
        raise InputError("order is for a matrix or an operator")
    elif (m := m[None] if m.ndim == 2 else m).shape != (len(C), *R.shape):
        raise InputError(f"the sinograms have shape {m.shape}, where (energies, angles, bins) is {len(C), *R.shape}")
    images = None if truth is None else files.phantom(truth, C.shape[1])
    if images is not None and images.shape[1] != R.q:
        raise InputError(f"truth has {images.shape[1]} pixels across, but R takes {R.q}")
    return reconstruction(R, C, m, rho, eta, images, tv)


class SystemMatrix(Scanner):
    """A matrix or an operator with a column for each pixel and a row for each ray."""

    def __init__(self, R: Any, order: Order, name: str) -> None:
        if order not in ("C", "F"):
            raise InputError(f"order must be C or F, not {order!r}")
        self._matrix, self._order = checked_matrix(R, name), order
        rays, pixels = self._matrix.shape
        self.q, self.shape = math.isqrt(pixels), (rays,)
        if self.q**2 != pixels:
            raise InputError(f"{name} has {pixels} columns, but needs one for each pixel of a square image")
        self._transpose = transposed(self._matrix)

    def forward(self, images: Vector) -> Vector:
        return np.array([self._matrix @ image.ravel(self._order) for image in images], dtype=float)

    def adjoint(self, sinograms: Vector) -> Vector:
        return np.array([self._image(self._transpose @ sinogram) for sinogram in sinograms], dtype=float)

    def gram_diagonal(self) -> Vector:
        """An operator's is probed. The true one is smooth, so a local mean takes out most of the noise."""
        diagonal = self._image(gram_diagonal(self._matrix))
        is_probed = isinstance(self._matrix, LinearOperator)
        return np.where(diagonal > 0, uniform_filter(diagonal, 5), 0) if is_probed else diagonal

    def arranged(self, stack: Vector, energies: int) -> Vector:
        """A sinogram may have any shape. The energies come first or last."""
        if stack.size != energies * self.shape[0] or energies not in (1, *stack.shape[:1], *stack.shape[-1:]):
            raise InputError(
                f"the sinograms have shape {stack.shape}, where {energies} of {self.shape[0]} entries are expected: "
                "one for each row of the attenuation, with an entry for each row of the matrix"
            )
        each = [stack] if energies == 1 else stack if len(stack) == energies else np.moveaxis(stack, -1, 0)
        return np.array([sinogram.ravel(self._order) for sinogram in each])

    def _image(self, values: Vector) -> Vector:
        return values.reshape(self.q, self.q, order=self._order)
