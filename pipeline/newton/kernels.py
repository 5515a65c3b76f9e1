"""The passes over the complementarity pairs. Pair k bounds entry `index[k]` of v = (x, Ax) from the side `sign[k]`."""

from typing import Any

import numpy as np
from numba.extending import register_jitable

from pipeline.contracts import Indices, Vector
from pipeline.jit import njit
from pipeline.linalg.pieces import share, split

V, IX, SIGN, MASK = "f8[::1]", "u4[::1]", "i1[::1]", "b1[::1]"
BLOCK = 128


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


@register_jitable
def _pairs_before(index: Indices, sign: Vector, side: int, entry: int) -> Any:
    """The lower bounds come first, and the pairs of each side are sorted by their entries."""
    low, high = 0, index.size
    while low < high:
        k = (low + high) >> 1
        low, high = (k + 1, high) if sign[k] > side or (sign[k] == side and index[k] < entry) else (low, k)
    return np.uintp(low)


@register_jitable
def _pairs_of(index: Indices, sign: Vector, side: int, first: int, end: int) -> range:
    """Those of one side that bound the entries from `first` to `end`. A thread takes them with those entries."""
    return range(_pairs_before(index, sign, side, first), _pairs_before(index, sign, side, end))


@njit(f"void({IX}, {SIGN}, {MASK}, {V}, {V}, {V})", cache=True)
def multipliers(index: Indices, sign: Vector, equality: Vector, z: Vector, y: Vector, of_variables: Vector) -> None:
    """Fill in (Bᵀz)_x, and y on the inequality rows."""
    n = of_variables.size
    entries = share(split(2 * max(index.size, n + y.size)), n + y.size)
    first, end = int(np.int64(entries.start)), int(np.int64(entries.stop))
    of_variables[first:end] = 0.0
    for i in range(max(first - n, 0), end - n):
        y[i] = y[i] if equality[i] else 0.0
    for side in range(1, -2, -2):
        for k in _pairs_of(index, sign, side, first, end):
            if index[k] < n:
                of_variables[index[k]] += sign[k] * z[k]
            else:
                y[index[k] - n] += sign[k] * z[k]


@njit(f"void({IX}, {SIGN}, {V}, {V}, {V})", cache=True, error_model="numpy")
def barrier(index: Indices, sign: Vector, s: Vector, z: Vector, total: Vector) -> None:
    entries = share(split(2 * max(index.size, total.size)), total.size)
    first, end = int(np.int64(entries.start)), int(np.int64(entries.stop))
    total[first:end] = 0.0
    for side in range(1, -2, -2):
        for k in _pairs_of(index, sign, side, first, end):
            total[index[k]] += z[k] / s[k]


@njit(f"void({MASK}, f8, f8, {V}, {V}, {V})", cache=True, error_model="numpy")
def regularize(equality: Vector, rho: float, delta: float, theta: Vector, weight: Vector, d: Vector) -> None:
    """Add ρ to θ. Turn each row's z/s into its `weight` s/z, or zero for an equality, and fill in d = weight + δ."""
    piece = split(2 * (theta.size + d.size))
    for j in share(piece, theta.size):
        theta[j] += rho
    for i in share(piece, d.size):
        weight[i] = 0.0 if equality[i] else 1 / weight[i]
        d[i] = weight[i] + delta


@njit(f"void(f8, {V}, {V}, {V})", cache=True)
def shortfall(target: float, s: Vector, z: Vector, r_mu: Vector) -> None:
    for k in share(split(2 * s.size), s.size):
        r_mu[k] = target - s[k] * z[k]


@njit(f"void({IX}, {SIGN}, {MASK}, {V}, {V}, {V}, {V}, {V}, f8, {V}, {V})", cache=True)
def infeasibility(
    index: Indices,
    sign: Vector,
    equality: Vector,
    b: Vector,
    bound: Vector,
    x: Vector,
    Ax: Vector,
    s: Vector,
    step: float,
    rows: Vector,
    slacks: Vector,
) -> None:
    """Fill in b − αAx on the equality rows, and bound + αs − αBv."""
    piece = split(2 * max(rows.size, index.size))
    for row in share(piece, rows.size):
        rows[row] = b[row] - step * Ax[row] if equality[row] else 0.0
    for k in share(piece, index.size):
        i = index[k]
        slacks[k] = bound[k] + step * s[k] - step * sign[k] * (x[i] if i < x.size else Ax[i - x.size])


@njit(f"void({V}, f8, {V}, f8, {V}, {V}, {V})", cache=True)
def stationarity(c: Vector, primal: float, Qx: Vector, dual: float, ATy: Vector, z: Vector, r: Vector) -> None:
    """Fill in c + α_p Qx − α_d (Aᵀy + z)."""
    for j in share(split(2 * r.size), r.size):
        r[j] = primal * Qx[j] + c[j] - dual * ATy[j] - dual * z[j]


