"""Random problems whose outcome is known by construction, and a check of optimality apart from the solver's."""

from functools import partial

import numpy as np
import scipy.sparse as sp

import problems
from pipeline import QP

BOUNDS = ("lower", "upper", "row_lower", "row_upper")


def bounds_around(rng, values, degenerate):
    """Bounds that `values` meet, with multipliers of the right signs: free, slack, active or fixed."""
    size = values.size
    kind = rng.choice(["free", "slack", "lower", "upper", "fixed"], size, p=[0.1, 0.3, 0.25, 0.15, 0.2])
    below, above = (np.where(rng.random(size) < 0.5, np.inf, rng.uniform(0.1, 10, size)) for _ in range(2))
    below = np.select([kind == "free", np.isin(kind, ["lower", "fixed"])], [np.inf, 0], below)
    above = np.select([kind == "free", np.isin(kind, ["upper", "fixed"])], [np.inf, 0], above)
    sign = np.select([kind == "lower", kind == "upper", kind == "fixed"], [1, -1, rng.choice([-1, 1], size)], 0)
    return values - below, values + above, sign * rng.uniform(0.1, 5, size) * (rng.random(size) >= degenerate)


def planted(seed, quadratic=False, **shape):
    """A problem and its optimal value. `spread` scales rows and columns by up to that many powers of ten each way."""
    return _planted(seed, quadratic, **shape)[:2]


