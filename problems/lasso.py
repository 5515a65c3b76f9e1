"""The lasso, min τ‖w‖₁ + ½‖Aw − b‖², and basis pursuit, min ‖w‖₁ subject to ‖Aw − b‖ ≤ σ."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from pipeline.contracts import (
    QP,
    BasisPursuit,
    ComplexLasso,
    Composite,
    Convex,
    Diagonal,
    Fact,
    Findings,
    InputError,
    L1LeastSquares,
    LassoModel,
    NonNegative,
    PixelBlocks,
    Positive,
    PositiveLasso,
    Problem,
    Structure,
    Trait,
    Vector,
    checks,
    require_memory,
)
from pipeline.contracts.errors import within_memory
from problems.arrays import locate, read_array, read_matrix
from problems.design import Design
from problems.operators import checked_matrix, transposed
from problems.quality import compare, panels
from problems.regression import Regression, checked_flag, checked_tau, checked_vector, support

FACTS: frozenset[Fact] = frozenset(
    {Trait.KNOWN_DIAGONAL, Trait.NO_EQUALITIES, Trait.NO_ROWS, Convex, Diagonal, PixelBlocks, L1LeastSquares}
)
"""Of a real lasso whose A is an operator."""
TAU_FRACTION = 1e-3
"""The default τ, relative to the least τ at which the solution is zero."""


@dataclass
class Lasso(Problem):
    """l1-regularized least squares, or basis pursuit, on your own matrix and right-hand side."""

    A: str
    b: str
    tau: Positive | None
    truth: str | None
    intercept: bool = False
    weights: str | None = None
    positive: bool = False
    sigma: NonNegative | None = None

    def __post_init__(self) -> None:
        require_one_form(self.tau, self.sigma)

    def inputs(self) -> list[Path]:
        sources = self.A, self.b, self.truth, self.weights
        return list(dict.fromkeys(locate(source)[0] for source in sources if source))

    def build(self, rng: np.random.Generator) -> QP:
        A = read_matrix(*locate(self.A), may_be_complex=True)
        b, truth = (read_array(*locate(file), may_be_complex=True) if file else None for file in (self.b, self.truth))
        weights = read_array(*locate(self.weights)) if self.weights else None
        return lasso_or_pursuit(A, b, self.tau, self.sigma, self.intercept, None, truth, weights, self.positive)


class SparseModel(Regression):
    """Basis pursuit and the complex lasso are not QPs: their Q and c are those of the lasso's misfit."""

    def objective(self, x: Vector) -> float:
        if self.find(BasisPursuit):
            model = self.get(LassoModel)
            return float(model.sizes(model.coefficients(x)).sum())
        return composite.objective(x) if (composite := self.find(Composite)) else super().objective(x)

    def __repr__(self) -> str:
        is_qp = not (self.find(BasisPursuit) or self.find(Composite))
        return super().__repr__() if is_qp else f"<{self.name}: {self.n} variables>"


@within_memory()
def l1_least_squares(
    A: Any,
    b: Any,
    tau: float | None = None,
    *,
    intercept: bool = False,
    diagonal: Any = None,
    truth: Any = None,
    weights: Any = None,
    positive: bool = False,
) -> Regression:
    """The problem min τ Σ weightsⱼ|wⱼ| + ½‖Aw − b‖². `qp.coefficients(result)` is w.

    A is dense, sparse, a DataFrame, or an operator with `matvec` and `rmatvec`. If A or b is complex then so is w, and
    |wⱼ| is a modulus. `positive` keeps w real and at least zero. A weight may be 0, which leaves its coefficient
    unpenalized, or infinite, which leaves it out. τ defaults to a thousandth of the least that makes w zero.
    With `intercept`, a constant that is not penalized is added to Aw, and `qp.intercept(result)` is its value.
    `diagonal` is that of AᴴA (the squared column norms), as a vector or one number. If it is not given for an
    operator, it is estimated from 64 products. The true w, if known, adds to the figures of `qp.interpret(x)`.
    """
    return lasso_or_pursuit(A, b, tau, None, intercept, diagonal, truth, weights, positive)


@within_memory()
def basis_pursuit(
    A: Any,
    b: Any,
    sigma: float = 0.0,
    *,
    intercept: bool = False,
    diagonal: Any = None,
    truth: Any = None,
    weights: Any = None,
    positive: bool = False,
) -> Regression:
    """The problem min Σ weightsⱼ|wⱼ| subject to ‖Aw − b‖₂ ≤ σ. The rest is as in `l1_least_squares`."""
    bound = checks.finite_array("sigma", sigma)
    if bound.size != 1 or bound.item() < 0:
        raise InputError(f"sigma must be one number that is not negative, not {sigma!r:.60}")
    return lasso_or_pursuit(A, b, None, bound.item(), intercept, diagonal, truth, weights, positive)


def require_one_form(tau: float | None, sigma: float | None) -> None:
    if tau is not None and sigma is not None:
        raise InputError("problem.tau is for the lasso and problem.sigma for basis pursuit: give one of them")


