"""`krylov=inexact` against known optima and against `krylov=direct`."""

import numpy as np
import pytest
from planted import planted

import pipeline
from pipeline import QP
from pipeline.contracts import PairingError

QAP = pipeline.generate("problem=qap", "problem.n=6")


def solve(qp, *named):
    return pipeline.solve(qp, "krylov=inexact", "polish=false", *named)


@pytest.fixture(scope="module")
def direct():
    return pipeline.solve(QAP, "krylov=direct", "polish=false")


@pytest.mark.parametrize("single", ["true", "false"])
@pytest.mark.parametrize("seed", range(6))
def test_it_reaches_a_planted_optimum(seed, single):
    qp, optimum = planted(seed, quadratic=seed % 2)
    result = solve(qp, f"krylov.single={single}", "method.correctors=2")
    assert result.status == "optimal" and result.objective == pytest.approx(optimum, rel=1e-6, abs=1e-6)
    assert (result.details["krylov.single_factorizations"] > 0) == (single == "true")


def test_without_forcing_it_is_the_direct_solver(direct):
    assert np.array_equal(solve(QAP, "krylov.forcing=0", "krylov.single=false").x, direct.x)


def test_forcing_saves_refinement_of_a_single_precision_factor():
    flow = pipeline.generate("problem=flow", "problem.nodes=500")
    tight, loose = (solve(flow, "krylov.single=true", f"krylov.forcing={forcing}") for forcing in (0, 0.01))
    assert tight.status == loose.status == "optimal" and loose.objective == pytest.approx(tight.objective, rel=1e-7)
    assert loose.details["krylov.refinement_steps"] < tight.details["krylov.refinement_steps"] / 2


def test_single_precision_gives_way_to_double_on_dependent_rows(direct):
    result = solve(QAP, "krylov.single=true")
    assert result.status == "optimal" and result.objective == pytest.approx(direct.objective, rel=1e-7)
    assert 0 < result.details["krylov.single_factorizations"] < result.details["krylov.factorizations"]


def test_it_proves_infeasibility_and_unboundedness():
    assert solve(QAP.replace(upper=np.full(QAP.n, 0.1)), "presolve=false").status == "infeasible"
    ray = QP([-1.0, -1.0, 1.0], A=[[1, -1, 1], [1, -2, 0]], row_upper=1, lower=0)
    assert solve(ray, "presolve=false").status == "unbounded"


@pytest.mark.parametrize(
    ("named", "cause"),
    [("krylov.backend=qdldl", "supernodal"), ("system=normal", "augmented"), ("nonconvex=true", "convex")],
)
def test_what_single_precision_cannot_do_is_refused(named, cause):
    saddle = QP([0.1, 0.2], np.diag([1.0, -1.0]), [[1, 1]], -1, 1, lower=-1, upper=1)
    with pytest.raises(PairingError, match=cause):
        solve(saddle if "nonconvex" in named else QAP, "krylov.single=true", named)


def test_a_cap_on_sigma_is_used_only_if_it_is_named_or_correctors_are_added(direct):
    capped = pipeline.solve(QAP, "krylov=direct", "polish=false", "method.max_sigma=0.001")
    assert capped.objective == pytest.approx(direct.objective, rel=1e-7) and not np.array_equal(capped.x, direct.x)
