"""A control problem from the user's own matrices."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from pipeline.contracts import QP, ControlBlocks, InputError, Matrix, StateEquation, Structure, Vector, checks
from pipeline.contracts.errors import within_memory
from pipeline.contracts.structure import is_symmetric
from pipeline.linalg.spectrum import scaled_spectrum
from problems.pde.dirichlet import imposed_exactly
from problems.pde.model import Model
from problems.pde.sparse import with_one_norm

DEFINITE = 1e-2
"""M counts as a mass matrix if its scaled eigenvalues are at least this. Those of finite elements are above 0.1."""


@within_memory()
def control(
    K: Any,
    M: Any,
    *,
    target: Any,
    beta: float,
    B: Any = None,
    R: Any = None,
    source: Any = 0.0,
    lower: Any = None,
    upper: Any = None,
    state_lower: Any = None,
    state_upper: Any = None,
    reduced: bool = False,
    l1: float = 0.0,
) -> QP:
    """Minimize ½(y − target)ᵀM(y − target) + ½β uᵀRu subject to Ky = Bu + source and bounds on u and y.

    K is square, and need not be symmetric. M and R are symmetric positive semidefinite, B has a column for each
    control, and B and R default to M. A vector may be given as one number. x = (y, u), or x = u if `reduced`.

    `l1` adds l1 Σ wᵢ|uᵢ|, with the row sums of R as w, which makes the control sparse. x then ends with the negative
    parts of the controls that may take either sign, so read u from `qp.interpret(x).arrays["control"]`.
    """
    K = _matrix("K", K)
    states = K.shape[0]
    _require_shape("K", K, (states, states), "it must be square")
    M, spectrum = _weight("M", M, states, f"K has {states} rows")
    B = M if B is None else _matrix("B", B)
    controls = B.shape[1]
    _require_shape("B", B, (states, controls), f"K has {states} rows")
    if R is None and controls != states:
        raise InputError(f"B has {controls} columns, so R cannot default to M: give R, of shape {(controls, controls)}")
    R = M if R is None else _weight("R", R, controls, f"B has {controls} columns")[0]
    cost = checks.finite_array("beta", beta)
    if cost.size != 1 or cost.item() <= 0:
        raise InputError(f"beta must be one positive number, not {beta!r:.60}")
    K, B, load = imposed_exactly(K, B, _vector("source", source, states))
    model = Model(
        _vector("target", target, states),
        load,
        cost.item(),
        interval("lower", lower, "upper", upper, controls),
        interval("state_lower", state_lower, "state_upper", state_upper, states),
        "control",
    )
    weights = _one_norm_weights(l1, R)
    if reduced:
        return with_one_norm(model.reduced(model.factorized(K, M, B, R)), weights)
    structure: list[Structure] = [StateEquation()]
    is_definite = M.diagonal().min() > 0 and spectrum[0] > DEFINITE
    if B is M and R is M and is_definite and K.diagonal().min() > 0 and is_symmetric(K):
        structure.append(ControlBlocks(K, M, model.beta, spectrum))
    return with_one_norm(model.full(K, M, B, R, structure), weights)


def interval(low_name: str, low: Any, high_name: str, high: Any, size: int = 1) -> tuple[Vector, Vector]:
    low, high = checks.bounds(low_name, low, size, -np.inf), checks.bounds(high_name, high, size, np.inf)
    for i in np.flatnonzero((low > high) | (low == np.inf) | (high == -np.inf)):
        where = f", at entry {i}" if size > 1 else ""
        raise InputError(f"no number lies between {low_name}={low[i]:g} and {high_name}={high[i]:g}{where}")
    return low, high


def _one_norm_weights(l1: Any, R: Matrix) -> Vector:
    """A row sum is the integral of a basis function. That of a quadratic triangle's corner is zero but for rounding."""
    cost = checks.finite_array("l1", l1)
    if cost.size != 1 or cost.item() < 0:
        raise InputError(f"l1 must be one number that is not negative, not {l1!r:.60}")
    sums = R.sum(axis=1)
    weights = cost.item() * np.where(np.abs(sums) > 1e-12 * R.diagonal(), sums, 0.0)
    for i in np.flatnonzero(weights < 0):
        raise InputError(f"row {i} of R sums to {sums[i]:g}, so the l1 term is not convex. Give a lumped R")
    return weights


def _matrix(name: str, value: Any) -> Matrix:
    if checks.is_operator(value):
        raise InputError(f"{name} must be an explicit matrix, not an operator")
    value = value if sp.issparse(value) else checks.finite_array(name, value)
    value = value.reshape(-1, 1) if value.ndim < 2 else value  # of a single control
    if value.ndim != 2 or 0 in value.shape:
        raise InputError(f"{name} must be a matrix, not of shape {value.shape}")
    return checks.matrix(name, value, value.shape[1])


def _require_shape(name: str, matrix: Matrix, shape: tuple[int, int], reason: str) -> None:
    if matrix.shape != shape:
        raise InputError(f"{name} has shape {matrix.shape}, but {reason}")


def _weight(name: str, value: Any, size: int, reason: str) -> tuple[Matrix, tuple[float, float]]:
    """A matrix of the objective, with its scaled spectrum."""
    matrix = _matrix(name, value)
    _require_shape(name, matrix, (size, size), reason)
    try:
        matrix = checks.symmetric(matrix)
    except InputError as error:
        raise InputError(str(error).replace("Q", name)) from None
    spectrum = scaled_spectrum(matrix)
    if spectrum[0] < -1e-8 or np.any((matrix.diagonal() <= 0) & (np.diff(matrix.indptr) > 0)):
        raise InputError(f"{name} is not positive semidefinite, so the objective is not convex")
    return matrix, spectrum


def _vector(name: str, value: Any, size: int) -> Vector:
    array = checks.flat(name, checks.finite_array(name, value))
    if array.size not in (1, size):
        raise InputError(f"{name} has {array.size} entries, but K has {size} rows")
    return np.broadcast_to(array, size).copy()
