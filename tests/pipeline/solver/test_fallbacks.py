"""Each retry and shortcut earns its place: some planted problems get their status only with it."""

from itertools import islice

import numpy as np
import pytest
from planted import disguised, outcome, planted, realistic

import pipeline
from pipeline import QP
from pipeline.config.built_in import built_in
from pipeline.krylov import direct
from pipeline.methods.mehrotra import Mehrotra
from pipeline.newton.directions import Newton
from pipeline.solver.stages.certificate import Certificate
from pipeline.solver.stages.retry import FarBounds, Rescale
from pipeline.verify.accuracy import Solution, Verifier

RESCALE = Rescale.run


def nothing(*arguments):
    return None


def without_attempt(skipped):
    return lambda stage, task, past: None if stage.attempt == skipped else RESCALE(stage, task, past)


FALLBACKS = {
    "a floor under H": (direct, "LEAST_HESSIAN", 0.0, realistic, (8, 58, 64, 132, 202)),
    "a tighter inner tolerance": (Newton, "tighten", nothing, disguised, (1716, 3120, 4830, 8664)),
    "the search for a ray": (Certificate, "run", nothing, disguised, (71, 98, 107)),
    "the search for a feasible point": (Certificate, "run", nothing, disguised, (5, 8, 44)),
    "dropping far bounds": (FarBounds, "run", nothing, realistic, (56, 81, 139, 345)),
    "the first other scaling": (Rescale, "run", without_attempt(0), realistic, (8, 64, 100, 276)),
    "the second other scaling": (Rescale, "run", without_attempt(1), disguised, (1164, 1731, 2478, 2613)),
}


@pytest.mark.parametrize("name", FALLBACKS)
def test_without_it_fewer_problems_get_their_status(name, monkeypatch):
    """They lie at the edge of what rounding allows, so each has several seeds."""
    owner, attribute, switched_off, generate, seeds = FALLBACKS[name]

    def outcomes():
        return [outcome(pipeline.solve(qp, "krylov=direct"), *truth) for qp, *truth in map(generate, seeds)]

    with_it = outcomes()
    monkeypatch.setattr(owner, attribute, switched_off)
    assert "false" not in with_it and with_it.count("right") > outcomes().count("right")


def test_a_polish_finishes_a_solve_that_has_stalled():
    class GivesUp(Mehrotra):
        def iterates(self, newton):
            return islice(super().iterates(newton), 6)

    (qp, optimum), method = planted(1, quadratic=True), GivesUp(**built_in()["method", "mehrotra"].options)
    result = pipeline.solve(qp, "krylov=direct", method=method)
    assert [stage["outcome"] for stage in result.details["stages"]] == ["stalled", "polished"]
    assert outcome(result, "optimal", optimum) == "right"


def test_the_multipliers_of_active_bounds_take_up_a_dual_residual():
    verifier, solution = Verifier(QP([1.0, 2.0], lower=[1, 0])), Solution(np.eye(2)[0], np.empty(0), np.array([1, 2.5]))
    assert verifier.tol < verifier.measure(solution).dual_residual
    assert verifier.candidate(solution).accuracy.error == 0
