import numpy as np
import pytest
from scipy.optimize import minimize

import pipeline

NLP = pipeline.generate("problem.nc=2", "problem.reaction=1000", "problem.source=1")


def test_each_preconditioner_reaches_the_optimum_of_an_independent_solver():
    rows = {"type": "eq", "fun": lambda x: NLP.constraints(x) - NLP.row_lower}
    bounds = np.transpose([NLP.lower, NLP.upper])
    other = minimize(lambda x: 1e3 * NLP.objective(x), NLP.x0, bounds=bounds, constraints=rows, tol=1e-11)
    for precond in ("schur", "amg", "nullspace"):
        result = pipeline.solve(NLP, "method.check_derivatives=true", precond=precond)
        assert (result.status, result.objective) == ("local", pytest.approx(other.fun / 1e3, rel=1e-6))


def test_the_discrete_equation_is_of_second_order():
    errors = []
    for nc in (3, 4):
        wave = np.sin(np.pi * np.arange(1, 2**nc) / 2**nc)
        y = np.outer(wave, wave).ravel()
        nlp = pipeline.generate(f"problem.nc={nc}", "problem.reaction=50")
        errors.append(4**nc * np.abs(nlp.constraints(np.r_[y, 2 * np.pi**2 * y + 50 * y**3])).max())
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.1)


def test_the_state_cannot_be_eliminated():
    with pytest.raises(pipeline.InputError, match="linear state equation"):
        pipeline.generate("problem.reaction=1", "problem.reduced=true")
