"""The passes over the complementarity pairs. Pair k bounds entry `index[k]` of v = (x, Ax) from the side `sign[k]`."""

import numpy as np
from numba import njit

from pipeline.contracts import Indices, Vector

V, IX = "f8[::1]", "u4[::1]"


@njit(f"{V}({IX}, {V}, {V})", cache=True)
def gather(index: Indices, weights: Vector, v: Vector) -> Vector:
    picked = np.empty(index.size)
    for k in range(index.size):
        picked[k] = weights[k] * v[index[k]]
    return picked


@njit(f"{V}({IX}, {V}, {V}, i8)", cache=True)
def scatter(index: Indices, weights: Vector, values: Vector, size: int) -> Vector:
    total = np.zeros(size)
    for k in range(index.size):
        total[index[k]] += weights[k] * values[k]
    return total


@njit(f"{V}({IX}, {V}, {V}, {V}, {V}, {V}, i8)", cache=True, error_model="numpy")
def eliminate(index: Indices, sign: Vector, s: Vector, z: Vector, r_s: Vector, r_mu: Vector, size: int) -> Vector:
    """BᵀS⁻¹(r_μ + Z r_s): what the pairs add to the right-hand side once Δs and Δz are eliminated."""
    total = np.zeros(size)
    for k in range(index.size):
        total[index[k]] += sign[k] * (r_mu[k] + z[k] * r_s[k]) / s[k]
    return total


@njit(f"UniTuple({V}, 2)({IX}, {V}, {V}, {V}, {V}, {V}, {V})", cache=True, error_model="numpy")
def back_substitute(
    index: Indices, sign: Vector, s: Vector, z: Vector, r_s: Vector, r_mu: Vector, dv: Vector
) -> tuple[Vector, Vector]:
    """Δs = BΔv − r_s and Δz = S⁻¹(r_μ − ZΔs)."""
    ds, dz = np.empty(index.size), np.empty(index.size)
    for k in range(index.size):
        ds[k] = sign[k] * dv[index[k]] - r_s[k]
    for k in range(index.size):
        dz[k] = (r_mu[k] - z[k] * ds[k]) / s[k]
    return ds, dz


@njit(f"f8({V}, {V})", cache=True, error_model="numpy")
def longest_step(v: Vector, dv: Vector) -> float:
    """The largest α with v + α dv ≥ 0, or a huge one if dv ≥ 0. Few entries set a record, so few cost a division."""
    alpha = 1e30
    for k in range(v.size):
        if v[k] + alpha * dv[k] < 0:
            alpha = -v[k] / dv[k]
    return alpha


@njit(f"f8({V}, {V}, f8, {V}, {V}, f8)", cache=True, fastmath={"reassoc", "contract"})
def stepped_dot(s: Vector, ds: Vector, primal: float, z: Vector, dz: Vector, dual: float) -> float:
    """(s + α_p Δs)ᵀ(z + α_d Δz)."""
    total = 0.0
    for k in range(s.size):
        total += (s[k] + primal * ds[k]) * (z[k] + dual * dz[k])
    return total
