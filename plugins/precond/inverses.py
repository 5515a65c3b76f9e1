"""The solvers for a preconditioner's positive definite block, and the options that belong to each."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Literal
from weakref import WeakSet

import numpy as np

from pipeline.contracts import Count, Fraction, Matrix, NonNegative, PairingError, Preconditioner, require_memory
from pipeline.linalg.factorization import Factorization
from pipeline.linalg.incomplete import IncompleteCholesky, Ordering
from pipeline.linalg.state import StateSolver
from plugins.precond.adaptive import AdaptiveCholesky
from plugins.precond.approximations import Inverse

FILL, SPARE_PER_FILL, SHIFT = 10, 5, 1e-8


@dataclass(kw_only=True)
class WithIncompleteCholesky(Preconditioner):
    """A preconditioner that may use incomplete Cholesky. `conf/precond/ichol.yaml` describes the options."""

    level: Count | None = None
    drop: NonNegative | None = None
    fill: Literal["adaptive"] | Count | None = None
    spare: Count | None = None
    ordering: Ordering | None = None
    scaling: bool | None = None
    shift: Fraction | None = None

    def ichol_options(self) -> dict[str, Any]:
        """Those that were given."""
        options = {option.name: getattr(self, option.name) for option in fields(WithIncompleteCholesky)}
        return {name: value for name, value in options.items() if value is not None}

    def check_ichol_options(self, used: bool) -> None:
        if not used and (given := self.ichol_options()):
            raise PairingError(f"precond.{next(iter(given))} takes effect only with precond.solver=ichol")
        if self.level == 0 and (self.fill or self.spare):
            raise PairingError("precond.level=0 allows no fill, so precond.fill and precond.spare would have no effect")
        if self.spare and self._fill() is None:
            raise PairingError("precond.spare takes effect only with precond.fill")

    def factorization(self, incomplete: bool) -> Inverse:
        if not incomplete:
            return Factorization()
        fill, others = self._fill(), (self.ordering or "mindegree", self.scaling is not False, self.shift or SHIFT)
        if fill != "adaptive":
            return IncompleteCholesky(*self._limits(fill), *others)
        self._adaptive.add(factor := AdaptiveCholesky(self._limits, *others))
        return factor

    def solved(self, iterations: int) -> None:
        for factor in self._adaptive:
            factor.solved(iterations)

    @cached_property
    def _adaptive(self) -> WeakSet[AdaptiveCholesky]:
        """Those of its factors that are still in use."""
        return WeakSet()

    def _limits(self, fill: int | None) -> tuple[int | None, float, int | None, int]:
        return self.level, self.drop or 0.0, fill, SPARE_PER_FILL * (fill or 0) if self.spare is None else self.spare

    def _fill(self) -> int | Literal["adaptive"] | None:
        return FILL if self.level is None and self.drop is None and self.fill is None else self.fill


def work(inverse: Inverse | None) -> dict[str, Any]:
    """What a solver did, for the record."""
    if inverse is None:
        return {}
    own = inverse.details() if isinstance(inverse, IncompleteCholesky) else {}
    if isinstance(inverse, Factorization) and inverse.analysis:
        own = {"factor_entries": int(inverse.analysis.best.entries)}
    if isinstance(inverse, StateSolver) and inverse.reason:
        own = {"solver": "amg", "solver_reason": inverse.reason}
    return {"backend": inverse.backend, "factorizations": inverse.count, **own}


def gram_entries(A: Matrix) -> float:
    """A bound on the entries of AAᵀ, to which each column of A adds a dense block."""
    return min(float(np.square(A.count_nonzero(axis=0), dtype=float).sum()), float(A.shape[0]) ** 2)


def require_gram(A: Matrix) -> None:
    require_memory(60 * gram_entries(A), "this preconditioner's matrix, which dense rows or columns of A fill,")
