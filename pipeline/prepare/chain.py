"""The transformations between the user's problem and the one that is solved."""

from typing import Protocol

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import aslinearoperator

from pipeline.contracts import QP, Convex, Vector
from pipeline.prepare.presolve import Presolve
from pipeline.prepare.scaling import Scaling
from pipeline.verify.accuracy import Solution
from pipeline.verify.sizes import ROUNDING


class Transformation(Protocol):
    qp: QP

    def restore(self, solution: Solution, homogeneous: bool = False) -> Solution: ...

    def carry(self, solution: Solution) -> Solution:
        """The inverse of `restore`."""


class BoundedRows:
    """Drops the rows that are free on both sides, which have no place in a Newton system. A may be an operator."""

    def __init__(self, qp: QP) -> None:
        self.kept = np.isfinite(qp.row_lower) | np.isfinite(qp.row_upper)
        select = sp.eye_array(qp.m, format="csr")[self.kept]
        A = (select if sp.issparse(qp.A) else aslinearoperator(select)) @ qp.A
        structure = tuple(item for item in qp.structure if not item.describes_rows)
        low, high = qp.row_lower[self.kept], qp.row_upper[self.kept]
        self.qp = qp.replace(A=A, row_lower=low, row_upper=high, structure=structure)

    def restore(self, solution: Solution, homogeneous: bool = False) -> Solution:
        y = np.zeros(self.kept.size)
        y[self.kept] = solution.y
        return solution._replace(y=y)

    def carry(self, solution: Solution) -> Solution:
        return solution._replace(y=solution.y[self.kept])


class Chain:
    def __init__(self, qp: QP, presolve: bool, scaling: bool, **scaling_options: bool) -> None:
        self.presolve = Presolve(qp) if presolve else None
        self.steps: list[Transformation] = [self.presolve] if self.presolve else []
        if not presolve and (np.isinf(qp.row_lower) & np.isinf(qp.row_upper)).any():
            self.steps.append(BoundedRows(qp))
        qp = self.steps[-1].qp if self.steps else qp
        self.scaling = Scaling(qp, **scaling_options) if scaling else None
        self.steps += [self.scaling] if self.scaling else []
        self.qp = qp = self.scaling.qp if self.scaling else qp
        self.size = qp.n + (qp.A.nnz + qp.Q.nnz if qp.has_entries else 0)
        """The variables and nonzeros that are left."""

    def restore_primal(self, x: Vector, homogeneous: bool = False) -> Vector:
        return self.restore(Solution(x.copy(), np.zeros(self.qp.m), np.zeros(x.size)), homogeneous).x

    def restore(self, solution: Solution, homogeneous: bool = False) -> Solution:
        for step in reversed(self.steps):
            solution = step.restore(solution, homogeneous)
        return solution

    def carry(self, solution: Solution) -> Solution:
        for step in self.steps:
            solution = step.carry(solution)
        return solution

    def details(self) -> dict[str, int]:
        """What presolve removed, for the run's record."""
        return self.presolve.details() if self.presolve else {}


def uncrossed(qp: QP) -> QP:
    """Two bounds that cross by a rounding error, as 0.1 + 0.2 and 0.3 or 1e-17 and 0 do, become equal."""
    for low, high in (("lower", "upper"), ("row_lower", "row_upper")):
        lower, upper = getattr(qp, low), getattr(qp, high)
        if (lower > upper).any():
            is_rounding = np.isclose(lower, upper, rtol=ROUNDING, atol=0.1 * ROUNDING) & (lower > upper)
            nearer = np.where(np.abs(lower) < np.abs(upper), lower, upper)
            qp = qp.replace(**{low: np.where(is_rounding, nearer, lower), high: np.where(is_rounding, nearer, upper)})
    return qp


def minimization(qp: QP) -> QP:
    if not qp.maximize:
        return qp
    structure = tuple(item for item in qp.structure if not isinstance(item, Convex))  # it speaks of Q, not of −Q
    return qp.replace(c=-qp.c, Q=-qp.Q, offset=-qp.offset, maximize=False, structure=structure)
