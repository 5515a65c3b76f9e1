"""The l1 term of a control problem, Stokes flow, and the Schur block that is chosen for a small β."""

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp

import pipeline
import problems
from benchmarks import peers
from benchmarks.common import per_solve
from benchmarks.control import matrices
from pipeline import InputError
from plugins.precond.control import mass_hessian

DISC = matrices("unstructured", 120)
MIXED = np.resize([-30.0, 0, -30, 1], 60), np.resize([30.0, 30, 0, 30], 60)


def by_cvxpy(K, M, target, beta, lower, upper, l1):
    y, u = cp.Variable(K.shape[0]), cp.Variable(K.shape[0])
    root, weights = np.linalg.cholesky(M.toarray()).T, np.ravel(M.sum(axis=1))
    cost = cp.sum_squares(root @ (y - target)) / 2 + beta * cp.sum_squares(root @ u) / 2 + l1 * weights @ cp.abs(u)
    posed = cp.Problem(cp.Minimize(cost), [K @ y == M @ u, u >= lower, u <= upper])
    return posed.solve("CLARABEL", tol_gap_abs=1e-12, tol_gap_rel=1e-12, tol_feas=1e-12), u.value


@pytest.mark.parametrize(("lower", "upper"), [(-30, 30), (0, 30), MIXED], ids=["split", "positive", "mixed"])
def test_sparse_controls_agree_with_cvxpy(lower, upper):
    target = np.sin(np.arange(60.0) / 5)
    given = {"K": DISC["K"], "M": DISC["M"], "target": target, "beta": 1e-4, "lower": lower, "upper": upper, "l1": 2e-3}
    optimum, control = by_cvxpy(**given)
    assert 5 < np.sum(np.abs(control) < 1e-6) < 58
    for reduced, choice in ((False, "precond=schur"), (False, "precond=nullspace"), (True, "krylov=cg")):
        qp = problems.control(**given, reduced=reduced)
        result = pipeline.solve(qp, choice)
        assert result.status == "optimal" and result.objective == pytest.approx(optimum, rel=1e-6)
        assert qp.interpret(result.x).arrays["control"] == pytest.approx(control, abs=0.02)


def test_a_split_hessian_is_inverted_exactly_where_the_mass_is_lumped():
    M = sp.diags_array(np.ravel(DISC["M"].sum(axis=1)))
    qp = problems.control(DISC["K"], M, target=1, beta=1e-2, lower=MIXED[0], upper=MIXED[1], l1=1.0)
    theta, r = np.random.default_rng(0).random((2, qp.n)) ** 8 + 1e-6
    hessian = mass_hessian(qp, steps=1, lumps=True)
    hessian.update(type("System", (), {"theta": theta}))
    z = hessian.solve(r)
    assert qp.n == 135 and qp.Q @ z + theta * z == pytest.approx(r, abs=1e-9)


@pytest.mark.parametrize("option", ["reduced=false", "reduced=true", "reaction=10"])
def test_each_form_of_the_built_in_problem_takes_the_term(option):
    overrides = ["problem=pde", "problem.nc=3", "problem.lower=-20", f"problem.{option}"]
    plain, sparse = (pipeline.solve(pipeline.generate(*overrides, f"problem.l1={l1}")) for l1 in (0, 1.0))
    assert sparse.objective > plain.objective and np.abs(sparse.x).max() < 1e-6  # so large a weight leaves no control


@pytest.mark.parametrize(
    ("changes", "words"),
    [({"l1": -1}, "not negative"), ({"l1": 1, "R": np.array([[1, -2], [-2, 9]]), "B": np.ones((60, 2))}, "row 0 of R")],
)
def test_a_term_that_is_not_convex_is_refused(changes, words):
    with pytest.raises(InputError, match=words):
        problems.control(DISC["K"], DISC["M"], target=1, beta=1, **changes)


@pytest.mark.parametrize("sparsity", [[], ["problem.lower=-300", "problem.l1=1e-4"]], ids=["plain", "sparse"])
@pytest.mark.parametrize("beta", [1e-2, 1e-6, 1e-10])
def test_schur_is_robust_in_beta(beta, sparsity):
    qp = pipeline.generate("problem=pde", "problem.nc=5", f"problem.beta={beta}", "problem.upper=300", *sparsity)
    assert per_solve(pipeline.solve(qp, precond="schur")) <= 40


def test_the_approximation_is_chosen_only_where_none_is_named():
    def details(*overrides, choices=()):
        qp = pipeline.generate("problem=pde", "problem.nc=4", *overrides)
        return pipeline.solve(qp, "precond=schur", "max_iter=1", *choices).details

    small = details("problem.beta=1e-8")
    assert small["precond.approximation"] == "barrier" and "precond.reason" in small
    for kept in (
        details(),
        details("problem.beta=1e-8", "problem.lower=null", "problem.upper=null"),
        details("problem.beta=1e-8", choices=["precond.approximation=constant"]),
        details("problem.beta=1e-8", choices=["precond.solver=spectral"]),
    ):
        assert kept["precond.approximation"] == "constant" and "precond.reason" not in kept


def test_schur_is_robust_on_stokes_flow():
    for beta in (1e-2, 1e-6):
        qp = problems.control(**matrices("stokes", 600) | {"beta": beta})
        result = pipeline.solve(qp, precond="schur")
        assert per_solve(result) <= 25
        assert result.objective == pytest.approx(peers.clarabel(qp, tol=1e-11).objective, rel=1e-6)
