"""Whether Q is positive semidefinite, and if it narrowly fails to be, whether that matters."""

from functools import partial

import numpy as np
import scipy.sparse as sp
from scipy.linalg.lapack import dpotrf
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import aslinearoperator

from pipeline.contracts import QP, Breakdown, Convex, InputError, Matrix, Vector
from pipeline.linalg.cache import arrays_of, recall
from pipeline.linalg.factorization import Factorization
from pipeline.linalg.products import absolute
from pipeline.linalg.rows import Rows
from pipeline.linalg.spectrum import ritz_values
from pipeline.linalg.vectors import largest
from pipeline.verify.accuracy import Solution, Verifier

ROUNDING, SLACK = 1e-11, 1e-4
"""With a unit diagonal, rounding leaves eigenvalues this far below zero; and data printed to six digits this far."""
WORK, WORK_PER_ENTRY = 1e9, 1e3
"""What a factorization may cost. Where it would cost more, Lanczos steps test Q instead."""
DENSE, SMALL = 0.25, 400
"""A Q this full, or with so few rows that are not zero, is factorized as a dense matrix."""
LARGEST_DENSE = 500
"""Up to so many rows, the least eigenvalue of a Q that failed is computed exactly."""


def require_convex(qp: QP) -> float:
    """Refuse a Q that is clearly indefinite. Return how far below zero its spectrum reaches, or 0 if it does not.

    The problem must minimize.
    """
    if qp.is_linear or qp.find(Convex):
        return 0.0
    test = partial(_is_semidefinite, qp.Q)
    if recall("convexity", partial(arrays_of, qp.Q), test) if sp.issparse(qp.Q) else test():
        return 0.0
    if sp.issparse(qp.Q):
        # A diagonal entry at the rounding level of its row or of Q is scaled as if it were of that size.
        diagonal = np.abs(qp.Q.diagonal())
        unit = _scaled(qp.Q, np.maximum(diagonal, np.maximum(1e-6 * abs(qp.Q).sum(axis=1), 1e-12 * diagonal.max())))
        values: Vector = np.linalg.eigvalsh(unit.toarray()) if unit.shape[0] <= LARGEST_DENSE else ritz_values(unit)
        least = float(values[0])
        is_slight = least >= -SLACK and _is_semidefinite(unit + SLACK * sp.eye_array(unit.shape[0]))
        least = min(least, -ROUNDING if is_slight else -SLACK)
    else:
        values = ritz_values(qp.Q)
        least = float(values[0]) / largest(values)
        is_slight = least >= -0.1 * SLACK
    if not is_slight:
        raise InputError(
            f"the objective is not convex: Q (or −Q, if maximizing), scaled to unit size, has an eigenvalue of "
            f"{least:.1e} or less. nonconvex=true seeks a local minimum"
        )
    return -least


def is_global_minimum(verifier: Verifier, stationary: Solution) -> bool:
    """Whether no feasible point is better by more than `tol`, though Q is indefinite.

    A feasible step d gains at most −zᵀd − ½dᵀQd. If xⱼ rests on a bound and has the range wⱼ, then zⱼdⱼ ≥ |zⱼ|dⱼ²/wⱼ;
    and Σ(dⱼ/wⱼ)² ≤ n. So it is enough that Q + diag(2|z|/w + 2ε/(nw²)) be semidefinite along the equalities.
    """
    qp, (x, _, z) = verifier.qp, stationary
    widths = _widths(qp)
    moves = widths > 0
    allowed = verifier.tol * verifier.objective(x, qp.Q @ x)[1] / (np.count_nonzero(moves & (widths < np.inf)) or 1)
    shift = sp.diags_array(2 * (np.abs(z[moves]) + allowed / widths[moves]) / widths[moves])
    if not qp.has_entries:
        lift = aslinearoperator(sp.eye_array(qp.n, format="csc")[:, moves])
        return _is_semidefinite(lift.T @ aslinearoperator(qp.Q) @ lift + aslinearoperator(shift))
    H, E = qp.Q[moves][:, moves] + shift, qp.A[qp.row_lower == qp.row_upper][:, moves]
    if 0 < np.sum(np.diff(E.indptr).astype(float) ** 2) <= 10 * H.nnz + 1e6:
        lengths = E.power(2) @ (1 / np.where(H.diagonal() > 0, H.diagonal(), np.inf))
        H = H + E.T @ sp.diags_array(100 / np.where(lengths > 0, lengths, np.inf)) @ E
    return _is_semidefinite(H)


def _widths(qp: QP) -> Vector:
    """How far each variable can move: between its bounds, or until it alone uses up what a row leaves."""
    widths = qp.upper - qp.lower
    if not sp.issparse(qp.A):
        return widths
    A = qp.A.tocoo()
    for a, side in ((A.data, qp.row_upper), (-A.data, -qp.row_lower)):
        room = side - np.bincount(A.row, a * np.where(a > 0, qp.lower[A.col], qp.upper[A.col]), qp.m)
        np.fmin.at(widths, A.col, room[A.row] / np.abs(a))
    return widths


def _is_semidefinite(Q: Matrix) -> bool:
    """To within rounding, and whatever the variables' units."""
    if not sp.issparse(Q):
        return bool((ritz := ritz_values(Q))[0] >= -100 * ROUNDING * largest(ritz))
    diagonal, row_sums = Q.diagonal(), absolute(Q) @ np.ones(Q.shape[0])
    if (2 * diagonal >= row_sums).all():  # Gershgorin
        return True
    coupled = row_sums.nonzero()[0]
    if (diagonal[coupled] <= 0).any():
        return False
    if coupled.size <= SMALL or Q.nnz > DENSE * coupled.size**2:
        dense = (Rows.of(Q).take(coupled, coupled).to_scipy() if coupled.size < diagonal.size else Q).toarray()
        np.fill_diagonal(dense, (1 + ROUNDING) * diagonal[coupled])  # Cholesky's method is blind to a diagonal scaling
        return bool(dpotrf(dense.T, lower=True, clean=False, overwrite_a=True)[1] == 0)
    unit = _scaled(Q, diagonal)
    if largest(unit.data) > 1 + ROUNDING:  # a minor of order two
        return False
    if _envelope_work(unit) > WORK + WORK_PER_ENTRY * unit.nnz:
        return bool(ritz_values(unit)[0] >= -ROUNDING)
    try:
        Factorization().factorize(unit + ROUNDING * sp.eye_array(unit.shape[0]))
    except Breakdown:
        return False
    return True


def _scaled(Q: Matrix, diagonal: Vector) -> Matrix:
    """The rows and columns of Q that are not zero, scaled so that `diagonal` would become 1."""
    coupled = np.flatnonzero(abs(Q).sum(axis=1))
    scale = sp.diags_array(diagonal[coupled] ** -0.5)
    return sp.csr_array(scale @ sp.csr_array(Q)[coupled][:, coupled] @ scale)


def _envelope_work(Q: Matrix) -> float:
    """A bound on the work of a factorization, at the price of one pass. Q has no empty row."""
    place = np.argsort(reverse_cuthill_mckee(Q, symmetric_mode=True))
    first = np.minimum.reduceat(place[Q.indices], Q.indptr[:-1])
    heights = np.cumsum(np.bincount(first, minlength=place.size) - 1.0)
    return float(heights @ heights)