def lasso_or_pursuit(
    A: Any,
    b: Any,
    tau: float | None,
    sigma: float | None,
    intercept: bool = False,
    diagonal: Any = None,
    truth: Any = None,
    weights: Any = None,
    positive: bool = False,
) -> Regression:
    """Basis pursuit if there is a σ. A real lasso is a QP in (u, v) ≥ 0 with w = u − v (Zanetti and Gondzio §5.2)."""
    given, A = A, checked_matrix(A, may_be_complex=True)
    m, n = A.shape
    require_memory(1000 * n, f"a lasso problem of {n} coefficients")
    b = checked_vector("b", b, m, "rows", may_be_complex=True)
    has_complex_data, positive = np.iscomplexobj(A) or np.iscomplexobj(b), checked_flag(positive, "positive")
    kind = PositiveLasso if positive else ComplexLasso if has_complex_data else L1LeastSquares
    truth = None if truth is None else checked_vector("truth", truth, n, "columns", kind is ComplexLasso)
    diagonal = None if diagonal is None else _per_column("diagonal", diagonal, n)
    if diagonal is not None and diagonal.min() < 0:
        raise InputError("diagonal holds squared column norms, so it cannot be negative")
    design = Design.of(A, b, diagonal, checked_flag(intercept))
    lengths, free = np.sqrt(design.diagonal), np.empty(0, int)
    if weights is not None:
        design, free = _weighted(design, weights, positive)
    if free.size and sigma is not None:
        raise InputError("basis pursuit with positive=True needs weights above zero")
    design = design.stacked(real_coefficients=positive) if has_complex_data else design
    qp, model = _posed(design, kind, tau, sigma, free)

    def read(x: Vector) -> tuple[Vector, Any]:
        return design.read(model.coefficients(x))

    def interpret(x: Vector) -> Findings:
        (w, constant), size = read(x), np.linalg.norm(design.b)
        quality = _quality(truth, w, lengths)
        if size:
            quality["misfit"] = float(np.linalg.norm(design.A @ model.coefficients(x) - design.b) / size)
        if intercept:
            quality |= {"intercept": constant.real} | (
                {"intercept_imaginary": constant.imag} if has_complex_data else {}
            )
        return Findings({"coefficients": panels(truth, w)}, quality, {"coefficients": w})

    return qp.replace(interpret=interpret).with_model(read, given)


def _per_column(name: str, value: Any, n: int) -> Vector:
    return checked_vector(name, np.full(n, value) if np.ndim(value) == 0 else value, n, "columns")


def _weighted(design: Design, weights: Any, positive: bool) -> tuple[Design, Any]:
    """With the unpenalized coefficients that remain in it. Those that have a bound cannot be projected out."""
    weights = checks.real_array("weights", weights)
    is_left_out = weights == np.inf
    weights = _per_column("weights", np.where(is_left_out, 1.0, weights), design.A.shape[1])
    for j in np.flatnonzero(weights < 0):
        raise InputError(f"weights[{j}] is {weights[j]:g}, but a weight cannot be negative")
    free = np.flatnonzero(weights == 0)
    if free.size and not positive:
        design = design.without(free)
    scales = np.divide(1.0, weights, out=np.full(weights.size, float(positive)), where=weights > 0)
    return design.scaled(scales * ~is_left_out.ravel()), free if positive else free[:0]


def _posed(
    design: Design, kind: type[LassoModel], tau: float | None, sigma: float | None, free: Any
) -> tuple[SparseModel, LassoModel]:
    A, b, transpose = design.A, design.b, transposed(design.A)
    correlation, unit = np.asarray(transpose @ b, dtype=float), kind(A, b, 1.0)
    highest = unit.pulls(-correlation).max() or np.abs(correlation).max()
    if tau is None and sigma is None and not highest:
        raise InputError("Aᵀb is zero, so the solution is zero and tau has no default")
    model = kind(A, b, checked_tau(TAU_FRACTION * highest or 1.0 if tau is None else tau))
    c, signs = model.costs(correlation), model.spread(np.ones(1))
    c[free] = -correlation[free]

    def hessian(x: Vector) -> Vector:
        return model.spread(transpose @ (A @ model.coefficients(x)))

    structure: list[Structure] = [Convex(), Diagonal(np.tile(design.diagonal, signs.size))]
    if kind is ComplexLasso:
        structure.append(Composite.of_lasso(model, design.diagonal))
    else:
        structure.append(PixelBlocks(np.multiply.outer(np.outer(signs, signs), design.diagonal)))
    structure += [model] * (not free.size) + ([design.entries] if design.entries else [])
    structure += [] if sigma is None else [BasisPursuit(sigma)]
    Q, name = (
        LinearOperator((c.size, c.size), hessian, hessian, dtype=float),
        "lasso" if sigma is None else "basis pursuit",
    )
    return SparseModel(c, Q, lower=model.lower, offset=0.5 * float(b @ b), name=name, structure=structure), model


def _quality(truth: Vector | None, w: Vector, lengths: Vector) -> dict[str, float]:
    """A coefficient counts by its term in Aw, so that its unit does not matter."""
    found = support(lengths * w)
    quality = {"nonzeros": float(found.sum())}
    if truth is not None and truth.any():
        quality |= {f"coefficient_{name}": value for name, value in compare(truth, w).items()}
        quality["support_recovered"] = float(found[support(lengths * truth)].mean())
        quality["false_nonzeros"] = float(found[~support(lengths * truth)].sum())
    return quality
