"""Each rule against its formula, on made-up states and in real solves."""

from types import SimpleNamespace

import numpy as np
import pytest

import pipeline
from pipeline.contracts import KrylovState, OuterState, Trait
from pipeline.testing import samples
from plugins.stop.auto import Auto
from plugins.stop.forcing import Forcing
from plugins.stop.natural import Natural
from plugins.stop.progress import Progress
from plugins.stop.schedule import Schedule

LP, GENERAL, *_ = samples()


def state(
    iteration=3, gap=0.1, relative_residual=0.5, residual=0.0, gain=None, norm=None, predictor=False, facts=(), **trial
):
    """Four pairs with s = 2 and z = ⅛, so μ = ¼. The infeasibilities are 3 and 4, and ‖A‖ = 5."""
    return SimpleNamespace(
        outer=OuterState(3.0, 4.0, 0.25, iteration, 4, gap, 1.0, 1.0, 1e-8),
        point=SimpleNamespace(x=np.ones(4), y=np.ones(1), s=np.full(4, 2.0), z=np.full(4, 0.125)),
        krylov=KrylovState(1.0, lambda: None, norm, gain),
        trial=SimpleNamespace(**{"steps": (0.5, 0.75), "newton_residual": (0, 0), "relative_change": 1} | trial),
        residual=residual * np.array([0.6, -0.8]),
        relative_residual=relative_residual,
        constraint_norm=5.0,
        is_predictor=predictor,
        facts=frozenset(facts),
    )


def test_the_schedule_steps_down_and_keeps_its_last_tolerance():
    rule = Schedule([1e-2, 1e-4], period=2)
    assert [rule.done(state(k, relative_residual=1e-3)) for k in range(5)] == [1, 1, 1, 0, 0]
    assert rule.done(state(99, relative_residual=1e-4))


@pytest.mark.parametrize(
    ("variant", "gap", "bound"),
    [
        ("mu", 0.1, 0.025),
        ("bellavia", 0.1, 0.1 / 2),
        ("baryamureeba_steihaug", 0.1, 0.1 / 1.4),
        ("freund_jarre", 0.1, 0.1 * 0.5 * 4),
        ("prqp", 0.1, 0.1 / 50),
        ("prqp", 1e-7, 1e-8),
        ("newton", 0.1, 0.1 * np.sqrt(25.25)),
    ],
)
def test_forcing_bounds(variant, gap, bound):
    rule = Forcing(variant, eta=0.1, tol=1e-12)
    assert rule.done(state(gap=gap, residual=0.99 * bound))
    assert not rule.done(state(gap=gap, residual=1.01 * bound))
    assert rule.done(state(gap=gap, residual=1.01 * bound, relative_residual=1e-13))


NATURAL = 3 * 0.5 / (np.sqrt(2) * 0.5 + 5 * 8)


def test_natural_sums_the_latest_gains_of_cg():
    rule = Natural(scale=3, delay=2, tol=1e-14, guard=False)
    rule.start(state())
    assert [rule.done(state(gain=share * NATURAL**2)) for share in (0.01, 1.0, 0.51, 0.5, 0.49)] == [0, 0, 0, 0, 1]


@pytest.mark.parametrize(("facts", "ideal"), [((), 0.618), ([Trait.AUGMENTED_LAGRANGIAN], 0.541)])
def test_natural_for_minres_and_its_guard(facts, ideal):
    rule, bound = Natural(scale=3, delay=None, tol=1e-14, guard=True), ideal * NATURAL
    rule.start(state(facts=facts))
    assert rule.done(state(norm=0.99 * bound))
    assert not rule.done(state(norm=1.01 * bound))
    assert not rule.done(state(norm=0.99 * bound, newton_residual=(3, 0)))


def aiming_at(sigma, method):
    return state(facts=[method], r_mu=np.full(4, 0.25 * (sigma - 1)))


