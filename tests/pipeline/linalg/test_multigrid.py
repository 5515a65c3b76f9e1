"""The products of the cycle, its spectrum, and the choice between it and a factor."""

from functools import partial

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal

import pipeline
from pipeline.contracts import Breakdown
from pipeline.linalg import state
from pipeline.linalg.multigrid import Multigrid
from pipeline.linalg.state import ExactOrMultigrid, StateSolver
from pipeline.linalg.stencils import Stencils
from pipeline.linalg.team import team
from problems.pde.grid import Grid

COARSENINGS = pytest.mark.parametrize("coarsening", ["classical", "aggregation"])


def stiffness(cells, dim, contrast=100.0):
    grid = Grid(cells, dim)
    return sp.csr_array(grid.stiffness(contrast)[:, grid.interior.ravel()])


def band(values, size):
    return sp.diags_array(values, offsets=[-1, 0, 1], shape=(size, size), format="csr")


@pytest.mark.parametrize(
    ("M", "has_diagonals"),
    [
        (stiffness(16, 3), True),
        (sp.diags_array(np.arange(1.0, 226)) @ stiffness(16, 2), True),
        (sp.eye_array(40, 70, k=30, format="csr") + sp.eye_array(40, 70, k=-3), True),
        (sp.csr_array((np.arange(64.0), np.arange(32).repeat(2), np.arange(0, 65, 2))), True),  # with duplicates
        (sp.random_array((203, 90), density=0.05, format="csr", rng=0), False),
        (sp.csr_array((16, 3)), False),
    ],
)
def test_stencils_give_the_residual(M, has_diagonals, rng):
    stencils, b, x = Stencils(M), rng.standard_normal(M.shape[0]), rng.standard_normal(M.shape[1])
    assert bool(stencils.slices[1].size) == has_diagonals
    assert_allclose(stencils.residual(b, x), b - M @ x, atol=1e-10)


def test_equal_slices_are_stored_once():
    assert Stencils(band([-1.0, 2, -1], 8000)).slices[1].size == 3


@COARSENINGS
@pytest.mark.parametrize("sign", [1, -1])
def test_cycles_are_symmetric_and_meet_chebyshev_s_bound(coarsening, sign, rng):
    """If one cycle puts the eigenvalues in [λ, 1], three leave an error of 1/T₃((1 + λ)/(1 − λ))."""
    K, spectra = sign * stiffness(16, 2), []
    for cycles in (1, 3):
        (solver := Multigrid(coarsening, cycles, np.random.default_rng(0), is_pde=True)).factorize(K)
        inverse = np.array([solver.solve(unit) for unit in np.eye(K.shape[0])])
        assert_allclose(inverse, inverse.T, atol=1e-12)
        spectra.append(np.linalg.eigvals(inverse @ K).real)
    least = spectra[0].min()
    assert least > 0.3 and spectra[0].max() < 1 + 1e-10
    assert np.abs(spectra[1] - 1).max() < 1.5 / np.cosh(3 * np.arccosh((1 + least) / (1 - least)))


@COARSENINGS
def test_the_transposed_cycles_are_the_adjoint(coarsening, rng):
    solver, (u, v) = StateSolver(partial(Multigrid, coarsening, 2, rng)), rng.standard_normal((2, 300))
    solver.factorize(band([-1.2, 2, -0.8], 300))
    assert v @ solver.solve(u) == pytest.approx(u @ solver.solve(v, transposed=True), rel=1e-10)


def test_threads_change_no_bit(rng):
    (solver := Multigrid("aggregation", 2, rng, is_pde=True)).factorize(K := stiffness(32, 3))
    alone = solver.solve(b := rng.standard_normal(K.shape[0]))
    with team(3):
        assert_array_equal(solver.solve(b), alone)


def test_a_singular_matrix_fails_the_trial(rng):
    K = band([-1.0, 2, -1], 300)
    with pytest.raises(Breakdown, match="singular"):
        Multigrid("aggregation", 2, rng, is_pde=True, error=1e-4).factorize(K - sp.diags_array(K.sum(axis=1)))


@pytest.mark.parametrize(
    ("cells", "dim", "shift", "backend"),
    [(24, 3, 0, "pyamg"), (12, 3, 0, "supernodal"), (128, 2, 0, "supernodal"), (22, 3, 0.02, "superlu")],
)
def test_multigrid_replaces_a_slow_factor_if_it_converges(cells, dim, shift, backend, rng):
    K = stiffness(cells, dim, 1.0) - shift * sp.eye_array((cells - 1) ** dim)
    (solver := ExactOrMultigrid(rng, 1e-4)).factorize(K)
    x = rng.random(K.shape[0])
    assert (solver.backend, bool(solver.reason)) == (backend, backend == "pyamg")
    assert np.linalg.norm(solver.solve(K @ x) - x) < 3e-4 * np.linalg.norm(x)


def test_multigrid_replaces_a_factor_that_does_not_fit(monkeypatch, rng):
    monkeypatch.setattr("pipeline.contracts.errors.memory_caps", lambda: {"the test allows": 2e6})
    (solver := ExactOrMultigrid(rng, 1e-4)).factorize(stiffness(128, 2))
    assert solver.backend == "pyamg" and "memory" in solver.reason


@pytest.mark.parametrize("rule", [["stop=auto"], ["stop=residual", "stop.tol=1e-10"]])
@pytest.mark.parametrize("beta", [1e-2, 1e-6])
def test_projected_cg_refines_the_solves_of_multigrid(beta, rule):
    qp = pipeline.generate("problem=pde", "problem.nc=4", "problem.contrast=100", f"problem.beta={beta}")
    exact, inexact = (
        pipeline.solve(qp, "precond=nullspace", f"precond.solver={solver}", *rule) for solver in ("cholesky", "amg")
    )
    assert (inexact.status, inexact.objective) == ("optimal", pytest.approx(exact.objective, rel=1e-7))
    assert inexact.details["precond.backend"] == "pyamg" and not inexact.details["capped_solves"]
    assert inexact.outer_iterations <= exact.outer_iterations + 2


def test_the_automatic_choice_of_multigrid_is_recorded(monkeypatch):
    monkeypatch.setattr(state, "MAX_SEPARATOR_WORK", 1)
    result = pipeline.solve(pipeline.generate("problem=pde", "problem.nc=7", "problem.contrast=100"))
    assert result.status == "optimal"
    assert (
        "precond=nullspace" in result.details["choices"][0] and "precond.solver=amg, as" in result.details["choices"][0]
    )
