"""Cases of PGLib-OPF and of NIST's regression sets, against their published values."""

import pytest

import pipeline
from benchmarks.common import model_file, references

pytest.importorskip("casadi", reason="the models' derivatives need CasADi, of the extra `benchmarks`")

from benchmarks import nist, pglib
from benchmarks.symbolic import Answer


@pytest.mark.parametrize(("name", "has_flow_variables"), [("14_ieee__sad", False), ("240_pserc__sad", True)])
def test_power_flow_reaches_the_published_cost(data, name, has_flow_variables):
    nlp = pglib.power_flow(pglib.read_case(model_file(data / "pglib", name)), has_flow_variables).nlp()
    result, optimum = pipeline.solve(nlp, max_iter=80), float(references(data / "pglib")[name]["objective"])
    assert pglib.is_solved(nlp, Answer(result.x, 0, result.status == "local"), optimum)
    assert not pglib.is_solved(nlp, Answer(nlp.start, 0, True), optimum)


@pytest.mark.parametrize("derivatives", list(nist.CONTESTS))
@pytest.mark.parametrize("name", ["Misra1c", "Kirby2"])
def test_a_fit_reaches_the_certified_residual(data, name, derivatives):
    for fit in nist.fits(data / "nist" / f"{name}.dat"):
        answer = nist.CONTESTS[derivatives]["ours"](fit.model)
        assert answer.claims_success and fit.is_reached(answer.x) and not fit.is_improvable(answer.x)
        assert fit.is_improvable(1.01 * answer.x)
