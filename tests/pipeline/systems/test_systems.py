"""Every form of the Newton system against a dense solve of the full one."""

import numpy as np
import pytest
import scipy.sparse as sp

import pipeline
from pipeline import QP, InputError
from pipeline.contracts import Breakdown, StepPolicy
from pipeline.krylov.direct import Direct
from pipeline.newton.directions import Newton
from pipeline.newton.form import Form
from pipeline.newton.inner import Factorized
from pipeline.newton.system import FLAT
from pipeline.systems.augmented import Augmented
from pipeline.systems.condensed import Condensed
from pipeline.systems.normal import Normal
from pipeline.systems.unreduced import Unreduced

INF = np.inf
RHO, DELTA = 1e-2, 1e-3  # large, so that a misplaced one shows


@pytest.fixture(params=[Augmented, Normal, Condensed, Unreduced])
def newton(request):
    rng = np.random.default_rng(0)
    factor = rng.standard_normal((6, 6))
    Q = np.diag(rng.random(6)) if request.param is Normal else factor @ factor.T
    row_upper = [INF, 1, 2, 4 if request.param is Condensed else 3]
    lower, upper = [0, -INF, -1, -INF, 0, 0], [INF, 2, 1, INF, INF, 5]
    form = Form(QP(rng.standard_normal(6), Q, rng.standard_normal((4, 6)), [0, -INF, -1, 3], row_upper, lower, upper))
    newton = Newton(form, request.param(RHO, DELTA), Factorized(Direct(None, 8)), 1e-8, [], StepPolicy(), scaled=True)
    newton.linearize(form.point(rng.standard_normal(6), rng.standard_normal(4), *rng.uniform(0.1, 2, (2, form.pairs))))
    return newton


def test_the_direction_solves_the_full_system(newton):
    form, p, qp = newton.form, newton.point, newton.form.qp
    Q, A, E = qp.Q.toarray(), qp.A.toarray(), form.equality
    B = form.sign[:, None] * np.eye(form.n + form.m)[form.index]
    G, on_rows = B @ np.vstack([np.eye(form.n), A]), B[:, form.n :]
    r_mu = 0.3 - p.s * p.z
    blocks = [
        [Q + RHO * np.eye(form.n), -A[E].T, None, -G.T],
        [A[E], DELTA * np.eye(E.sum()), None, None],
        [G, None, -np.eye(form.pairs), DELTA * on_rows @ on_rows.T],
        [None, None, np.diag(p.z), np.diag(p.s)],
    ]
    full = sp.block_array([[b if b is None else sp.coo_array(b) for b in row] for row in blocks]).toarray()
    dual = Q @ p.x + qp.c - A[E].T @ p.y[E] - G.T @ p.z
    expected = np.linalg.solve(full, np.r_[-dual, qp.row_lower[E] - A[E] @ p.x, form.bound + p.s - G @ p.x, r_mu])

    d = newton.direction(r_mu)
    np.testing.assert_allclose(np.r_[d.x, d.y[E], d.s, d.z], expected, atol=1e-10)


def test_entries_diagonal_and_products_agree(newton):
    system = newton.system
    columns = np.array([system @ unit for unit in np.eye(system.size)]).T
    np.testing.assert_allclose(system.matrix().toarray(), columns, atol=1e-12)
    np.testing.assert_allclose(system.diagonal(), np.diag(columns))


NONE = "system.primal_regularization=0", "system.dual_regularization=0"
FREE = QP([1, 2, 0], A=[[1, 1, 1], [0, 1, -1]], row_lower=[1, 0], row_upper=[1, 0], lower=[0, 0, -INF])


def test_no_regularization_leaves_the_papers_matrix_but_for_a_free_variable():
    result = pipeline.solve(FREE, *NONE, "presolve=false", "scaling=false", "diagnostics.dump=true")
    assert result.objective == pytest.approx(1)
    assert result.diagnostics["matrix_3"].diagonal()[2:].tolist() == [FLAT, 0, 0]


def test_no_regularization_is_never_raised(monkeypatch):
    def broken(self, system):
        raise Breakdown("a zero pivot")

    monkeypatch.setattr(Direct, "update", broken)
    result = pipeline.solve(FREE, *NONE, "krylov=direct", "presolve=false")
    assert (result.status, result.details["regularization_raises"]) == ("numerical_error", 0)


def test_no_regularization_cannot_be_proximal():
    with pytest.raises(InputError, match="proximal"):
        pipeline.solve(FREE, "system=normal", "system.proximal=true", NONE[1])
