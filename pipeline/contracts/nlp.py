"""A nonlinear program, given by the user's functions."""

import copy
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from pipeline.contracts import checks
from pipeline.contracts.errors import InputError, within_memory
from pipeline.contracts.findings import Findings
from pipeline.contracts.pickling import Picklable
from pipeline.contracts.qp import QP
from pipeline.contracts.structure import Diagonal, Structure
from pipeline.contracts.traits import Fact, Trait
from pipeline.contracts.types import Matrix, Vector

S = TypeVar("S", bound=Structure)
MARGIN = 1e-2
"""A start keeps this far from a bound, relative to the bound's size and to the room between the bounds."""
LARGEST_DENSE_ESTIMATE = 200
"""Up to this many variables a quasi-Newton Hessian is written out, so that it can be factorized."""
ALWAYS_CHECKED = 100_000
"""The symmetry of a Hessian with more entries is checked at the start only."""


class NLP(Picklable):
    """Minimize f(x) subject to row_lower ≤ c(x) ≤ row_upper and lower ≤ x ≤ upper, from the start x0.

    `objective`, `gradient`, `constraints` and `jacobian` take x. `hessian(x, y)` is that of f(x) − yᵀc(x), with both
    triangles; without it, limited-memory BFGS stands in. Matrices may be dense, sparse or `LinearOperator`s. The
    functions are called only within `lower` and `upper`, and may return NaN where they have no value. `structure` may
    be a function of (x, y), for what changes with the iterate. The other arguments are those of a `QP`.

    The methods of the same names call the user's functions, and check what they return.
    """

    @within_memory()
    def __init__(
        self,
        objective: Callable[[Vector], Any],
        gradient: Callable[[Vector], Any],
        hessian: Callable[[Vector, Vector], Any] | None = None,
        x0: Any = None,
        constraints: Callable[[Vector], Any] | None = None,
        jacobian: Callable[[Vector], Any] | None = None,
        row_lower: Any = None,
        row_upper: Any = None,
        lower: Any = None,
        upper: Any = None,
        *,
        name: str = "",
        structure: Sequence[Structure] | Callable[[Vector, Vector], Sequence[Structure]] = (),
        interpret: Callable[[Vector], Findings] | None = None,
        variable_names: Sequence[str] | None = None,
        row_names: Sequence[str] | None = None,
    ) -> None:
        optional = {"hessian": hessian, "constraints": constraints, "jacobian": jacobian}
        self._functions: dict[str, Any] = {"objective": objective, "gradient": gradient}
        self._functions |= {key: function for key, function in optional.items() if function is not None}
        for key, function in self._functions.items():
            if not callable(function) or isinstance(function, LinearOperator):
                raise InputError(f"{key} must be a function, not {type(function).__name__}")
        if (constraints is None) != (jacobian is None):
            raise InputError("constraints and jacobian must be given together")
        if x0 is None or not np.size(x0):
            raise InputError("x0 must be given: it is the start, and tells the number of variables")
        self.x0: Vector = checks.flat("x0", checks.finite_array("x0", x0))
        self.n, self.has_hessian = self.x0.size, hessian is not None
        self.lower: Vector = checks.bounds("lower", lower, self.n, -np.inf)
        self.upper: Vector = checks.bounds("upper", upper, self.n, np.inf)
        self.start = inside(self.x0, self.lower, self.upper)
        self.m = 0 if constraints is None else self._array("constraints", self._call("constraints", self.start)).size
        if constraints is None and any(bound is not None and np.size(bound) for bound in (row_lower, row_upper)):
            raise InputError("row bounds were given without constraints")
        if self.m and row_lower is None and row_upper is None:
            raise InputError("constraints need row_lower or row_upper; for c(x) = 0, set both to 0")
        self.row_lower: Vector = checks.bounds("row_lower", row_lower, self.m, -np.inf)
        self.row_upper: Vector = checks.bounds("row_upper", row_upper, self.m, np.inf)
        self.name, self.interpret = name, interpret
        self._functions["structure"] = structure if callable(structure) else lambda x, y: structure
        self.variable_names = checks.names("variable_names", variable_names, self.n)
        self.row_names = checks.names("row_names", row_names, self.m)

    def objective(self, x: Vector) -> float:
        return self._vector("objective", x, 1).item()

    def gradient(self, x: Vector) -> Vector:
        return self._vector("gradient", x, self.n)

    def constraints(self, x: Vector) -> Vector:
        return self._vector("constraints", x, self.m) if self.m else np.empty(0)

    def jacobian(self, x: Vector) -> Matrix:
        return self._matrix("jacobian", self.m, x) if self.m else sp.csr_array((0, self.n))

    def hessian(self, x: Vector, y: Vector) -> Matrix:
        H = self._matrix("hessian", self.n, x, y)
        if not sp.issparse(H) or (H.nnz > ALWAYS_CHECKED and x is not self.start):
            return H
        try:
            # Terms may cancel, or come from differences, so the skew is measured against the largest entry.
            is_near = not abs(H - H.T).max() > 1e-6 * abs(H).max() + 1e-12
            return sp.csr_array((H + H.T) / 2) if is_near else checks.symmetric(H)
        except InputError as error:
            raise InputError(str(error).replace("Q", "hessian")) from None

    def structure(self, x: Vector, y: Vector) -> tuple[Structure, ...]:
        return tuple(self._call("structure", x, y))

    @cached_property
    def outline(self) -> QP:
        """A QP with these bounds, and the matrices and structure of the start. It shows what kinds they are."""
        x, y = self.start, np.ones(self.m)
        structure = self.structure(x, 0 * y)
        if self.has_hessian:
            Q = self.hessian(x, y)
        elif self.n <= LARGEST_DENSE_ESTIMATE:
            Q = sp.eye_array(self.n, format="csr")
        else:
            Q, structure = aslinearoperator(sp.eye_array(self.n)), (Diagonal(np.ones(self.n)), *structure)
        qp = QP(np.zeros(self.n), lower=self.lower, upper=self.upper, name=self.name, structure=structure)
        return qp.replace(Q=Q, A=self.jacobian(x), row_lower=self.row_lower, row_upper=self.row_upper)

    def starting_at(self, x0: Vector) -> Self:
        other = copy.copy(self)
        other.x0, other.start = x0, inside(x0, self.lower, self.upper)
        return other

    def find(self, kind: type[S]) -> S | None:
        """The structure of this kind at the start, if the problem offers it."""
        return self.outline.find(kind)

    def facts(self) -> frozenset[Fact]:
        """A Hessian that is diagonal or zero at the start need not stay so."""
        return self.outline.facts() - {Trait.DIAGONAL_Q, Trait.LINEAR} | {Trait.NONLINEAR}

    def __repr__(self) -> str:
        return f"<NLP{' ' + self.name if self.name else ''}: {self.n} variables, {self.m} rows>"

    def _call(self, name: str, *arguments: Vector) -> Any:
        try:
            with np.errstate(all="ignore"):
                return self._functions[name](*(argument.copy() for argument in arguments))
        except (InputError, MemoryError):
            raise
        except Exception as error:
            x = np.array2string(arguments[0], threshold=8, max_line_width=200)
            raise InputError(f"{name} raised {type(error).__name__} at x = {x}: {error}") from error

    def _array(self, name: str, value: Any) -> Vector:
        """A copy, which may hold NaN."""
        try:
            if value is None or np.iscomplexobj(value):
                raise TypeError(f"it returned {value!r:.60}")
            return np.array(value.toarray() if sp.issparse(value) else value, dtype=float)
        except (TypeError, ValueError) as error:
            raise InputError(f"{name} must return real numbers: {error}") from None

    def _vector(self, name: str, x: Vector, size: int) -> Vector:
        try:
            value = self._array(name, self._call(name, x))
        except InputError as error:  # `math` raises where NumPy would give NaN or infinity
            cause = error.__cause__
            if x is self.start or not (isinstance(cause, OverflowError) or "math domain error" in str(cause)):
                raise
            return np.full(size, np.nan)
        if value.size != size or max(value.shape, default=1) != size:
            expected = "one number" if size == 1 else f"shape ({size},)"
            raise InputError(f"{name} returned shape {value.shape}, where {expected} is expected")
        return value.ravel()

    def _matrix(self, name: str, rows: int, *arguments: Vector) -> Matrix:
        value, shape = self._call(name, *arguments), (rows, self.n)
        if not (sp.issparse(value) or isinstance(value, LinearOperator)):
            value = self._array(name, value)
            value = value.reshape(shape) if value.ndim < 2 and value.size == max(shape) == rows * self.n else value
        if value.shape != shape:
            raise InputError(f"{name} returned shape {value.shape}, where shape {shape} is expected")
        if np.iscomplexobj(value):
            raise InputError(f"{name} must return real numbers, not complex ones")
        if isinstance(value, LinearOperator):
            return LinearOperator(shape, *(self._named(name, f) for f in (value.matvec, value.rmatvec)), dtype=float)
        matrix = sp.csr_array(value, dtype=float, copy=True)
        matrix.sum_duplicates()
        return matrix

    def _named(self, name: str, product: Callable[[Vector], Vector]) -> Callable[[Vector], Vector]:
        def checked(v: Vector) -> Vector:
            try:
                return product(v)
            except Exception as error:
                what = f"{product.__name__} of the operator from {name}"
                raise InputError(f"{what} raised {type(error).__name__}: {error}") from error

        return checked


def inside(v: Vector, lower: Vector, upper: Vector, margin: Vector | float = MARGIN) -> Vector:
    """The nearest point that keeps a margin from the bounds, where they leave room."""
    with np.errstate(invalid="ignore"):
        low, high = (margin * np.minimum(np.maximum(1.0, np.abs(bound)), upper - lower) for bound in (lower, upper))
        return np.fmin(np.fmax(v, lower + low), upper - high)
