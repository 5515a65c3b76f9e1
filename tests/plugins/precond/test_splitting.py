from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse as sp

import pipeline
from pipeline.contracts import Trait
from plugins.precond.splitting import Splitting


def problem(quadratic):
    rng, m, n = np.random.default_rng(0), 100, 300
    A = sp.random_array((m, n), density=0.04, rng=rng, format="csr")
    A = sp.vstack([A, A[[0]] + A[[1]]], format="csr")
    b, Q = A @ rng.random(n), sp.diags_array(rng.random(n) * (rng.random(n) < 0.3)) if quadratic else None
    upper = np.where(np.arange(m + 1) % 3 == 2, np.inf, b)
    return pipeline.QP(c=rng.random(n), Q=Q, A=A, row_lower=b, row_upper=upper, lower=0)


@pytest.mark.parametrize("quadratic", [False, True])
@pytest.mark.parametrize("pairing", ["system=normal krylov=cg", "system=augmented krylov=minres precond.switch=0"])
def test_it_reaches_the_optimum_that_a_factorization_does(quadratic, pairing):
    qp = problem(quadratic)
    result = pipeline.solve(qp, "precond=splitting", "tol=1e-7", *pairing.split())
    assert result.status == "optimal"
    assert result.objective == pytest.approx(pipeline.solve(qp, "krylov=direct").objective, rel=1e-6)
    assert result.details["precond.factorizations"] > 0
    assert (result.details["precond.diagonal_updates"] == 0) == ("switch=0" in pairing)


def test_a_basis_that_does_worse_waits_until_the_diagonal_does_as_badly():
    m = 2000
    qp = SimpleNamespace(row_lower=0, row_upper=1, A=sp.eye_array(m, format="csr"), m=m)
    system = SimpleNamespace(qp=qp, gives=[Trait.NORMAL], d=np.ones(m), hessian_diagonal=lambda: np.ones(m))
    splitting, used = Splitting(rho=2, switch=50), []
    splitting.setup(system, np.random.default_rng(0))
    for iterations in 49, 50, 120, 119, 120, 100, 900, 900:
        splitting.update(system)
        used.append({0.5: "diagonal", 1.0: "basis"}[splitting.apply(np.ones(m))[0]])
        splitting.solved(iterations)
    assert used == ["diagonal", "diagonal", "basis", "diagonal", "diagonal", "basis", "basis", "basis"]
