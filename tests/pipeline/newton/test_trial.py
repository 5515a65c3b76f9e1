"""The recurred indicators equal recomputed ones, and cost no product."""

import gc
from dataclasses import replace

import numpy as np
import pytest
from composed import solver_for
from planted import planted
from scipy.sparse.linalg import LinearOperator

import pipeline
from pipeline.contracts import Convex, Method, StoppingRule
from pipeline.krylov.minres import MINRES
from pipeline.newton.progress import InnerProgress
from pipeline.testing import check
from pipeline.verify.accuracy import Solution, Verifier
from plugins.stop.stagnation import IPMINRES


class Recomputing(StoppingRule):
    """Takes each trial step for real, with fresh products."""

    uses_trial = True

    def __init__(self):
        self.recurred, self.recomputed, self.in_correctors = [], [], 0

    def done(self, state):
        trial, form, point = state.trial, state.operator.system.form, state.point
        if form.qp.is_linear and not state.outer.iteration:  # each of the start's two solves has half the residuals
            return state.iteration == 6
        d = trial.direction
        steps = [
            min(1, 0.995 * np.min(-v[dv < 0] / dv[dv < 0], initial=9)) for v, dv in ((point.s, d.s), (point.z, d.z))
        ]
        reached = form.advance(point, d, trial.steps)
        residuals = form.residuals(reached)
        self.recurred.append([trial.primal, trial.dual, trial.mu, *trial.steps])
        self.recomputed.append([residuals.primal_norm, residuals.dual_norm, np.mean(reached.s * reached.z), *steps])
        self.in_correctors += state.task.start is not None
        return state.iteration == 6


def inequalities_only():
    qp = planted(1, quadratic=True)[0]
    return qp.replace(row_upper=qp.row_upper + 1)


@pytest.mark.parametrize(
    ("qp", "choices"),
    [
        (pipeline.generate("problem=pde", "problem.nc=3"), ["krylov=minres", "precond=schur"]),
        (planted(0, quadratic=True)[0], ["krylov=minres", "precond=jacobi"]),
        (planted(0)[0].replace(lower=np.full(30, -9.0)), ["krylov=cg", "system=normal", "precond=jacobi"]),
        (inequalities_only(), ["krylov=cg", "system=condensed", "precond=jacobi"]),
    ],
    ids=["pde", "augmented", "normal", "condensed"],
)
def test_recurred_indicators_equal_recomputed_ones(qp, choices):
    rule = Recomputing()
    replace(solver_for(qp, *choices, "method.correctors=2", "max_iter=4"), stop=rule).solve(qp)
    assert rule.in_correctors >= 24
    np.testing.assert_allclose(rule.recurred, rule.recomputed, rtol=1e-8, atol=1e-11)


class Absorbing(StoppingRule):
    """Takes each full step for real, and compares Δz with what the complementarity equations alone give."""

    uses_trial, absorption = True, 0.05

    def __init__(self):
        self.claimed, self.left, self.changes = [], [], []

    def done(self, state):
        d, system = state.trial.direction, state.operator.system
        plain = state.task.recover(*state.operator.split(d.solution))
        reached = system.form.advance(state.point, d, (1.0, 1.0))
        self.claimed.append(state.trial.newton_residual[1])
        self.left.append(np.linalg.norm(system.form.residuals(reached).dual + system.rho * d.x))
        self.changes.append(np.max(abs((d.z - plain.z) / (state.point.z + plain.z))) * (-1) ** state.is_predictor)
        return state.iteration == 5


@pytest.mark.parametrize("choices", ["system=condensed krylov=cg", "system=augmented krylov=minres"])
def test_multipliers_absorb_what_they_claim_and_no_more_than_their_share(choices):
    qp, rule = inequalities_only(), Absorbing()
    replace(solver_for(qp, *choices.split(), "precond=jacobi", "max_iter=4"), stop=rule).solve(qp)
    np.testing.assert_allclose(rule.claimed, rule.left, rtol=1e-7, atol=1e-10)
    assert min(rule.changes) == 0  # a predictor's would be negative
    assert 0.01 < max(rule.changes) <= 0.05


