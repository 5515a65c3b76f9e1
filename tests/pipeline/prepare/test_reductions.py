"""Each reduction is planted in random problems. Clarabel solves what is left, and its answer is carried back."""

import clarabel
import numpy as np
import pytest
import scipy.sparse as sp
from planted import bounds_around

from pipeline import QP
from pipeline.prepare.presolve import Presolve
from pipeline.verify.accuracy import Solution

INF = np.inf


class Model:
    """A problem that grows around a known optimum (x, y, z). Its costs follow from stationarity at the end."""

    def __init__(self, seed, n=12, m=8):
        self.rng = rng = np.random.default_rng(seed)
        self.A = self.numbers((m, n)) * (rng.random((m, n)) < 0.5)
        self.x = rng.standard_normal(n)
        self.lower, self.upper, self.z = bounds_around(rng, self.x, 0.2)
        self.row_lower, self.row_upper, self.y = bounds_around(rng, self.A @ self.x, 0.2)
        self.row(self.some(6), 0, 0, 1.0)

    def numbers(self, size=None):
        return self.rng.uniform(0.5, 2, size) * self.rng.choice([-1, 1], size)

    def some(self, count, axis=1):
        size = self.A.shape[axis]
        return self.numbers(size) * (self.rng.permutation(size) < count)

    def row(self, entries, below, above, y):
        """The bounds lie `below` and `above` the optimum."""
        self.A, value = np.vstack([self.A, entries]), entries @ self.x
        self.row_lower, self.row_upper = np.r_[self.row_lower, value - below], np.r_[self.row_upper, value + above]
        self.y = np.r_[self.y, y]

    def column(self, entries, below, above, z):
        x = self.numbers()
        self.A, self.x, self.z = np.c_[self.A, entries], np.r_[self.x, x], np.r_[self.z, z]
        self.lower, self.upper = np.r_[self.lower, x - below], np.r_[self.upper, x + above]
        self.row_lower, self.row_upper = self.row_lower + entries * x, self.row_upper + entries * x

    def any_bounds(self):
        choices = [(0, INF, 1), (INF, 0, -1), (0, 2, 1), (2, 0, -1), (1, 2, 0), (1, INF, 0), (0, 1, 0)]
        return choices[self.rng.integers(len(choices))]

    def posed(self, quadratic):
        factor = np.zeros((2, self.x.size))
        factor[:, :4] = quadratic * self.numbers((2, 4))
        Q = factor.T @ factor
        c = self.A.T @ self.y + self.z - Q @ self.x
        qp = QP(c, Q, self.A, self.row_lower, self.row_upper, self.lower, self.upper, offset=3)
        return qp, qp.objective(self.x)


def singleton_row(p):
    p.column(p.some(4, 0), 1, 1, 0)
    for _ in range(2):
        p.row(np.r_[np.zeros(p.x.size - 1), p.numbers()], *p.any_bounds())


def redundant_row(p):
    for _ in range(2):
        p.column(p.some(4, 0), 1, 1, 0)
    p.row(np.r_[np.zeros(p.x.size - 2), p.numbers(2)], 4, 5, 0)


def implied_row(p):
    """The first row keeps both columns within 3 of their optimum, and so the second holds."""
    for _ in range(2):
        p.column(p.some(4, 0), 1, INF, 0)
    p.row(np.r_[np.zeros(p.x.size - 2), 1, 1], INF, 2, 0)
    p.row(np.r_[np.zeros(p.x.size - 2), 1, 2], INF, 9, 0)


def forcing_row(p):
    a, sign = p.numbers(3), p.rng.choice([-1, 1])
    for entry in a:
        p.column(p.some(4, 0), *((0, INF, 0) if sign * entry > 0 else (3, 0, -0.1)))
    p.row(np.r_[np.zeros(p.x.size - 3), a], *((INF, 0, -2) if sign > 0 else (0, 0, 2)))


def duplicate_row(p):
    entries = p.some(5)
    for _ in range(3):
        p.row(p.numbers() * entries, *p.any_bounds())


def duplicate_column(p):
    entries = p.some(5, 0)
    for bounds in ((1, 2, 0), (0, INF, 0), (INF, 1, 0)):
        p.column(p.numbers() * entries, *bounds)


def dearer_duplicate(p):
    entries = p.some(5, 0)
    p.column(entries, 1, INF, 0)
    p.column(2 * entries, 0, 3, 1)


def unlocked_column(p):
    """With no cost it frees its rows, and with one it is fixed."""
    z = p.rng.integers(2)
    for _ in range(2):
        p.row(p.some(4), INF, 0.1, 0)
    p.column(np.r_[np.zeros(p.y.size - 2), 1, 2], 0 if z else INF, 1, z)


def priced_out_column(p):
    """Singletons limit the multipliers of two rows to 1, and the last column costs more than it could earn there."""
    for _ in range(2):
        p.row(p.some(4), 0, INF, 0.5)
        p.column(np.r_[np.zeros(p.y.size - 1), 1], 0, INF, 0.5)
    p.column(np.r_[np.zeros(p.y.size - 2), 1, 2], 0, 5, 2)


