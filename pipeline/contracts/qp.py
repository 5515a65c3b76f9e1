"""The one problem type."""

import copy
from collections.abc import Callable, Sequence
from typing import Any, Self, TypeVar

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator

from pipeline.contracts import checks
from pipeline.contracts.errors import InputError, within_memory
from pipeline.contracts.findings import Findings
from pipeline.contracts.lasso import LassoModel
from pipeline.contracts.pickling import Picklable
from pipeline.contracts.structure import Diagonal, Structure
from pipeline.contracts.traits import Fact, Trait
from pipeline.contracts.types import Matrix, Vector

S = TypeVar("S", bound=Structure)


class QP(Picklable):
    """Minimize ½xᵀQx + cᵀx + offset subject to row_lower ≤ Ax ≤ row_upper and lower ≤ x ≤ upper.

    Q and A may be dense, sparse, or operators with `shape`, `matvec` and `rmatvec`, such as those of SciPy and PyLops.
    Matrices are copied into CSR form, and an omitted one is zero.
    Bounds may be scalars, and omitted ones are infinite. `maximize` reverses the sense, and with it the signs of the
    multipliers. `structure` is offered to plugins, and `interpret` turns a solution into pictures and quality figures.
    `variable_names` and `row_names` label the solution, and play no part in the solve.
    """

    variable_names: tuple[str, ...] | None = None
    row_names: tuple[str, ...] | None = None

    @within_memory()
    def __init__(
        self,
        c: Any,
        Q: Any = None,
        A: Any = None,
        row_lower: Any = None,
        row_upper: Any = None,
        lower: Any = None,
        upper: Any = None,
        offset: float = 0.0,
        *,
        maximize: bool = False,
        name: str = "",
        structure: Sequence[Structure] = (),
        interpret: Callable[[Vector], Findings] | None = None,
        variable_names: Sequence[str] | None = None,
        row_names: Sequence[str] | None = None,
    ) -> None:
        self.c: Vector = checks.flat("c", checks.finite_array("c", c))
        n = self.c.size
        if n == 0:
            raise InputError("c is empty: the problem has no variables")
        self.Q: Matrix = sp.csr_array((n, n)) if Q is None else checks.symmetric(checks.matrix("Q", Q, n), Q)
        self.A: Matrix = sp.csr_array((0, n)) if A is None else checks.matrix("A", A, n)
        if checks.is_operator(A) and not isinstance(A, LinearOperator):
            checks.require_adjoint("A", self.A)
        if A is None and any(bound is not None and np.size(bound) for bound in (row_lower, row_upper)):
            raise InputError("row bounds were given without A")
        self.row_lower: Vector = checks.bounds("row_lower", row_lower, self.m, -np.inf)
        self.row_upper: Vector = checks.bounds("row_upper", row_upper, self.m, np.inf)
        self.lower: Vector = checks.bounds("lower", lower, n, -np.inf)
        self.upper: Vector = checks.bounds("upper", upper, n, np.inf)
        constant = checks.finite_array("offset", offset)
        if constant.size != 1:
            raise InputError(f"offset must be one number, not of shape {constant.shape}")
        self.offset: float = constant.item()
        self.maximize = maximize
        self.name = name
        self.structure = tuple(structure)
        self.interpret = interpret
        self.variable_names = checks.names("variable_names", variable_names, n)
        self.row_names = checks.names("row_names", row_names, self.m)

    @property
    def n(self) -> int:
        """The number of variables."""
        return self.c.size

    @property
    def m(self) -> int:
        """The number of rows."""
        return self.A.shape[0]

    @property
    def has_entries(self) -> bool:
        return sp.issparse(self.Q) and sp.issparse(self.A)

    @property
    def is_linear(self) -> bool:
        return sp.issparse(self.Q) and self.Q.nnz == 0

    def objective(self, x: Vector) -> float:
        return float(x @ (self.c + 0.5 * (self.Q @ x))) + self.offset

    def diagonal(self) -> Vector | None:
        """The diagonal of Q, from its entries or the problem's own estimate; None if there is neither."""
        if sp.issparse(self.Q):
            return self.Q.diagonal() if self.Q.nnz else np.zeros(self.n)
        estimate = self.find(Diagonal)
        return estimate.values if estimate else None

    def find(self, kind: type[S]) -> S | None:
        """The structure of this kind, if the problem offers it."""
        return next((item for item in self.structure if isinstance(item, kind)), None)

    def get(self, kind: type[S]) -> S:
        """The structure of this kind, for a plugin that lists it in its `needs`."""
        found = self.find(kind)
        if found is None:
            raise InputError(f"a plugin needs {kind.phrase}")
        return found

    def facts(self) -> frozenset[Fact]:
        """What this problem gives to the components that solve it."""
        diagonal = self.diagonal()
        holds = {
            Trait.ENTRIES: self.has_entries,
            Trait.KNOWN_DIAGONAL: sp.issparse(self.A) and diagonal is not None,
            Trait.DIAGONAL_Q: sp.issparse(self.Q) and diagonal is not None and self.Q.nnz == np.count_nonzero(diagonal),
            Trait.LINEAR: self.is_linear,
            Trait.NO_EQUALITIES: not (self.row_lower == self.row_upper).any(),
            Trait.NO_ROWS: self.m == 0,
        }
        return frozenset([*(trait for trait in holds if holds[trait]), *map(type, self.structure)])

    def replace(self, **changes: Any) -> Self:
        """A shallow copy with some attributes replaced. They are not checked, so give them in their stored form.

        Names are dropped if the number of variables, or of rows, changes and no new ones are given. A lasso with
        another c or Q is a plain QP.
        """
        other = copy.copy(self)
        vars(other).update(changes)
        if other.c is not self.c or other.Q is not self.Q:
            kept = tuple(item for item in self.structure if not isinstance(item, LassoModel))
            other.structure = changes.get("structure", kept)
        if self.variable_names is not None and other.n != self.n:
            other.variable_names = changes.get("variable_names")
        if self.row_names is not None and other.m != self.m:
            other.row_names = changes.get("row_names")
        return other

    def __repr__(self) -> str:
        kind = "LP" if self.is_linear else "QP"
        return f"<{kind}{' ' + self.name if self.name else ''}: {self.n} variables, {self.m} rows>"
