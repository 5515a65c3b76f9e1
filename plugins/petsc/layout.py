"""How the first rank deals a Newton system out, and the blocks that precondition a control problem."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from pipeline.contracts import QP, Indices, Matrix, System, Vector
from plugins.precond.control import MassHessian, MatchedSchur


class Piece(NamedTuple):
    """A rank's rows, as CSR arrays in the order of the `Layout`."""

    matrix: tuple[Any, ...]
    blocks: tuple[Any, ...] | None
    """Of `ControlPreconditioner.matrix`."""


class Layout:
    """Each rank gets an equal run of each field, such as the states, so that every block is spread over all ranks."""

    def __init__(self, fields: list[int], ranks: int) -> None:
        runs = [np.array_split(field, ranks) for field in np.split(np.arange(sum(fields)), np.cumsum(fields)[:-1])]
        self.counts = [[run.size for run in own] for own in zip(*runs, strict=True)]
        self.owned: list[Indices] = [np.concatenate(own) for own in zip(*runs, strict=True)]
        self.position = np.argsort(np.concatenate(self.owned)).astype(np.min_scalar_type(-sum(fields) - 1))

    def rows(self, matrix: Matrix) -> list[tuple[Any, ...]]:
        matrix = sp.csr_array(matrix)
        return [(rows.indptr, self.position[rows.indices], rows.data) for rows in (matrix[own] for own in self.owned)]

    def split(self, v: Vector) -> list[Vector]:
        return [v[own] for own in self.owned]

    def join(self, parts: list[Vector]) -> Vector:
        return np.concatenate(parts)[self.position]


class ControlPreconditioner:
    """The blocks of `precond=schur precond.approximation=barrier`, with their inverses left to PETSc."""

    def __init__(self, qp: QP) -> None:
        self.hessian = MassHessian(qp, steps=1, lumps=True)
        self.schur = MatchedSchur(self.hessian, self, follows=True, any_matrix=False)  # type: ignore[arg-type]

    def factorize(self, matched: Matrix) -> None:
        """`MatchedSchur` hands over K + M̂."""
        self.matched = matched

    def matrix(self, system: System) -> Matrix:
        """diag(H̃, K + M̂), where H̃ is diagonal."""
        self.hessian.update(system)
        self.schur.update(system)
        return sp.block_diag([sp.diags_array(self.hessian.diagonal), self.matched], format="csr")
