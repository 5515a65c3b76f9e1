"""The polish, and the iterations that it spares the defaults."""

import numpy as np
import pytest
from planted import assert_optimal, planted
from scipy.sparse.linalg import aslinearoperator

import pipeline
from pipeline import QP
from pipeline.solver.stages import polish

CORNER = QP([-1, 3, -9], [[2, 1, 0], [1, 2, 1], [0, 1, 2]], lower=0, upper=0.7)


@pytest.mark.parametrize("krylov", ["direct", "auto"])
def test_a_polish_puts_variables_exactly_on_their_bounds(krylov):
    result = pipeline.solve(CORNER, f"krylov={krylov}", "presolve=false")
    assert result.details["polished"]
    assert list(result.x) == [pytest.approx(0.5, abs=1e-14), 0, 0.7]


def test_the_active_set_is_found_whatever_the_units():
    """The slack of 1e-7 stays below its multiplier to the end, so the sizes alone would call that bound active."""
    qp = QP([-1e-7, 1], np.eye(2), lower=0, offset=1)
    result = pipeline.solve(qp, "krylov=direct", "presolve=false", "scaling=false")
    assert result.details["polished"]
    assert list(result.x) == [pytest.approx(1e-7, rel=1e-9), 0]


def test_the_defaults_end_early_at_the_same_optimum():
    saved = 0
    for seed in range(8):
        qp, optimum = planted(seed, quadratic=seed % 2)
        early, plain = pipeline.solve(qp), pipeline.solve(qp, "krylov=direct")
        assert_optimal(qp, early, optimum)
        assert (early.history[-1]["gap"] <= 1e-8) and early.outer_iterations <= plain.outer_iterations
        shared = slice(early.outer_iterations)  # a try that fails leaves no trace
        assert [row["mu"] for row in early.history[shared]] == [row["mu"] for row in plain.history[shared]]
        saved += plain.outer_iterations - early.outer_iterations
    assert saved >= 4


@pytest.mark.parametrize("choice", ["method=neighbourhood", "termination=paper"])
def test_what_is_named_for_study_keeps_its_iterations(choice):
    auto, direct = (pipeline.solve(CORNER, "presolve=false", choice, f"krylov={name}") for name in ("auto", "direct"))
    assert auto.outer_iterations == direct.outer_iterations


def test_an_early_polish_counts_as_an_iteration():
    found = pipeline.solve(CORNER, "presolve=false")
    assert found.history[-1]["mu"] == 0
    for spare, status in ((0, "optimal"), (-1, "max_iter")):
        assert pipeline.solve(CORNER, "presolve=false", max_iter=found.outer_iterations + spare).status == status


@pytest.mark.parametrize("qp", [CORNER, pipeline.generate("problem=sparco", "problem.id=2")])
def test_polish_false_leaves_an_interior_point(qp):
    result = pipeline.solve(qp, "presolve=false", "polish=false", "accelerate=false")
    assert result.status == "optimal" and "polished" not in result.details and result.history[-1]["mu"] > 0
    assert [stage["name"] for stage in result.details["stages"]] == ["interior"]


@pytest.mark.parametrize("choice", ["krylov=minres", "krylov=direct", "method=path"])
def test_polish_true_serves_any_solver_and_any_size(choice, monkeypatch):
    monkeypatch.setattr(polish, "SMALL", 0)
    assert "polished" not in pipeline.solve(CORNER, "presolve=false", choice).details
    result = pipeline.solve(CORNER, "presolve=false", choice, "polish=true")
    assert result.details["polished"] and list(result.x[1:]) == [0, 0.7]


@pytest.mark.parametrize(
    ("qp", "choice"),
    [(CORNER, "nonconvex=true"), (CORNER, "peer=highs"), (CORNER.replace(Q=aslinearoperator(CORNER.Q)), "krylov=cg")],
)
def test_a_polish_that_cannot_take_effect_is_refused(qp, choice):
    with pytest.raises(pipeline.InputError, match="polish"):
        pipeline.solve(qp, choice, "polish=true")
