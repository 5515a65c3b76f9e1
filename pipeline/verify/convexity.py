"""Refuse a Q that is clearly not symmetric positive semidefinite."""

import numpy as np
import scipy.sparse as sp
from scipy.linalg import eigvalsh_tridiagonal

from pipeline.contracts import QP, Breakdown, Convex, InputError, Matrix
from pipeline.linalg.factorization import Factorization
from pipeline.linalg.vectors import largest, norm

SLACK = 1e-4
"""Data printed to six digits leave eigenvalues this far below zero, once Q has a unit diagonal."""
LARGEST_FACTORIZED = 20_000
"""Beyond this order a factorization could cost more than an iterative solve, and Lanczos steps test Q instead."""
LANCZOS_STEPS = 40


def require_convex(qp: QP) -> None:
    """For a problem that minimizes."""
    if qp.is_linear or qp.find(Convex):
        return
    if not (_matrix_is_convex(qp.Q) if sp.issparse(qp.Q) else _lanczos_finds_convex(qp.Q)):
        raise InputError(
            "the objective is not convex: Q has a clearly negative eigenvalue (positive, if maximizing). "
            "nonconvex=true seeks a local minimum"
        )


def _matrix_is_convex(Q: Matrix) -> bool:
    diagonal, row_sums = Q.diagonal(), abs(Q).sum(axis=1)
    coupled = np.flatnonzero(row_sums)
    # A diagonal entry at the rounding level of its row or of Q is scaled as if it were of that size.
    size = np.maximum(np.abs(diagonal), np.maximum(1e-6 * row_sums, 1e-12 * largest(diagonal)))[coupled]
    scale = sp.diags_array(size**-0.5)
    unit = scale @ Q[coupled][:, coupled] @ scale + SLACK * sp.eye_array(coupled.size)
    if np.all(2 * unit.diagonal() >= abs(unit).sum(axis=1)):  # Gershgorin
        return True
    if coupled.size > LARGEST_FACTORIZED:
        return bool(np.all(unit.diagonal() > 0)) and _lanczos_finds_convex(unit)
    try:
        Factorization().factorize(unit)
    except Breakdown:
        return False
    return True


def _lanczos_finds_convex(Q: Matrix) -> bool:
    """Ritz values lie within the spectrum, so a negative one is proof; their absence is only evidence."""
    v = np.random.default_rng(0).standard_normal(Q.shape[0])
    v, previous, beta = v / norm(v), np.zeros_like(v), 0.0
    diagonal: list[float] = []
    off_diagonal: list[float] = []
    for step in range(min(LANCZOS_STEPS, v.size)):
        Qv = np.array(Q @ v, dtype=float)
        if not np.isfinite(Qv).all():
            raise InputError("a product with Q holds NaN or infinity")
        if step == 1 and abs(previous @ Qv - beta) > 1e-5 * (norm(Qv) + abs(diagonal[0]) + beta):
            raise InputError("the operator Q is not symmetric")
        diagonal.append(v @ Qv)
        w = Qv - diagonal[-1] * v - beta * previous
        beta = norm(w)
        if beta <= 1e-6 * norm(Qv):
            break
        off_diagonal.append(beta)
        v, previous = w / beta, v
    ritz = eigvalsh_tridiagonal(diagonal, off_diagonal[: len(diagonal) - 1])
    return bool(ritz[0] >= -SLACK * 0.1 * largest(ritz))
