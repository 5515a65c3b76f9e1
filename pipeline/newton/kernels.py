"""The passes over the complementarity pairs. Pair k bounds entry `index[k]` of v = (x, Ax) from the side `sign[k]`."""

import numpy as np
from numba import njit

from pipeline.contracts import Indices, Vector

V, IX, SIGN = "f8[::1]", "u4[::1]", "i1[::1]"


@njit(f"{V}({IX}, {SIGN}, {V})", cache=True)
def gather(index: Indices, sign: Vector, v: Vector) -> Vector:
    picked = np.empty(index.size)
    for k in range(index.size):
        picked[k] = sign[k] * v[index[k]]
    return picked


@njit(f"{V}({IX}, {SIGN}, {V}, i8)", cache=True)
def scatter(index: Indices, sign: Vector, values: Vector, size: int) -> Vector:
    total = np.zeros(size)
    for k in range(index.size):
        total[index[k]] += sign[k] * values[k]
    return total


@njit(f"{V}({IX}, {V}, {V}, i8)", cache=True, error_model="numpy")
def barrier(index: Indices, s: Vector, z: Vector, size: int) -> Vector:
    total = np.zeros(size)
    for k in range(index.size):
        total[index[k]] += z[k] / s[k]
    return total


@njit(f"{V}(f8, {V}, {V})", cache=True)
def shortfall(target: float, s: Vector, z: Vector) -> Vector:
    return target - s * z


@njit(f"{V}({IX}, {SIGN}, {V}, {V}, {V}, {V}, i8)", cache=True, error_model="numpy")
def eliminate(index: Indices, sign: Vector, s: Vector, z: Vector, r_s: Vector, r_mu: Vector, size: int) -> Vector:
    """BᵀS⁻¹(r_μ + Z r_s): what the pairs add to the right-hand side once Δs and Δz are eliminated."""
    total = np.zeros(size)
    for k in range(index.size):
        total[index[k]] += sign[k] * (r_mu[k] + z[k] * r_s[k]) / s[k]
    return total


@njit(f"UniTuple({V}, 2)({IX}, {SIGN}, {V}, {V}, {V}, {V}, {V})", cache=True, error_model="numpy")
def back_substitute(
    index: Indices, sign: Vector, s: Vector, z: Vector, r_s: Vector, r_mu: Vector, dv: Vector
) -> tuple[Vector, Vector]:
    """Δs = BΔv − r_s and Δz = S⁻¹(r_μ − ZΔs)."""
    ds, dz = np.empty(index.size), np.empty(index.size)
    for k in range(index.size):
        ds[k] = sign[k] * dv[index[k]] - r_s[k]
        dz[k] = (r_mu[k] - z[k] * ds[k]) / s[k]
    return ds, dz


@njit(f"void({IX}, {SIGN}, {V}, {V}, {V}, f8)", cache=True)
def absorb(index: Indices, sign: Vector, z: Vector, dz: Vector, r: Vector, share: float) -> None:
    """Move into Δz each entry of the dual residual r that is at most `share` of its variable's z + Δz."""
    for k in range(index.size):
        i = index[k]
        if i < r.size and abs(r[i]) <= share * (z[k] + dz[k]):
            dz[k] -= sign[k] * r[i]
            r[i] = 0.0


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