@pytest.mark.parametrize("rule", [Natural(1e9, None, 1e-14, True), Progress(100, None, 1e-10)])
def test_under_the_neighbourhood_method_a_full_step_leaves_less_than_sigma(rule):
    for sigma in (0.1, 0.5):
        rule.start(aiming_at(sigma, Trait.NEIGHBOURHOOD))
        assert rule.done(state(norm=0, newton_residual=(0.49 * sigma * 3, 0.49 * sigma * 4)))
        assert not rule.done(state(norm=0, newton_residual=(0.51 * sigma * 3, 0)))


def test_an_omega_outside_the_proof_runs_with_one_warning():
    with pytest.warns(UserWarning, match="stop.omega=0.9 is not above") as caught:
        result = pipeline.solve(LP, "method=neighbourhood", "stop=progress", "stop.omega=0.9")
    assert result.status == "optimal" and len(caught) == 1


@pytest.mark.parametrize("nu", [3, 20])
def test_prqp_takes_its_rho_from_the_potential_method(nu, monkeypatch):
    ratios, bound = [], Forcing.bound

    def noted(rule, state):
        if state.outer.iteration and state.outer.gap > 1e-6:
            ratios.append(bound(rule, state) / state.outer.mu)
        return bound(rule, state)

    monkeypatch.setattr(Forcing, "bound", noted)
    pipeline.solve(GENERAL, "method=potential", f"method.nu={nu}", "precond=constraint")
    assert ratios and np.allclose(ratios, 1 / nu)


def test_natural_keeps_the_true_error_below_the_square_root_of_mu():
    for choice in ("krylov=cg precond=jacobi", "krylov=minres precond=schur"):
        result = pipeline.solve(LP, *choice.split(), "stop=natural", "diagnostics.error=true")
        table = result.diagnostics["error"]
        assert result.status == "optimal"
        assert (table["error"] < table["sqrt_mu"]).all()


def test_natural_waits_for_its_delay_under_projected_cg():
    choice = "krylov=ppcg", "precond=constraint", "stop=natural", "stop.scale=1e9", "stop.guard=false", "stop.delay=2"
    result = pipeline.solve(GENERAL, *choice, "max_iter=1")
    assert result.inner_iterations == 3 * result.details["inner_solves"]


def test_auto_bounds_the_error_by_the_gap_and_guards_only_a_step():
    done = Auto().done
    assert done(state(norm=0.049)) and not done(state(norm=0.051))
    assert done(state(norm=0.19, predictor=True)) and not done(state(norm=0.21, predictor=True))
    assert done(state(norm=0, newton_residual=(0.59, 0.79)))
    assert not done(state(norm=0, newton_residual=(0, 0.81)))
    assert done(state(norm=0, newton_residual=(3, 4), predictor=True))


@pytest.mark.parametrize("krylov", ["cg", "minres", "ppcg", "sqmr", "gmres", "bicgstab"])
def test_auto_serves_every_krylov_method(krylov):
    qp = pipeline.generate("problem=pde", "problem.nc=4", f"problem.reduced={krylov == 'cg'}")
    ours, tight = (pipeline.solve(qp, f"krylov={krylov}", stop) for stop in ("stop=auto", "stop=residual"))
    assert ours.status == tight.status == "optimal"
    assert ours.objective == pytest.approx(tight.objective, rel=2e-8)
    assert ours.operator_products < tight.operator_products


def test_progress_needs_both_conditions():
    rule = Progress(bound=10, omega=0.9, tol=1e-10)
    assert rule.done(state(newton_residual=(0.29, 0.39), relative_change=10))
    assert not rule.done(state(newton_residual=(0.31, 0.39)))
    assert not rule.done(state(newton_residual=(0.29, 0.41)))
    assert not rule.done(state(relative_change=11))


@pytest.mark.parametrize("rule", ["schedule", "forcing", "natural", "progress"])
def test_each_rule_saves_iterations_on_a_tight_residual_test(rule):
    qp = pipeline.generate("problem=qpband", "problem.n=200")
    ours, tight = (
        pipeline.solve(qp, "krylov=cg", "precond=jacobi", *stop) for stop in ([f"stop={rule}"], ["stop.tol=1e-12"])
    )
    assert ours.status == tight.status == "optimal"
    assert ours.inner_iterations < tight.inner_iterations
