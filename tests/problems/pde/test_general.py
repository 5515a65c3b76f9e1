"""Control problems from a user's matrices."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from scipy.io import mmwrite, savemat

import pipeline
import problems
from benchmarks import peers
from benchmarks.control import EXAMPLES, matrices
from pipeline import QP, InputError
from pipeline.contracts import ControlBlocks, StateEquation

DISC, EDGE = matrices("unstructured", 120), matrices("boundary", 80)
K, M = DISC["K"], DISC["M"]
SEEN = sp.diags_array((np.arange(60) < 20) * 1.0)
CASES = {name: matrices(name, 120) for name in EXAMPLES} | {
    "partial observation": DISC | {"M": SEEN @ M @ SEEN, "B": M, "R": M},
    "lumped mass": DISC | {"M": sp.diags_array(np.ravel(M.sum(axis=1)))},
    "bounded state": DISC | {"state_upper": 0.1, "source": 1e-3},
    "indefinite K": DISC | {"K": K - 20 * M},
    "gradient cost": DISC | {"R": K + M},
    "one control": DISC | {"B": M @ np.ones(60), "R": 1},
}


def optimum(qp):
    return pytest.approx(peers.clarabel(qp, tol=1e-11).objective, rel=1e-6)


@pytest.mark.parametrize("case", CASES)
def test_every_way_agrees_with_an_independent_solver(case):
    qp = problems.control(**CASES[case])
    names = ["schur"] if case == "bounded state" else ["schur", "nullspace"]
    results = [pipeline.solve(qp, precond=name) for name in names]
    results.append(pipeline.solve(problems.control(**CASES[case], reduced=True)))
    assert [(result.status, result.objective) for result in results] == [("optimal", optimum(qp))] * len(results)


def test_the_problem_is_the_one_that_is_stated():
    given = EDGE | {"source": np.linspace(0, 0.01, EDGE["K"].shape[0])}
    for reduced in (False, True):
        qp = problems.control(**given, reduced=reduced)
        result = pipeline.solve(qp)
        y, u = qp.interpret(result.x).arrays.values()
        assert_allclose(given["K"] @ y, given["B"] @ u + given["source"], atol=1e-9)
        miss = y - given["target"]
        assert result.objective == pytest.approx((miss @ given["M"] @ miss + given["beta"] * u @ given["R"] @ u) / 2)


@pytest.mark.parametrize(
    ("example", "option", "solver"),
    [
        ("convection", "mass=chebyshev", "lu"),
        ("convection", "solver=amg", "amg"),
        ("heat", "approximation=constant", "cholesky"),
        ("unstructured", "solver=lu", "lu"),
    ],
)
def test_the_schur_block_is_symmetric_whatever_k_is(example, option, solver):
    qp = problems.control(**CASES[example])
    result = pipeline.solve(qp, "precond=schur", f"precond.{option}")
    assert (result.status, result.objective, result.details["precond.solver"]) == ("optimal", optimum(qp), solver)
    assert result.inner_iterations < 15 * result.details["inner_solves"]


@pytest.mark.parametrize("solver", ["cholesky", "ichol"])
def test_a_nonsymmetric_k_has_no_cholesky_factor(solver):
    qp = problems.control(**CASES["convection"])
    with pytest.raises(InputError, match=r"symmetric.*solver=lu"):
        pipeline.solve(qp, "precond=schur", "precond.approximation=barrier", f"precond.solver={solver}")


def test_incomplete_cholesky_turns_to_the_general_block_if_k_is_not_symmetric():
    result = pipeline.solve(qp := problems.control(**CASES["convection"]), precond="ichol")
    assert (result.objective, result.details["precond.approximation"]) == (optimum(qp), "diagonal")


def test_control_blocks_warn_of_a_nonsymmetric_k_and_still_serve():
    given = CASES["convection"]
    with pytest.warns(UserWarning, match="stiffness matrix of ControlBlocks is not symmetric"):
        blocks = ControlBlocks(given["K"], given["M"], given["beta"], (0.5, 2))
    qp = problems.control(**given).replace(structure=(blocks,))
    result = pipeline.solve(qp, precond="schur")
    assert (result.objective, result.details["precond.solver"]) == (optimum(qp), "lu")


def test_few_controls_take_about_one_step_a_solve_whatever_beta_is():
    given = matrices("boundary", 2000)
    for beta in (1e-2, 1e-5):
        result = pipeline.solve(problems.control(**given | {"beta": beta}), precond="nullspace")
        assert result.status == "optimal" and result.inner_iterations < 2 * result.details["inner_solves"]


def test_the_mass_spectrum_is_enclosed():
    eigenvalues = np.linalg.eigvals(M.toarray() / M.diagonal()).real
    low, high = problems.control(**DISC).get(ControlBlocks).mass_spectrum
    assert 0.95 * eigenvalues.min() < low < eigenvalues.min() and eigenvalues.max() < high < 1.05 * eigenvalues.max()


@pytest.mark.parametrize(
    ("given", "courses"),
    [
        (DISC, ["nullspace"]),
        (DISC | {"state_upper": 0.1}, ["schur"]),
        (EDGE | {"K": EDGE["K"] - EDGE["M"]}, ["nullspace", "schur"]),  # a singular K
    ],
)
def test_the_defaults_of_a_large_problem_use_its_state_equation(given, courses, monkeypatch):
    monkeypatch.setattr(StateEquation, "MIN_STATES", 10)
    qp = problems.control(**given)
    result = pipeline.solve(qp)
    assert (result.status, result.objective) == ("optimal", optimum(qp))
    assert all(f"precond={name}," in result.details["choices"][k] for k, name in enumerate(courses))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"K": K[:, 1:]}, r"K has shape \(60, 59\), but it must be square"),
        ({"M": M[1:, 1:]}, "M has shape .* but K has 60 rows"),
        ({"M": sp.triu(M)}, "M is not symmetric.*one triangle"),
        ({"R": M - 0.1 * K}, "R is not positive semidefinite"),
        ({"B": M[:, :3]}, "R cannot default to M"),
        ({"B": M[:3]}, "B has shape"),
        ({"K": K * np.nan}, r"K\[0, 0\] is nan"),
        ({"target": np.ones(7)}, "target has 7 entries"),
        ({"beta": 0}, "beta must be one positive number"),
        ({"lower": 9}, "between lower=9 and upper=8"),
        ({"K": 0 * K, "reduced": True}, "cannot be eliminated: K is singular"),
    ],
)
def test_a_fault_is_named(change, message):
    with pytest.raises(InputError, match=message):
        problems.control(**DISC | change)


def test_the_matrices_come_from_files(tmp_path):
    savemat(tmp_path / "model.mat", {name: EDGE[name] for name in ("K", "B", "R", "target")})
    mmwrite(tmp_path / "M.mtx", EDGE["M"])
    keys = [f"{name}={tmp_path}/model.mat:{name}" for name in ("K", "B", "R", "target")]
    keys += [f"M={tmp_path}/M.mtx", "beta=1e-3", "lower=-1", "upper=1"]
    result = pipeline.solve(pipeline.generate("problem=control", *(f"problem.{key}" for key in keys)))
    assert result.objective == optimum(problems.control(**EDGE))


def test_a_written_problem_keeps_its_structure(tmp_path):
    def through_a_file(qp):
        problems.write(qp, tmp_path / "model.npz")
        return problems.read(tmp_path / "model.npz")

    qp = problems.control(**DISC)
    before, after = qp.get(ControlBlocks), through_a_file(qp).get(ControlBlocks)
    assert (after.beta, after.mass_spectrum) == (before.beta, before.mass_spectrum)
    assert (after.stiffness != before.stiffness).nnz == (after.mass != before.mass).nnz == 0
    assert through_a_file(problems.control(**EDGE)).structure == (StateEquation(),)
    assert through_a_file(QP([1.0])).structure == ()
    for name in ("state_equation", "control_blocks"):
        np.savez(tmp_path / "wrong.npz", c=[1.0], **{name: 1})
        with pytest.raises(InputError, match=f"{name} needs"):
            problems.read(tmp_path / "wrong.npz")


@pytest.mark.parametrize("value", [0.0, 0.5])
@pytest.mark.parametrize("penalty", [1e13, 1e30])
def test_boundary_values_by_a_penalty_are_imposed_exactly(penalty, value):
    fixed, stiffness, mass = np.arange(60) % 7 == 0, sp.csr_array(K), sp.csr_array(M)
    given = {"target": DISC["target"], "beta": 1e-3, "lower": 0, "upper": 5}
    penalized = {"K": stiffness + sp.diags_array(penalty * fixed), "M": M, "source": penalty * value * fixed}
    plain = problems.control(K, M, **given)
    load = np.zeros(np.sum(~fixed))
    low, high = (np.where(np.r_[fixed, np.zeros(60, bool)], value, side) for side in (plain.lower, plain.upper))
    rows = sp.hstack([stiffness, -mass], "csr")[~fixed]
    expected = optimum(QP(plain.c, plain.Q, rows, load, load, low, high, plain.offset))
    for reduced, choice in ((False, "precond=schur"), (False, "precond=amg"), (True, "krylov=cg")):
        result = pipeline.solve(problems.control(**given, **penalized, reduced=reduced), choice)
        assert result.status == "optimal" and result.objective == expected
