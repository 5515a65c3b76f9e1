"""What the lasso and logistic regression share: their data's checks, and the fitted model."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator

from pipeline.contracts import QP, InputError, Matrix, Result, Vector, checks

ZERO = 1e-4
"""Unless it was polished, a solution has no exact zeros: a term below this fraction of the largest counts as one."""
LARGE_MEAN = 1e3
"""A feature whose mean is this many times its range is nearly a multiple of the intercept's column of ones."""


class Regression(QP):
    """A problem whose solution is a linear model, A @ coefficients + intercept."""

    _read: Callable[[Vector], tuple[Vector, float]]
    _labels: Any

    def with_model(self, read: Callable[[Vector], tuple[Vector, float]], A: Any) -> Self:
        """`read` takes x to the coefficients and the intercept. A is the data as the user gave it."""
        return self.replace(_read=read, _labels=A.columns if hasattr(A, "iloc") else None)

    def coefficients(self, result: Result) -> Any:
        """One for each column of A: an array, or a Series if A was a DataFrame."""
        w = self._model(result)[0]
        if self._labels is None:
            return w
        import pandas as pd

        return pd.Series(w, self._labels, name="coefficient")

    def intercept(self, result: Result) -> float:
        """Zero, unless the problem was built with `intercept=True`."""
        return self._model(result)[1]

    def _model(self, result: Result) -> tuple[Vector, float]:
        if not isinstance(result, Result):
            raise InputError(f"give the Result of pipeline.solve, not {type(result).__name__}")
        if result.x.size != self.n:
            raise InputError("this result is another problem's" if result.x.size else f"no point: {result.message}")
        return self._read(result.x)


def shifted(A: Matrix) -> tuple[Matrix, Vector]:
    """A with features such as dates moved to begin at zero, and what was taken from each column.

    Only the intercept changes by that, and Aw no longer cancels against it. Such a column has no zeros to lose.
    """
    if isinstance(A, LinearOperator):
        return A, np.zeros(A.shape[1])
    low, high = (end.toarray() if sp.issparse(end) else end for end in (A.min(axis=0), A.max(axis=0)))
    shifts = np.where(np.abs(low) > LARGE_MEAN * (high - low), low, 0.0)
    if not shifts.any():
        return A, shifts
    return A - (sp.csr_array(np.ones((A.shape[0], 1))) @ sp.csr_array([shifts]) if sp.issparse(A) else shifts), shifts


def checked_vector(name: str, value: Any, size: int, axis: str, may_be_complex: bool = False) -> Vector:
    """One number for each of A's "rows" or "columns"."""
    vector = checks.flat(name, (checks.finite_numbers if may_be_complex else checks.finite_array)(name, value))
    if vector.size != size:
        raise InputError(f"{name} has {vector.size} entries, but A has {size} {axis}")
    return vector


def checked_tau(tau: Any) -> float:
    if not (isinstance(tau, int | float | np.integer | np.floating) and 0 < tau < np.inf):
        raise InputError(f"tau must be a positive number, not {tau!r}")
    return float(tau)


def checked_flag(flag: Any, name: str = "intercept") -> bool:
    if not isinstance(flag, bool | np.bool_):
        meaning = "says whether to fit one" if name == "intercept" else "is a flag"
        raise InputError(f"{name} {meaning}, so it is True or False, not {flag!r:.40}")
    return bool(flag)


def label_signs(labels: Any) -> Vector:
    """+1 for the label that sorts last, and −1 for the other. Labels that are all +1 or all −1 stand as they are."""
    try:
        labels = np.asarray(labels)
        classes = np.unique(labels)
        is_missing = any(label is None or label != label for label in classes)
    except (TypeError, ValueError):
        is_missing = True
    if is_missing:
        raise InputError("b must hold labels of one kind, with none missing")
    if classes.size == 2:
        return np.where(labels == classes[1], 1.0, -1.0)
    if classes.tolist() not in ([1], [-1]):
        shown = ", ".join(str(label).removesuffix(".0") for label in classes[:5]) + ", ..." * (classes.size > 5)
        raise InputError(f"logistic regression takes two classes, but the labels are {shown or 'none'}")
    return labels


def support(terms: Vector) -> Any:
    """Which of the terms are not zero."""
    return np.abs(terms) > ZERO * np.abs(terms).max()