def doubleton(p):
    for _ in range(2):
        p.column(p.some(4, 0), *p.any_bounds())
    p.row(np.r_[np.zeros(p.x.size - 2), p.numbers(2)], 0, 0, p.numbers())


def slack(p):
    p.row(p.some(6), 0, 0, p.numbers())
    p.column(np.r_[np.zeros(p.y.size - 1), p.numbers()], *p.any_bounds())


def free_singleton(p):
    p.row(p.some(6), *p.any_bounds())
    p.column(np.r_[np.zeros(p.y.size - 1), p.numbers()], INF, INF, 0)


def implied_free_column(p):
    for _ in range(2):
        p.column(p.some(4, 0), 1, 1, 0)
    p.row(np.r_[np.zeros(p.x.size - 2), p.numbers(2)], 0, 0, p.numbers())
    p.column(np.r_[p.some(2, 0)[:-1], 1], 4, 5, 0)


PLANTS = {
    singleton_row: "singleton_rows",
    redundant_row: "redundant_rows",
    implied_row: "redundant_rows",
    forcing_row: "forcing_rows",
    duplicate_row: "duplicate_rows",
    duplicate_column: "duplicate_columns",
    dearer_duplicate: "dominated_columns",
    unlocked_column: "dominated_columns",
    priced_out_column: "dominated_columns",
    doubleton: "doubleton_columns",
    slack: "slack_columns",
    free_singleton: "free_columns",
    implied_free_column: "free_columns",
}


def mixture(seed):
    p = Model(seed)
    for plant in p.rng.choice(list(PLANTS), 6):
        plant(p)
    return p


def reference(qp, tol=1e-10):
    """Clarabel's status, and its point or certificate."""
    if qp.n == 0:
        y = np.sign(np.clip(0, qp.row_lower, qp.row_upper))
        return "PrimalInfeasible" if qp.m else "Solved", Solution(np.empty(0), y, np.empty(0))
    G = sp.vstack([qp.A, sp.eye_array(qp.n)], format="csr")
    lower, upper = np.r_[qp.row_lower, qp.lower], np.r_[qp.row_upper, qp.upper]
    equal = lower == upper
    below, above = np.isfinite(lower) & ~equal, np.isfinite(upper) & ~equal
    select = sp.eye_array(lower.size, format="csr")
    B = sp.vstack([select[equal], -select[below], select[above]])
    cones = [clarabel.ZeroConeT(int(equal.sum())), clarabel.NonnegativeConeT(int(below.sum() + above.sum()))]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.tol_feas, settings.tol_gap_abs, settings.tol_gap_rel = False, tol, tol, tol
    b = np.r_[lower[equal], -lower[below], upper[above]]
    found = clarabel.DefaultSolver(sp.csc_matrix(sp.triu(qp.Q)), qp.c, sp.csc_matrix(B @ G), b, cones, settings).solve()
    return str(found.status), Solution(np.array(found.x), *np.split(-(B.T @ np.array(found.z)), [qp.m]))


def kkt_error(qp, solution):
    x, y, z = solution
    v, w = np.r_[qp.A @ x, x], np.r_[y, z]
    lower, upper = np.r_[qp.row_lower, qp.lower], np.r_[qp.row_upper, qp.upper]
    distance = np.minimum(np.where(w > 0, v - lower, upper - v), 1)
    return max(np.abs(qp.Q @ x + qp.c - qp.A.T @ y - z).max(), np.max([lower - v, v - upper, np.abs(w * distance)]))


def check(qp, optimum):
    presolve = Presolve(qp)
    _, point = reference(presolve.qp)
    assert presolve.qp.objective(point.x) == pytest.approx(optimum, abs=1e-5)
    assert kkt_error(qp, presolve.restore(point)) < 1e-5
    return presolve.details()


@pytest.mark.parametrize("plant", PLANTS)
def test_each_reduction_is_made_and_undone(plant):
    made = 0
    for seed in range(12):
        plant(p := Model(seed))
        before = Presolve(Model(seed).posed(seed % 2)[0]).details()
        key = f"presolve.{PLANTS[plant]}"
        made += check(*p.posed(seed % 2)).get(key, 0) > before.get(key, 0)
    assert made >= 8


SEEDS = range(60)


def test_reductions_on_top_of_one_another():
    for seed in SEEDS:
        check(*mixture(seed).posed(seed % 2))


