"""The second-order check of a point that meets the first-order conditions."""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigsh

from pipeline.contracts import QP, Breakdown, Matrix, Vector
from pipeline.linalg.factorization import Factorization
from pipeline.linalg.vectors import largest, norm
from pipeline.verify.box import Box

Map = Callable[[Vector], Vector]
FLAT = 1e-7
"""Curvature that is negative by less than this share of ‖Q‖ counts as none."""
SPREAD = 1e3
"""Of the variables' scales, where rows tie them."""
SINGULAR = 1e-12
"""An eigenvalue of a matrix with a unit diagonal that cannot be told from zero."""
LARGEST_DENSE = 400
"""Up to this many free variables all the eigenvalues are computed; beyond it, the least, by Lanczos's method."""


def negative_curvature(qp: QP, held: NDArray[np.bool_]) -> Vector | None:
    """A direction with dᵀQd < 0 that moves none of the `held` entries of (x, Ax), or None if there is none.

    If those entries are the equalities and the bounds with positive multipliers, None proves a local minimum.
    """
    free = np.flatnonzero(~held[: qp.n])
    if qp.is_linear or not free.size:
        return None
    scale = _units(qp.Q, free)
    if held[qp.n :].any():  # the projection cannot take columns of very different sizes
        scale = np.minimum(scale, SPREAD * scale.min())
    A = qp.A if sp.issparse(qp.A) else sp.csr_array(np.reshape([qp.A.T @ row for row in np.eye(qp.m)], qp.A.shape))
    project = _projector(A[held[qp.n :]][:, free] @ sp.diags_array(scale))

    def lift(v: Vector) -> Vector:
        d = np.zeros(qp.n)
        d[free] = scale * v
        return d

    def curved(v: Vector) -> Vector:
        return scale * (qp.Q @ lift(v))[free]

    value, vector = least_curvature(curved, free.size, project)
    return lift(project(vector)) if value else None


def least_curvature(curved: Map, n: int, project: Map = np.asarray) -> tuple[float, Vector]:
    """The least eigenvalue of a symmetric operator on a subspace, with its vector. It is 0 unless clearly negative."""
    v = start = np.random.default_rng(0).standard_normal(n)
    for _ in range(10):
        v = curved(v / (norm(v) or 1.0))
    if not (size := norm(v)):
        return 0.0, start
    value, vector = _least_eigenpair(lambda v: project(curved(project(v))) / size, start)
    return size * value if value < -FLAT else 0.0, vector


def principal_axes(H: Vector) -> tuple[Vector, Vector, Vector]:
    """With S = diag(scale) and SHS = VΛVᵀ of unit diagonal: |Λ|, rising and kept above rounding, V, and scale."""
    sizes = np.abs(H.diagonal())
    scale = np.where(sizes > 0, sizes, sizes.max() or 1.0) ** -0.5
    values, axes = np.linalg.eigh(scale * H * scale[:, None])
    order = np.argsort(np.abs(values))
    return np.maximum(np.abs(values[order]), SINGULAR), axes[:, order], scale


def is_concave_ray(qp: QP, d: Vector) -> bool:
    """Whether no bound stops d and dᵀQd < 0, so that the objective falls without limit from any feasible point."""
    d = d / (largest(d) or 1.0)
    Qd, terms = qp.Q @ d, abs(qp.A) @ np.abs(d)
    return bool(
        d @ Qd < -1e-6 * norm(d) * norm(Qd)
        and not Box(qp.lower, qp.upper).admissible(-d).any()
        and np.all(np.abs(Box(qp.row_lower, qp.row_upper).admissible(-(qp.A @ d))) <= 1e-10 * terms)
    )


def _units(Q: Matrix, free: NDArray[np.intp]) -> Vector:
    """A diagonal scaling, so that one stiff variable does not hide the negative curvature of another."""
    if not sp.issparse(Q):
        return np.ones(free.size)
    sizes = abs(Q[free][:, free]).sum(axis=1)
    return np.where(sizes > 0, sizes, sizes.max() or 1.0) ** -0.5


def _projector(J: Matrix) -> Map:
    """Onto the null space of J, whose rows may be dependent. Repeating it takes out the regularization."""
    lengths = np.sqrt(J.power(2).sum(axis=1))
    J = sp.diags_array(1 / np.where(lengths > 0, lengths, 1.0)) @ J
    factor, JT = Factorization(), sp.csr_array(J.T)
    factor.factorize(J @ JT + 1e-12 * sp.eye_array(J.shape[0]))

    def project(v: Vector) -> Vector:
        for _ in range(2):
            v = v - JT @ factor.solve(J @ v)
        return v

    return project


def _least_eigenpair(product: Map, start: Vector) -> tuple[float, Vector]:
    """Of a symmetric operator whose norm is about 1 at most."""
    if start.size <= LARGEST_DENSE:
        values, vectors = np.linalg.eigh(np.array([product(column) for column in np.eye(start.size)]))
        return values[0], vectors[:, 0]
    # ARPACK's tolerance is relative to the eigenvalue, so the spectrum is moved away from zero.
    moved = LinearOperator((start.size,) * 2, matvec=lambda v: product(v) - 2 * v, dtype=float)
    try:
        values, vectors = eigsh(moved, 1, which="SA", v0=start, ncv=60, maxiter=300, tol=FLAT)
    except ArpackNoConvergence:
        raise Breakdown("the Lanczos method did not converge to the smallest eigenvalue") from None
    return values[0] + 2, vectors[:, 0]
