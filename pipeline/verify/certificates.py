"""Proofs that a problem has no optimum."""

import numpy as np

from pipeline.contracts import Vector
from pipeline.linalg.vectors import largest
from pipeline.verify.accuracy import Box, Products, Solution, Verifier

TOLERANCE = 1e-9
"""A certificate may miss its equations by this share of what it proves."""


def farkas(verifier: Verifier, y: Vector, ATy: Vector, x: Vector) -> dict[str, Vector] | None:
    """Admissible (y, z) with Aᵀy + z = 0 whose bounds add up to a positive margin, if the admissible y gives such.

    A feasible point would have margin ≤ (Aᵀy + z)ᵀx. So with a defect in Aᵀy + z = 0, what is proved is that none
    lies within margin / ‖defect‖₁ of the origin, and that must be 1 / TOLERANCE times the reach of the iterate `x`.
    """
    z = verifier.variables.admissible(-ATy)
    terms = np.concatenate([y * verifier.rows.bound_of(y), z * verifier.variables.bound_of(z)])
    margin = terms.sum()
    if not margin > TOLERANCE * np.abs(terms).sum():
        return None
    if not np.abs(ATy + z) @ np.maximum(np.abs(x), 1.0) <= TOLERANCE * margin:
        return None
    return {"y": y / margin, "z": z / margin}


def ray(verifier: Verifier, d: Vector, products: Products, point: Solution) -> dict[str, Vector] | None:
    """A direction with cᵀd < 0 and Qd = 0 that no bound stops, if `d` is one. With a feasible point, it proves unboundedness.

    An optimum (x, y, z) would have −cᵀd ≤ xᵀQd − yᵀAd − zᵀd, so each defect is weighed by the iterate's `point`.
    """
    c = verifier.qp.c
    descent = -float(c @ d)
    if not descent > TOLERANCE * (np.abs(c) @ np.abs(d)):
        return None
    floor = max(verifier.cost, 1.0)
    defect = (
        np.abs(products.Qx).sum() * max(verifier.rows.size, verifier.variables.size, floor)
        + _blocked(verifier.rows, products.Ax) @ np.maximum(np.abs(point.y), floor)
        + _blocked(verifier.variables, d) @ np.maximum(np.abs(point.z), floor)
    )
    return {"x": d / largest(d)} if defect <= TOLERANCE * descent else None


def _blocked(box: Box, d: Vector) -> Vector:
    """By how much each entry of d moves towards a finite bound."""
    return np.abs(box.admissible(-d))
