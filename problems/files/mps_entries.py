"""The matrices of an MPS file. Their entries are checked together at the end, and a fault is traced to its line."""

from array import array
from collections.abc import Collection

import numpy as np
import scipy.sparse as sp

from pipeline.contracts import Matrix
from problems.files.model import Entries, LineError, quote


class Listing(Entries):
    def __init__(self) -> None:
        super().__init__()
        self.lines = array("i")

    def distinct(self, rows: Collection[str], columns: Collection[str]) -> Matrix:
        """The matrix. An entry given twice is refused, as some solvers sum the two and others keep one."""
        matrix = self.matrix(len(rows), len(columns))
        if matrix.nnz < len(self.values):
            self._refuse_repeats(np.asarray(self.rows), np.asarray(self.columns), rows, columns, "")
        return matrix

    def symmetric(self, names: Collection[str], both_triangles: bool) -> Matrix:
        """Q from a listing of all its entries (QMATRIX), or of one from each symmetric pair (QUADOBJ)."""
        Q = self.distinct(names, names)
        i, j, values = np.asarray(self.rows), np.asarray(self.columns), np.asarray(self.values)
        if not both_triangles:
            hint = ", counting its mirror image. QUADOBJ lists one triangle of Q, and QMATRIX both"
            self._refuse_repeats(np.minimum(i, j), np.maximum(i, j), names, names, hint)
            return Q + (sp.tril(Q, -1) + sp.triu(Q, 1)).T
        if values.size and (wrong := np.flatnonzero(~np.isclose(values, Q[j, i], rtol=1e-10, atol=0))).size:
            k = wrong[0]
            raise LineError(
                self.lines[k],
                f"{self._entry(k, names, names)} is {values[k]} but its mirror image is {Q[j[k], i[k]]}. "
                "QMATRIX lists both triangles of a symmetric Q, and QUADOBJ one",
            )
        return Q

    def _refuse_repeats(
        self, i: np.ndarray, j: np.ndarray, rows: Collection[str], columns: Collection[str], hint: str
    ) -> None:
        order = np.lexsort((j, i))
        repeats = np.flatnonzero((np.diff(i[order]) == 0) & (np.diff(j[order]) == 0))
        if repeats.size:
            first = repeats[np.argmin(order[repeats + 1])]
            earlier, later = order[first], order[first + 1]
            message = f"{self._entry(later, rows, columns)} was already given on line {self.lines[earlier]}{hint}"
            raise LineError(self.lines[later], message)

    def _entry(self, k: int, rows: Collection[str], columns: Collection[str]) -> str:
        return f"the entry ({quote(list(rows)[self.rows[k]])}, {quote(list(columns)[self.columns[k]])})"