@njit(f"void({IX}, {SIGN}{f', {V}' * 7}, {V}, {V})", cache=True, error_model="numpy")
def eliminate(
    index: Indices,
    sign: Vector,
    s: Vector,
    z: Vector,
    r_s: Vector,
    r_mu: Vector,
    weight: Vector,
    pull: Vector,
    r_rows: Vector,
    r_dual: Vector,
    b: Vector,
) -> None:
    """Fill in b = (f, g), and each row's `pull`. The pairs add BᵀS⁻¹(r_μ + Z r_s) once Δs and Δz are eliminated.

    An inequality row's infeasibility first moves from r_s to g. Left in Δs, its rounding error would be multiplied by
    z/s. `weight` is 1 over the sum of a row's z/s, and zero for an equality.
    """
    n, g = r_dual.size, b[r_dual.size :]
    entries = share(split(2 * max(index.size, b.size)), b.size)
    first: Any = np.int64(entries.start)
    end: Any = np.int64(entries.stop)
    b[first:end] = pull[max(first - n, 0) : max(end - n, 0)] = 0.0
    for side in range(1, -2, -2):
        for k in _pairs_of(index, sign, side, max(first, n), end):
            b[index[k]] += sign[k] * r_s[k] * z[k] / s[k] * weight[index[k] - n]
    for side in range(1, -2, -2):
        for k in _pairs_of(index, sign, side, first, end):
            i = index[k]
            if i < n:
                b[i] += sign[k] * (r_mu[k] + z[k] * r_s[k]) / s[k]
            else:
                r_s[k] -= sign[k] * b[i]
                pull[i - n] += sign[k] * (r_mu[k] + z[k] * r_s[k]) / s[k]
    for j in range(np.uintp(first), np.uintp(min(end, n))):
        b[j] -= r_dual[j]
    for row in range(max(first - n, 0), end - n):
        g[row] = g[row] + weight[row] * pull[row] if weight[row] else r_rows[row]


@njit(f"void({IX}, {SIGN}{f', {V}' * 10})", cache=True, error_model="numpy")
def back_substitute(
    index: Indices,
    sign: Vector,
    s: Vector,
    z: Vector,
    r_s: Vector,
    r_mu: Vector,
    weight: Vector,
    pull: Vector,
    dx: Vector,
    dy: Vector,
    ds: Vector,
    dz: Vector,
) -> None:
    """Fill in Δs = BΔv − r_s and Δz = S⁻¹(r_μ − ZΔs). A row's Δv follows from its Δy."""
    for k in share(split(2 * index.size), index.size):
        row = np.int64(index[k]) - dx.size
        ds[k] = sign[k] * (dx[index[k]] if row < 0 else weight[row] * (pull[row] - dy[row])) - r_s[k]
        dz[k] = (r_mu[k] - z[k] * ds[k]) / s[k]


@njit(f"void({IX}, {SIGN}, {V}, {V}, {V}, f8)", cache=True)
def absorb(index: Indices, sign: Vector, z: Vector, dz: Vector, r: Vector, fraction: float) -> None:
    """Move into Δz each entry of the dual residual r that is at most this `fraction` of its variable's z + Δz."""
    for k in range(index.size):
        i = index[k]
        if i < r.size and abs(r[i]) <= fraction * (z[k] + dz[k]):
            dz[k] -= sign[k] * r[i]
            r[i] = 0.0


@njit(f"f8({V}, {V})", cache=True, error_model="numpy")
def longest_step(v: Vector, dv: Vector) -> float:
    """The largest α with v + α dv ≥ 0, or a huge one if dv ≥ 0.

    Few entries set a record, so a block is first only asked whether any does, which takes no branch and no division.
    """
    piece = split(2 * v.size)
    alpha = min(1e30, piece.least)
    for block in share(piece, -(-v.size // BLOCK)):
        start = np.int64(block) * BLOCK
        u, du, blocking = v[start : start + BLOCK], dv[start : start + BLOCK], 0
        for k in range(u.size):
            blocking += u[k] + alpha * du[k] < 0
        for k in range(u.size if blocking else 0):
            if u[k] + alpha * du[k] < 0:
                alpha = -u[k] / du[k]
    return alpha


@njit(f"UniTuple(f8, 2)({V}, {V}, {V}, {V})", cache=True)
def longest_steps(s: Vector, ds: Vector, z: Vector, dz: Vector) -> tuple[float, float]:
    return longest_step(s, ds), longest_step(z, dz)


@njit(f"f8({V}, {V}, f8, {V}, {V}, f8)", cache=True, fastmath={"reassoc", "contract"})
def stepped_dot(s: Vector, ds: Vector, primal: float, z: Vector, dz: Vector, dual: float) -> float:
    """(s + α_p Δs)ᵀ(z + α_d Δz)."""
    piece = split(2 * s.size)
    total = piece.sum
    for k in share(piece, s.size):
        total += (s[k] + primal * ds[k]) * (z[k] + dual * dz[k])
    return total
