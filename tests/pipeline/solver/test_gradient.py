"""The projected gradient steps that come before the interior point method."""

import numpy as np
import pytest
from scipy.sparse.linalg import aslinearoperator

import pipeline
from pipeline.contracts import Conditioned


def reduced(*overrides):
    return pipeline.generate("problem=pde", "problem.nc=4", "problem.reduced=true", *overrides)


def stages(result):
    return [stage["name"] for stage in result.details["stages"]]


def test_the_problem_knows_its_spectrum():
    qp = reduced()
    known, eigenvalues = qp.get(Conditioned), np.linalg.eigvalsh(qp.Q @ np.eye(qp.n))
    assert (known.least, known.largest) == pytest.approx(eigenvalues[[0, -1]], rel=1e-8)


@pytest.mark.parametrize(
    "words",
    [
        "",
        "problem.beta=1e-6 problem.upper=300",
        "problem.lower=null problem.upper=null",
        "problem.lower=1 problem.upper=null problem.l1=1e-4",
        "problem.dim=3 problem.nc=3 problem.source=1",
    ],
)
def test_they_reach_the_optimum_of_the_interior_point_method(words):
    qp = reduced(*words.split())
    steps, interior = pipeline.solve(qp), pipeline.solve(qp, accelerate=False)
    assert (stages(steps), stages(interior)) == (["projected_gradient"], ["interior"])
    assert (steps.status, steps.objective) == ("optimal", pytest.approx(interior.objective, rel=1e-7))
    assert "projected gradient" in steps.details["choices"][0]


def test_they_replace_nothing_that_was_named():
    qp = reduced()
    for named in ({"method": "mehrotra"}, {"krylov": "cg"}, {"start": np.ones(qp.n)}):
        assert stages(pipeline.solve(qp, **named)) == ["interior"]


@pytest.mark.parametrize("words", ["problem.beta=1e-10", "problem.state_upper=0.1", "problem.contrast=10"])
def test_they_are_not_tried_where_they_would_not_pay(words):
    assert "projected_gradient" not in stages(pipeline.solve(reduced(words), tol=1e-4))


def test_the_interior_point_method_follows_where_they_stall():
    """The structure is false: the diagonal's range is 10⁷."""
    size, rng = 40, np.random.default_rng(0)
    Q, bound = np.diag(np.geomspace(1e-7, 1, size)), np.full(size, 1e3)
    qp = pipeline.QP(
        -Q @ rng.standard_normal(size), aslinearoperator(Q), lower=-bound, upper=bound, structure=[Conditioned(0.1, 1)]
    )
    result = pipeline.solve(qp)
    assert (result.status, stages(result)[:2]) == ("optimal", ["projected_gradient", "interior"])
