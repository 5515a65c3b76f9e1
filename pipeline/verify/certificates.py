"""Proofs that a problem has no optimum.

A diverging iterate misses a certificate's equations by some defect, and so proves only that there is no solution
nearby. It is refined until each equation holds to within the rounding of its own terms, which no change of units
alters. Only that counts as a proof.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, aslinearoperator, lsqr

from pipeline.contracts import QP, Breakdown, Matrix, Vector
from pipeline.jit import njit
from pipeline.linalg.pieces import share, split
from pipeline.linalg.reduction import cheapest, product_work
from pipeline.linalg.saddle import SaddlePoint
from pipeline.linalg.vectors import IN, dot, largest
from pipeline.verify.accuracy import Norms, Products, Solution, Verifier
from pipeline.verify.sizes import ROUNDING

SIGNIFICANT = 1e-10
"""A sum counts as positive once it exceeds this share of its terms."""
NEGLIGIBLE = (1e-6, 1e-12)
"""Entries under such a share of the largest are first taken for what is left of the iterate before it diverged."""
ROUNDS, STEPS, LARGEST_DENSE = 10, 500, 40_000
"""Of refinement. A round is a dense least-squares solve up to that many entries, and otherwise steps of LSQR."""
SHIFT, REFINEMENTS = 1e-14, 4
"""The equations are dependent, so their factor has a relative shift, which these steps take out again."""
Certificate = dict[str, Vector]
Part = Callable[[Vector], Vector]


def farkas_defect(norms: Norms, y: Vector, ATy: Vector, reference: Solution) -> float:
    """A cheap screen: y rules out the points up to the size of `reference` over this."""
    z = norms.variables.admissible(-ATy)
    margin = _margin(norms, y, z)
    return _weighed(ATy + z, reference.x, 1.0) / margin if margin > 0 else math.inf


def ray_defect(norms: Norms, d: Vector, products: Products, reference: Solution) -> float:
    """The same for a ray. Any optimum (x, y, z) would have −cᵀd ≤ xᵀQd − yᵀAd − zᵀd."""
    if not (descent := _descent(norms, d)) > 0:
        return math.inf
    return (
        _weighed(products.Qx, reference.x, 1.0)
        + _weighed(norms.rows.blocked(products.Ax), reference.y, 1e-3 * norms.cost)
        + _weighed(norms.variables.blocked(d), reference.z, 1e-3 * norms.cost)
    ) / descent


def farkas(verifier: Verifier, y: Vector) -> Certificate | None:
    """Admissible (y, z) with Aᵀy + z = 0 whose bounds add up to a positive margin, if there are such near y.

    Any feasible x would have margin ≤ (Aᵀy + z)ᵀx.
    """
    M, box = -verifier.qp.A.T, verifier.variables
    for start in _trimmed(y, verifier.units.rows):
        found = _refined(M, start, verifier.rows.admissible, lambda z: z - box.admissible(z))
        if found is not None:
            z, rounding = M @ found, ROUNDING * _terms(M, found)
            z[np.abs(z) <= rounding] = 0.0
            reach = np.abs(np.where(z, box.support(np.sign(z)), box.violations(np.zeros(z.size))))
            if (margin := _margin(verifier, found, z)) > dot(rounding, reach) + _noise(verifier, found, z):
                return {"y": found / margin, "z": z / margin}
    return None


def ray(verifier: Verifier, d: Vector) -> Certificate | None:
    """A direction with cᵀd < 0 and Qd = 0 that no bound stops, if there is one near d."""
    qp, m = verifier.qp, verifier.qp.m
    M = stacked(qp.A, qp.Q)
    noise = np.minimum(verifier.absolute_c, verifier.sizes[1].noise / verifier.units.columns) * (1 + SIGNIFICANT)
    for start in _trimmed(d, verifier.units.columns):
        found = _refined(
            M, start, lambda d: d - verifier.variables.blocked(d), lambda g: np.r_[verifier.rows.blocked(g[:m]), g[m:]]
        )
        if found is not None and _descent(verifier, found) > dot(noise, np.abs(found)):
            return {"x": found / largest(found)}
    return None


def _margin(norms: Norms, y: Vector, z: Vector) -> float:
    terms = np.concatenate([norms.rows.support(y), norms.variables.support(z)])
    margin = float(terms.sum())
    return margin if margin > SIGNIFICANT * np.abs(terms).sum() else 0.0


def _noise(verifier: Verifier, y: Vector, z: Vector) -> float:
    """What a margin owes to bounds that are only rounding errors relative to the others, as 1e-16 is to 1."""
    (columns, rows), level = verifier.units, verifier.sizes[0].noise * (1 + SIGNIFICANT)
    terms = np.abs(np.r_[verifier.rows.support(y), verifier.variables.support(z)])
    return float(terms[terms <= level * np.abs(np.r_[y / rows, z * columns])].sum()) * (1 + SIGNIFICANT)


def _descent(norms: Norms, d: Vector) -> float:
    descent = -dot(norms.qp.c, d)
    return descent if descent > SIGNIFICANT * _weighed(norms.qp.c, d, 0.0) else 0.0


@njit(f"f8({IN}, {IN}, f8)", cache=True, fastmath={"reassoc", "contract"})
def _weighed(defect: Vector, weights: Vector, floor: float) -> float:
    piece = split(2 * defect.size)
    total = piece.sum
    for i in share(piece, defect.size):
        total += abs(defect[i]) * max(abs(weights[i]), floor)
    return total


def _trimmed(v: Vector, units: Vector) -> Iterator[Vector]:
    sizes, count = np.abs(v / units), 0
    for least in (*NEGLIGIBLE, 0.0):
        kept = sizes > least * largest(sizes)
        if kept.sum() > count:
            count = int(kept.sum())
            yield np.where(kept, v / largest(sizes), 0.0)


def _refined(M: Matrix, v: Vector, admissible: Part, offending: Part) -> Vector | None:
    """An admissible vector near v for which no entry of Mv offends by more than rounding, or None.

    Each round holds at zero the entries that have offended so far, and those that would offend with either sign. It
    does so by the least relative change of v's entries.
    """
    held = (offending(ones := np.ones(M.shape[0])) != 0) & (offending(-ones) != 0)
    for _ in range(ROUNDS):
        v = admissible(v)
        image, terms = M @ v, _terms(M, v)
        if not (v.any() and np.isfinite(terms).all()):
            return None
        if not (offends := np.abs(offending(image)) > ROUNDING * terms).any():
            return v
        held = (held | offends) & (terms > 0)
        factors = 1 - _least_change(M, np.where(held, 1 / np.where(held, terms, 1.0), 0.0), v, image)
        v = np.where(np.abs(factors) > 1e-6, factors * v, 0.0)
    return None


def _least_change(M: Matrix, weights: Vector, v: Vector, image: Vector) -> Vector:
    """The shortest t with weights · M(t · v) = weights · image."""
    rows, columns = np.flatnonzero(weights), np.flatnonzero(v)
    if not sp.issparse(M):
        weighted = aslinearoperator(sp.diags_array(weights)) @ M @ aslinearoperator(sp.diags_array(v))
        return lsqr(weighted, weights * image, atol=1e-12, btol=1e-10, conlim=0, iter_lim=STEPS)[0]
    weighted = sp.diags_array(weights[rows]) @ M.tocsr()[rows][:, columns] @ sp.diags_array(v[columns])
    t, b = np.zeros(v.size), (weights * image)[rows]
    if rows.size * columns.size <= LARGEST_DENSE:
        t[columns] = np.linalg.lstsq(weighted.toarray(), b, rcond=ROUNDING)[0]
    else:
        t[columns] = _shortest(sp.csr_array(weighted), b)
    return t


def _shortest(W: Matrix, b: Vector) -> Vector:
    """The shortest t with Wt = b. LSQR crawls on a network's equations, so they are factorized where that is cheap."""
    n, m = W.shape[1], b.size
    qp = QP(np.zeros(n), sp.eye_array(n, format="csr"), W, b, b)
    reduction = cheapest(qp, product := product_work(qp))
    if reduction.expected_work < STEPS * product:
        with suppress(Breakdown):
            system, t = SaddlePoint(qp, None, reduction), np.zeros(n)
            system.factorize(np.zeros(n), np.zeros(m), SHIFT, 1.0)
            for _ in range(REFINEMENTS):
                t += system.solve(np.r_[np.zeros(n), b - W @ t])[:n]
            return t
    return lsqr(W, b, atol=1e-12, btol=1e-10, conlim=0, iter_lim=STEPS)[0]


def _terms(M: Matrix, v: Vector) -> Vector:
    """|M||v|. For an operator, the largest of a few sums with random signs, which is never more."""
    if sp.issparse(M):
        return abs(M) @ np.abs(v)
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (8, v.size))
    return np.max([np.abs(M @ (sign * v)) for sign in signs], axis=0)


def stacked(A: Matrix, B: Matrix) -> Matrix:
    """A above B, as an operator if either is one. An operator B must be symmetric."""
    if sp.issparse(A) and sp.issparse(B):
        return sp.vstack([A, B], format="csr")
    (m, n), BT = A.shape, B.T if sp.issparse(B) else B
    shape = (m + B.shape[0], n)
    return LinearOperator(shape, lambda d: np.r_[A @ d, B @ d], lambda g: A.T @ g[:m] + BT @ g[m:], dtype=float)
