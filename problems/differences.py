"""Sparse matrices of an image's differences, whose 1-norm is small for an image of flat parts."""

import scipy.sparse as sp

from pipeline.contracts import Matrix


def gradient(height: int, width: int, images: int = 1) -> Matrix:
    """Forward differences down each of a stack of images, and then across. They are zero at the last row or column."""
    down, across = (sp.vstack([_pairs(size, -1), sp.csr_array((1, size))]) for size in (height, width))
    parts = sp.kron(down, sp.eye_array(width), "csr"), sp.kron(sp.eye_array(height), across, "csr")
    return sp.vstack([sp.block_diag([part] * images, "csr") for part in parts], "csr")


def haar_frame(height: int, width: int) -> Matrix:
    """The three detail bands of the undecimated Haar transform's first level."""
    signs = ((-1, 1), (1, -1), (-1, -1))
    return sp.vstack([sp.kron(_pairs(height, a), _pairs(width, b), "csr") / 4 for a, b in signs], "csr")


def _pairs(size: int, sign: float) -> Matrix:
    """x[i + 1] + sign · x[i]."""
    return sp.diags_array([float(sign), 1.0], offsets=[0, 1], shape=(size - 1, size))
