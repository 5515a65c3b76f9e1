"""A positive definite matrix in place of a Hessian, for a subproblem that must be convex."""

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.sparse.linalg import aslinearoperator

from pipeline.contracts import QP, Breakdown, Matrix, Vector
from pipeline.linalg.factorization import Factorization
from pipeline.linalg.reduction import is_dense
from pipeline.verify.curvature import least_curvature

STIFFNESSES = (0.0, 0.3, 10.0, 1e3)
SHIFTS = 1e-6 * 4.0 ** np.arange(30)
"""Both are relative to the size of the Hessian's entries."""


def convexified(qp: QP, active: NDArray[np.bool_], units: Vector, damping: float) -> tuple[Matrix, Vector]:
    """Q + CᵀWC + λU⁻², and the diagonal of W. Here C = [I; A], and U holds the `units` of the variables.

    W stiffens the `active` entries of Cx. That leaves the step alone if they stay active, so Newton's fast convergence
    is kept where Q is definite along the constraints only. Where it is not, λ is raised above `damping`.
    """
    ridge, none = sp.diags_array(units**-2.0, format="csr"), np.zeros(active.size)
    if not qp.has_entries:
        least, _ = least_curvature(lambda v: units * (qp.Q @ (units * v)), qp.n)
        return shifted(qp.Q, (damping - 2 * least) * ridge), none
    U, C = sp.diags_array(units), sp.vstack([sp.eye_array(qp.n), qp.A], format="csr")
    lengths, size = C.power(2) @ units**2, abs(U @ qp.Q @ U).max() or 1.0
    is_short = ~is_dense(np.diff(C.indptr), qp.n) | (qp.n <= 300)
    weights = np.divide(size, lengths, out=none.copy(), where=active & is_short & (lengths > 0))
    gram, factor = C.T @ sp.diags_array(weights) @ C, Factorization()

    def is_definite(M: Matrix) -> bool:
        try:
            factor.factorize(M)
        except Breakdown:
            return False
        return True

    for stiffness in STIFFNESSES:
        if is_definite(Q := qp.Q + stiffness * gram + damping * ridge):
            return sp.csr_array(Q), stiffness * weights
    Q = qp.Q + STIFFNESSES[2] * gram
    shift = next((shift for shift in size * SHIFTS if is_definite(Q + shift * ridge)), size * SHIFTS[-1])
    return sp.csr_array(Q + (damping + 2 * shift) * ridge), STIFFNESSES[2] * weights


def shifted(Q: Matrix, ridge: Matrix) -> Matrix:
    return sp.csr_array(Q + ridge) if sp.issparse(Q) else Q + aslinearoperator(ridge)