def _planted(seed, quadratic, degenerate=0.0, dependent=0, spread=0.0, n=30, m=20, row_entries=5):
    rng = np.random.default_rng(seed)
    A = sp.random_array((m, n), density=min(1, row_entries / n), rng=rng, data_sampler=rng.standard_normal).toarray()
    A = np.vstack([A, rng.integers(-1, 2, (dependent, m)) @ A])
    factor = rng.standard_normal((n // 3, n)) * (rng.random((n // 3, n)) < 4 / n) * quadratic
    Q, x = factor.T @ factor, rng.standard_normal(n)
    lower, upper, z = bounds_around(rng, x, degenerate)
    row_lower, row_upper, y = bounds_around(rng, A @ x, degenerate)
    if dependent:
        row_lower[m // 2 :] = row_upper[m // 2 :] = (A @ x)[m // 2 :]
    c = A.T @ y + z - Q @ x
    rows, columns = (10 ** rng.uniform(-spread, spread, size) for size in A.shape)
    qp = QP(
        c=c * columns,
        Q=Q * np.outer(columns, columns),
        A=A * np.outer(rows, columns),
        row_lower=rows * row_lower,
        row_upper=rows * row_upper,
        lower=lower / columns,
        upper=upper / columns,
    )
    return qp, c @ x + x @ Q @ x / 2, x / columns


def extended(qp, **changes):
    data = {key: getattr(qp, key) for key in ("c", "Q", "A", "row_lower", "row_upper", "lower", "upper")}
    return QP(**data | changes)


def contradicted(qp, seed, margin=1e-2):
    """`qp` with one more row, which asks for less than a sum of its own constraints allows."""
    rng = np.random.default_rng(seed)
    y = np.isfinite(qp.row_lower) * rng.random(qp.m) / (abs(qp.A).sum(axis=1) + 1e-3)
    row, least = qp.A.T @ y, y[y > 0] @ qp.row_lower[y > 0]
    A = sp.vstack([qp.A, sp.csr_array(row[None])])
    return extended(qp, A=A, row_lower=np.r_[qp.row_lower, -np.inf], row_upper=np.r_[qp.row_upper, least - margin])


def opened(qp, seed):
    """`qp` with two more variables, whose columns cancel and whose costs add up to less than zero."""
    column = np.random.default_rng(seed).standard_normal((qp.m, 1)) * abs(qp.A).max(axis=1).toarray()[:, None]
    return elastic(qp, sp.csr_array(np.c_[column, -column]), [1.0, -1.5])


def rescaled(qp, rng, powers, objective=1.0):
    """`qp` with each row and each variable in a unit of its own, up to that many powers of ten away."""
    rows, columns = (10 ** rng.uniform(-powers, powers, size) for size in qp.A.shape)
    R, C = sp.diags_array(rows), sp.diags_array(columns)
    return qp.replace(
        c=objective * columns * qp.c,
        Q=sp.csr_array(objective * C @ qp.Q @ C),
        A=sp.csr_array(R @ qp.A @ C),
        row_lower=rows * qp.row_lower,
        row_upper=rows * qp.row_upper,
        lower=qp.lower / columns,
        upper=qp.upper / columns,
        offset=objective * qp.offset,
    )


def elastic(qp, columns, penalty):
    """`qp` with these further columns, whose variables are nonnegative and cost `penalty`."""
    count = columns.shape[1]
    return extended(
        qp,
        c=np.r_[qp.c, np.full(count, penalty)],
        Q=sp.block_diag([qp.Q, sp.csr_array((count, count))]),
        A=sp.hstack([qp.A, columns]),
        lower=np.r_[qp.lower, np.zeros(count)],
        upper=np.r_[qp.upper, np.full(count, np.inf)],
    )


def disguised(seed):
    """A problem in random units from 1e-9 to 1e9, its status and its optimum. Two in three have penalties up to 1e12.

    An idle penalty lets rows be violated at a price above their multipliers. A paid one is for a row that asks a
    variable to go 1 beyond a bound at which the optimum has it.
    """
    rng = np.random.default_rng([seed, 1])
    status, penalty = ("optimal", "infeasible", "unbounded")[seed % 3], ("none", "idle", "paid")[seed // 3 % 3]
    n, price = rng.integers(4, 30), 10 ** rng.choice([rng.uniform(3, 12), 12])
    shape = {"n": n, "m": rng.integers(2, n), "degenerate": rng.choice([0, 0.4]), "dependent": rng.choice([0, 0, 3])}
    qp, optimum, x = _planted(seed, quadratic=rng.random() < 0.5, **shape)
    if penalty != "none":
        both_ways = sp.hstack([sp.eye_array(qp.m), -sp.eye_array(qp.m)], format="csc")
        qp = elastic(qp, both_ways[:, rng.random(2 * qp.m) < rng.random()], price)
    if penalty == "paid" and (resting := np.flatnonzero(x == qp.lower[:n])).size:
        j = rng.choice(resting)
        A = sp.vstack([qp.A, sp.eye_array(1, qp.n, k=j)])
        qp = extended(qp, A=A, row_lower=np.r_[qp.row_lower, -np.inf], row_upper=np.r_[qp.row_upper, x[j] - 1])
        qp, optimum = elastic(qp, -sp.eye_array(qp.m, 1, k=1 - qp.m), price), optimum + price
    if status != "optimal":
        qp = contradicted(qp, seed) if status == "infeasible" else opened(qp, seed)
    objective = 10 ** rng.uniform(-9, 9)
    return rescaled(qp, rng, 9, objective), status, objective * optimum


FLAWS = ("noisy entries", "noisy sides", "loose bounds", "zero optimum")


def realistic(seed):
    """A problem with some of the `FLAWS` of real data, its status, its optimum, and its objective's unit.

    The units of its rows and variables are within 100 times the plain ones.
    """
    rng = np.random.default_rng([seed, 2])
    status = ("optimal", "optimal", "infeasible", "unbounded")[seed % 4]
    flaws = {flaw for k, flaw in enumerate(FLAWS) if k == seed // 4 % 4 or rng.random() < 0.25}
    n = rng.integers(3, 30)
    shape = {"n": n, "m": rng.integers(2, n), "degenerate": rng.choice([0, 0.4]), "dependent": rng.choice([0, 0, 3])}
    qp, optimum, x = _planted(seed, quadratic=rng.random() < 0.5, **shape)
    if "zero optimum" in flaws or "noisy sides" in flaws:
        qp, optimum = _zeroed(qp, x, optimum, rng, "zero optimum" in flaws)
    if "noisy sides" in flaws:
        qp = _with_noisy_sides(qp, rng)
    if status == "infeasible":
        qp = contradicted(qp, seed)
    if "noisy entries" in flaws and status == "optimal":  # a planted certificate would not survive it
        qp = _with_noisy_entries(qp, rng)
    if "loose bounds" in flaws:
        far = 10 ** rng.choice([rng.uniform(6, 15), 15])
        loosened = BOUNDS[: rng.choice([2, 4])]
        qp = qp.replace(**{name: np.clip(getattr(qp, name), -far, far) for name in loosened})
    if status == "unbounded":
        qp = (
            elastic(qp, sp.csr_array((qp.m, 1)), -1.0)
            if "loose bounds" in flaws and seed % 8 == 3
            else opened(qp, seed)
        )
    objective = 10 ** rng.uniform(-3, 3)
    return rescaled(qp, rng, rng.choice([0, 2]), objective), status, objective * optimum, objective


def _zeroed(qp, x, optimum, rng, has_zero_optimum):
    """The origin moves to the optimum in half the variables or all, which leaves many bounds at zero."""
    shift = x * (has_zero_optimum or rng.random(qp.n) < 0.7)
    way = rng.choice(["origin", "offset", "no objective"]) if has_zero_optimum else "origin"
    if way != "origin":
        return (qp.replace(offset=-optimum) if way == "offset" else extended(qp, c=0 * qp.c, Q=None)), 0.0
    moved = {name: getattr(qp, name) - by for name, by in zip(BOUNDS, [shift] * 2 + [qp.A @ shift] * 2, strict=True)}
    moved = {name: np.where(np.abs(v) < 1e-12, 0.0, v) for name, v in (moved | {"c": qp.c + qp.Q @ shift}).items()}
    return extended(qp, **moved), 0.0 if has_zero_optimum else optimum - qp.objective(shift)


def _with_noisy_sides(qp, rng):
    """Right-hand sides of zero become rounding errors, also those of two further rows that are empty."""
    lower, upper = np.r_[qp.row_lower, -np.inf, 0.0], np.r_[qp.row_upper, 0.0, 0.0]
    noise = rng.standard_normal(lower.size) * 10 ** rng.uniform(-18, -15.5)
    A = sp.vstack([qp.A, sp.csr_array((2, qp.n))])
    return extended(qp, A=A, row_lower=lower + (lower == 0) * noise, row_upper=upper + (upper == 0) * noise).replace(
        offset=qp.offset
    )


def _with_noisy_entries(qp, rng):
    """As an assembly leaves them, where terms should have cancelled. An empty row or column stays so."""
    A = qp.A.toarray()
    noise = rng.standard_normal(A.shape) * (rng.random(A.shape) < rng.uniform(0.05, 0.6)) * 10 ** rng.uniform(-18, -16)
    return qp.replace(A=sp.csr_array(np.where(A == 0, noise * np.abs(A).max(axis=1)[:, None] * A.any(axis=0), A)))


def shifted_regression(seed):
    """A regression with an intercept and features as large as dates or timestamps, and its twin with them near zero.

    The data are whole numbers, so the shift is exact and the two have one optimum.
    """
    rng = np.random.default_rng([seed, 3])
    m, n = rng.integers(6, 40), rng.integers(1, 6)
    X, labels = rng.integers(0, 20, (m, n)).astype(float), np.r_[0, 1, rng.integers(0, 2, m - 2)]
    shifts, form = np.round(10 ** rng.uniform(2, 13, n)) * (rng.random(n) < 0.7), (np.asarray, sp.csr_array)[seed % 2]
    build = [
        partial(problems.logistic_regression, penalty="ridge"),
        partial(problems.logistic_regression, penalty="l1"),
        problems.l1_least_squares,
    ][seed % 3]
    return [build(form(data), labels, 0.1, intercept=True) for data in (X + shifts, X)]


def outcome(result, status, optimum, unit=0.0, tol=1e-8):
    """An optimum that is smaller than the objective's `unit` is compared with that."""
    if result.status not in ("optimal", "infeasible", "unbounded"):
        return "no verdict"
    is_off = status == "optimal" and abs(result.objective - optimum) > 100 * tol * max(abs(optimum), unit)
    return "false" if result.status != status or is_off else "right"


def assert_optimal(qp, result, optimum, tol=1e-6):
    assert result.status == "optimal", result.message
    x, y, z = result.x, result.y, result.z
    assert abs(result.objective - optimum) <= tol * (1 + abs(optimum))
    assert abs(qp.objective(x) - result.objective) <= 1e-9 * (1 + abs(optimum))
    gradient, Ax = qp.Q @ x + qp.c, qp.A @ x
    assert np.abs(gradient - qp.A.T @ y - z).max() <= tol * (1 + np.abs(np.r_[qp.c, gradient, z]).max())
    sense = -1 if qp.maximize else 1
    for v, lower, upper, multiplier in (
        (x, qp.lower, qp.upper, sense * z),
        (Ax, qp.row_lower, qp.row_upper, sense * y),
    ):
        size = tol * (1 + np.abs(v).max(initial=0))
        assert np.all(v >= lower - size) and np.all(v <= upper + size)
        distance = np.select([multiplier > 0, multiplier < 0], [v - lower, upper - v], 0)  # infinite for a wrong sign
        assert np.abs(multiplier) @ distance <= tol * (1 + abs(optimum))
