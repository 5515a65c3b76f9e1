"""Ruiz equilibration of [Q Aᵀ; A 0], and a scale for the objective."""

import numpy as np
import scipy.sparse as sp

from pipeline.contracts import QP, Matrix, Vector
from pipeline.verify.accuracy import Solution

SWEEPS = 8


class Scaling:
    """x = columns · x̃, rows are multiplied by `rows`, and the objective by `cost`. Powers of two add no rounding."""

    def __init__(self, qp: QP) -> None:
        kkt = abs(sp.block_array([[qp.Q, qp.A.T], [qp.A, None]], format="csr"))
        scale = np.ones(qp.n + qp.m)
        filled = np.flatnonzero(np.diff(kkt.indptr))
        for _ in range(SWEEPS if filled.size else 0):
            largest = np.maximum.reduceat(kkt.data * scale[kkt.indices], kkt.indptr[filled]) * scale[filled]
            scale[filled] /= np.sqrt(largest)
        self.columns, self.rows = np.split(_power_of_two(scale), [qp.n])
        Q, c = _scaled(qp.Q, self.columns, self.columns), self.columns * qp.c
        self.cost = float(_power_of_two(1 / (max(_typical(c), _typical(Q.diagonal())) or 1.0)))
        self.qp = qp.replace(
            c=self.cost * c,
            Q=self.cost * Q,
            A=_scaled(qp.A, self.rows, self.columns),
            row_lower=self.rows * qp.row_lower,
            row_upper=self.rows * qp.row_upper,
            lower=qp.lower / self.columns,
            upper=qp.upper / self.columns,
            offset=self.cost * qp.offset,
            structure=(),
        )

    def restore(self, solution: Solution, homogeneous: bool = False) -> Solution:
        x, y, z = solution
        return Solution(self.columns * x, self.rows * y / self.cost, z / (self.columns * self.cost))


def _scaled(M: Matrix, left: Vector, right: Vector) -> Matrix:
    return sp.csr_array((M.data * np.repeat(left, np.diff(M.indptr)) * right[M.indices], M.indices, M.indptr), M.shape)


def _typical(v: Vector) -> float:
    return float(np.abs(v[v != 0]).mean()) if v.any() else 0.0


def _power_of_two(v: Vector | float) -> Vector:
    return np.exp2(np.round(np.log2(v)))
