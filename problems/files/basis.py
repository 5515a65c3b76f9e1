"""The MPS basis format, from which simplex solvers start."""

from collections.abc import Iterator

import numpy as np

from pipeline.contracts import QP, Basis
from problems.files.names import for_mps


def basis_lines(qp: QP, basis: Basis) -> Iterator[str]:
    """With the names that `write` uses. A row that is not listed is basic, and a variable at its lower bound.

    XL and XU pair a basic variable with a row whose activity is at its lower or upper bound. UL is an upper bound.
    """
    x, r = for_mps(qp.variable_names, qp.n, "x"), for_mps(qp.row_names, qp.m, "r")
    yield "NAME\n"
    for j, i in zip(np.flatnonzero(basis.variables == "basic"), np.flatnonzero(basis.rows != "basic"), strict=True):
        yield f" {'XU' if basis.rows[i] == 'upper' else 'XL'} {x[j]:<8}  {r[i]}\n"
    yield from (f" UL {x[j]}\n" for j in np.flatnonzero(basis.variables == "upper"))
    yield "ENDATA\n"
