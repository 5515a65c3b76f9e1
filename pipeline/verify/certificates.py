"""Proofs that a problem has no optimum.

In floating point a certificate misses its equations by some defect, and then proves only that there is no solution
within some distance. Each check asks that this distance be 1 / `tolerance` times the size of a reference point.
"""

import numpy as np

from pipeline.contracts import Vector
from pipeline.linalg.vectors import dot, largest
from pipeline.verify.accuracy import Products, Solution, Verifier
from pipeline.verify.box import Box

SIGNIFICANT = 1e-9
"""A sum counts as positive once it exceeds this share of its terms."""
Certificate = dict[str, Vector]


def farkas(verifier: Verifier, y: Vector, ATy: Vector, reference: Solution, tolerance: float) -> Certificate | None:
    """Admissible (y, z) with Aᵀy + z = 0 whose bounds add up to a positive margin, if the admissible y gives such.

    Any feasible x would have margin ≤ (Aᵀy + z)ᵀx.
    """
    z = verifier.variables.admissible(-ATy)
    terms = np.concatenate([verifier.rows.support(y), verifier.variables.support(z)])
    margin = terms.sum()
    if margin > SIGNIFICANT * np.abs(terms).sum() and _weighed(ATy + z, reference.x, 1.0) <= tolerance * margin:
        return {"y": y / margin, "z": z / margin}
    return None


def ray(verifier: Verifier, d: Vector, products: Products, reference: Solution, tolerance: float) -> Certificate | None:
    """A direction with cᵀd < 0 and Qd = 0 that no bound stops, if `d` is one.

    Any optimum (x, y, z) would have −cᵀd ≤ xᵀQd − yᵀAd − zᵀd.
    """
    c, cost = verifier.qp.c, verifier.cost
    descent = -dot(c, d)
    if not descent > SIGNIFICANT * dot(np.abs(c), np.abs(d)):
        return None
    defect = (
        _weighed(products.Qx, reference.x, 1.0)
        + _weighed(_blocked(verifier.rows, products.Ax), reference.y, 1e-3 * cost)
        + _weighed(_blocked(verifier.variables, d), reference.z, 1e-3 * cost)
    )
    return {"x": d / largest(d)} if defect <= tolerance * descent else None


def _weighed(defect: Vector, weights: Vector, floor: float) -> float:
    return dot(np.abs(defect), np.maximum(np.abs(weights), floor))


def _blocked(box: Box, d: Vector) -> Vector:
    """By how much each entry of d moves towards a finite bound."""
    return box.admissible(-d)