@pytest.mark.parametrize(
    ("problem", "krylov", "rule"), [("reduced=false", "minres", "ipminres"), ("reduced=true", "cg", "ipcg")]
)
def test_watching_the_indicators_costs_no_product(problem, krylov, rule):
    qp = pipeline.generate("problem=pde", "problem.nc=3", f"problem.{problem}")

    def products(*stop):
        calls = []
        Q = LinearOperator(qp.Q.shape, lambda v: calls.append(1) or qp.Q @ v, dtype=float)
        settings = [f"krylov={krylov}", "krylov.max_iter=4", "precond=none", "stop.tol=1e-30", "max_iter=2"]
        result = pipeline.solve(qp.replace(Q=Q, structure=(Convex(),)), *settings, *stop)
        assert result.inner_iterations == 5 * 4
        assert len(calls) <= result.operator_products <= len(calls) + 1
        return result.operator_products

    watching = products(f"stop={rule}", "stop.itstart=0", "stop.eps=1e-300", "stop.indicators=[primal,dual,mu]")
    assert products(f"stop={rule}", "stop.itstart=0", "stop.eps=1e-300", "stop.indicators=[mu]") == watching
    assert watching <= products("stop=residual")
    assert watching <= 5 * 4 + 5  # one for each inner iteration, and one for each point


def test_the_residual_alone_serves_ipminres_as_the_by_products_do(monkeypatch):
    qp = pipeline.generate("problem=pde", "problem.nc=4")
    lean = pipeline.solve(qp, "precond=schur", "stop=ipminres")
    monkeypatch.setattr(MINRES, "keep_residual", lambda self: False)
    full = pipeline.solve(qp, "precond=schur", "stop=ipminres")
    assert (lean.inner_iterations, lean.operator_products) == (full.inner_iterations, full.operator_products)
    np.testing.assert_allclose(lean.x, full.x, atol=1e-7)


def test_a_recurred_product_is_saved_but_never_judged(monkeypatch):
    qp = pipeline.generate("problem=pde", "problem.nc=4", "problem.reduced=true")
    recurred = pipeline.solve(qp, accelerate=False)
    fresh = Verifier(qp).measure(Solution(recurred.x, recurred.y, recurred.z))
    assert (recurred.status, recurred.dual_residual, recurred.gap) == ("optimal", fresh.dual_residual, fresh.gap)
    monkeypatch.setattr("pipeline.newton.form.OLDEST", 0)
    plain = pipeline.solve(qp, accelerate=False)
    assert recurred.inner_iterations == plain.inner_iterations
    assert recurred.operator_products <= plain.operator_products - plain.outer_iterations // 2


def test_a_users_method_may_change_a_direction():
    class Damped(Method):
        def iterates(self, newton):
            point = newton.starting_point()
            while True:
                yield point
                newton.linearize(point)
                d = newton.direction(point.shortfall(0.1 * point.mu))
                d = replace(d, x=d.x / 2, s=d.s / 2, z=d.z / 2)
                point = newton.advance(d, newton.steps(d))

    qp = pipeline.generate("problem=pde", "problem.nc=3", "problem.reduced=true")
    result = pipeline.solve(qp, method=Damped, stop="auto", max_iter=4)
    assert result.objective == pytest.approx(qp.objective(result.x), rel=1e-12)


def test_a_rule_built_on_ipminres_reads_the_infeasibility_for_free():
    class Curious(IPMINRES):
        def done(self, state):
            return state.trial.dual >= 0 and super().done(state)

    qp, options = pipeline.generate("problem=pde", "problem.nc=3"), (1e-3, 15, ["mu"], 1e-8, True)
    plain, curious = (pipeline.solve(qp, precond="schur", stop=kind(*options)) for kind in (IPMINRES, Curious))
    assert curious.operator_products == plain.operator_products
    check("krylov=minres", "stop=ipminres")


def test_a_finished_inner_solve_frees_its_vectors_at_once():
    """Large arrays do not wake the cycle collector, so a reference cycle would multiply the peak memory."""
    alive = []
    gc.collect()
    gc.disable()
    try:
        pipeline.solve(
            pipeline.generate("problem=pde", "problem.nc=3"),
            "stop=ipminres",
            "stop.itstart=0",
            "max_iter=2",
            on_iteration=lambda _: alive.append(sum(type(item) is InnerProgress for item in gc.get_objects())),
        )
    finally:
        gc.enable()
    assert alive == [0, 0, 0]