def degenerate(seed):
    """Small whole numbers, so that ties, duplicates and exact cancellations abound."""
    rng = np.random.default_rng(seed)
    m, n = rng.integers(2, 14, 2)
    A = rng.choice([-2, -1, -1, 1, 1, 3], (m, n)) * (rng.random((m, n)) < rng.uniform(0.1, 0.5))
    x = rng.integers(-1, 3, n)
    below, above = rng.choice([0, 0, 1, INF], m + n), rng.choice([0, 1, INF, INF], m + n)
    w = rng.integers(2, size=m + n) * (below == 0) - rng.integers(2, size=m + n) * (above == 0)
    lower, upper = np.r_[A @ x, x] - below, np.r_[A @ x, x] + above
    Q = np.diag(1.0 * (rng.random(n) < 0.3 * (seed % 2)))
    qp = QP(A.T @ w[:m] + w[m:] - Q @ x, Q, A, lower[:m], upper[:m], lower[m:], upper[m:])
    return qp, qp.objective(x)


def test_degenerate_problems():
    for seed in range(150):
        check(*degenerate(seed))


def test_a_nearly_optimal_interior_point_stays_nearly_optimal():
    for seed in SEEDS:
        qp, _ = mixture(seed).posed(seed % 2)
        presolve = Presolve(qp)
        if presolve.qp.n:
            _, point = reference(presolve.qp, tol=1e-5)
            assert kkt_error(qp, presolve.restore(point)) <= 300 * kkt_error(presolve.qp, point) + 1e-9, seed


def test_a_farkas_certificate_is_carried_back():
    for seed in SEEDS:
        p = mixture(seed)
        weights = np.isfinite(p.row_lower) * (p.rng.random(p.y.size) < 0.3) * p.rng.random(p.y.size)
        gap = weights @ np.where(weights > 0, p.A @ p.x - p.row_lower, 0)
        p.row(weights @ p.A, INF, -gap - 1, 0)
        presolve = Presolve(qp := p.posed(seed % 2)[0])
        status, proof = reference(presolve.qp.replace(c=0 * presolve.qp.c, Q=0 * presolve.qp.Q))
        assert status.endswith("PrimalInfeasible"), seed
        _, y, z = presolve.restore(proof._replace(x=0 * proof.x), homogeneous=True)
        w = np.r_[y, z] / np.abs(np.r_[y, z]).max()
        bounds = np.where(w > 0, np.r_[qp.row_lower, qp.lower], np.r_[qp.row_upper, qp.upper])
        assert np.abs(qp.A.T @ w[: qp.m] + w[qp.m :]).max() < 1e-6, seed
        assert w @ np.where(np.abs(w) > 1e-7, bounds, 0) > 1e-4, seed


def test_a_ray_is_carried_back():
    for seed in SEEDS:
        p = mixture(seed)
        d = np.isinf(p.upper) * p.rng.random(p.x.size) * (np.arange(p.x.size) >= 4)
        p.column(-p.A @ d, 1, INF, -1 - p.z @ d)
        presolve = Presolve(qp := p.posed(seed % 2)[0])
        status, proof = reference(presolve.qp)
        assert status.endswith("DualInfeasible"), seed
        d = presolve.restore(Solution(proof.x, 0 * proof.y, 0 * proof.z), homogeneous=True).x
        d = d / np.abs(d).max()
        v = np.r_[qp.A @ d, d]
        assert qp.c @ d < -1e-4 and np.abs(qp.Q @ d).max() < 1e-4, seed
        assert np.isinf(np.where(v < 0, np.r_[qp.row_lower, qp.lower], np.r_[qp.row_upper, qp.upper]))[
            np.abs(v) > 1e-6
        ].all(), seed


def test_units_hardly_change_what_is_removed():
    """Only the estimate of the columns' sizes, which vets pivots and costs, is not exactly free of units."""
    same = 0
    for seed in SEEDS:
        p = mixture(seed)
        qp, _ = p.posed(seed % 2)
        rows, columns, cost = (2.0 ** p.rng.integers(-30, 31, size) for size in (qp.m, qp.n, None))
        R, C = sp.diags_array(rows), sp.diags_array(columns)
        bounds = rows * qp.row_lower, rows * qp.row_upper, qp.lower / columns, qp.upper / columns
        presolve = Presolve(QP(cost * columns * qp.c, cost * C @ qp.Q @ C, R @ qp.A @ C, *bounds))
        same += presolve.details() == Presolve(qp).details()
        r, c, reduced = rows[presolve.rows], columns[presolve.columns], presolve.qp
        R, C = sp.diags_array(1 / r), sp.diags_array(1 / c)
        plain = reduced.replace(
            c=reduced.c / c / cost,
            Q=C @ reduced.Q @ C / cost,
            A=R @ reduced.A @ C,
            row_lower=reduced.row_lower / r,
            row_upper=reduced.row_upper / r,
            lower=reduced.lower * c,
            upper=reduced.upper * c,
        )
        x, y, z = reference(plain)[1]
        x, y, z = presolve.restore(Solution(x / c, cost * y / r, cost * z * c))
        assert kkt_error(qp, Solution(x * columns, y * rows / cost, z / columns / cost)) < 1e-5, seed
    assert same >= 0.8 * len(SEEDS)
