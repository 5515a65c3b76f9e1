"""Auxiliary problems, whose solutions are the certificates of a problem that has no optimum."""

import numpy as np
import scipy.sparse as sp

from pipeline.contracts import QP, Convex, Vector
from pipeline.verify.certificates import stacked


def least_violation(qp: QP) -> QP:
    """Minimize the 1-norm of the rows' violations. At zero, x is feasible; above it, y is a Farkas certificate."""
    identity = sp.eye_array(qp.m, format="csc")
    slacks = sp.hstack([identity[:, np.isfinite(qp.row_lower)], -identity[:, np.isfinite(qp.row_upper)]])
    count = slacks.shape[1]
    return QP(
        c=np.r_[np.zeros(qp.n), np.ones(count)],
        A=stacked(qp.A.T, slacks.T).T,
        row_lower=qp.row_lower,
        row_upper=qp.row_upper,
        lower=np.r_[qp.lower, np.zeros(count)],
        upper=np.r_[qp.upper, np.full(count, np.inf)],
    )


def shortest_point(qp: QP) -> QP:
    """Minimize ½‖x‖² on the constraints. Unlike the points of least violation, this one cannot run off along a ray."""
    return qp.replace(c=np.zeros(qp.n), Q=sp.eye_array(qp.n, format="csr"), offset=0.0, structure=(Convex(),))


def steepest_ray(qp: QP) -> QP:
    """Minimize cᵀd over the directions in the unit box that meet no bound and have Qd = 0."""
    curved = np.zeros(0 if qp.is_linear else qp.n)
    return QP(
        c=qp.c,
        A=stacked(qp.A, qp.Q) if curved.size else qp.A,
        row_lower=np.r_[_cone(qp.row_lower), curved],
        row_upper=np.r_[_cone(qp.row_upper), curved],
        lower=np.maximum(_cone(qp.lower), -1.0),
        upper=np.minimum(_cone(qp.upper), 1.0),
    )


def _cone(bounds: Vector) -> Vector:
    return np.where(np.isfinite(bounds), 0.0, bounds)
