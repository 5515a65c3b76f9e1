import numpy as np
import pytest

import pipeline
from pipeline.contracts import L1LeastSquares

LASSO = pipeline.generate("problem=sparco", "problem.id=9", "problem.tau=1e-3")
MATRIXFREE = ("method=matrixfree", "system=condensed", "krylov=cg", "precond=block", "stop=residual", "tol=1e-6")


def test_it_starts_at_the_norm_of_b_and_reaches_the_optimum():
    result, reference = pipeline.solve(LASSO, *MATRIXFREE), pipeline.solve(LASSO, "method=mehrotra")
    assert result.history[0]["mu"] == pytest.approx(np.linalg.norm(LASSO.get(L1LeastSquares).b) ** 2)
    assert result.status == "optimal" and result.objective == pytest.approx(reference.objective, rel=1e-6)


def test_the_complementarity_test_stops_short_of_the_optimum_and_says_so():
    result = pipeline.solve(LASSO, *MATRIXFREE, "stop.tol=1e-2", "termination=complementarity")
    before, last = (row["mu"] / (1 + row["objective"]) for row in result.history[-2:])
    assert last <= 1e-6 < before
    assert result.status == "inaccurate" and result.gap > 1e-3 and "termination=complementarity" in result.message
