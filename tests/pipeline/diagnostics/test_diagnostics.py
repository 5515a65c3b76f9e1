import time

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse.linalg import aslinearoperator

import pipeline
from pipeline import QP, InputError
from pipeline.diagnostics import recorder
from pipeline.testing import samples

LP, GENERAL, *_ = samples()
EVERYTHING = [f"diagnostics.{name}=true" for name in ("indicators", "solves", "error", "ritz", "spectrum", "dump")]


@pytest.mark.parametrize(
    "choice",
    [
        "krylov=minres stop=natural",
        "krylov=ppcg",
        "precond.reuse=true",
        "krylov=gmres system=unreduced",
        "krylov=gmres system=unreduced stop=residual",
    ],
)
def test_a_watched_run_is_the_same_run(choice):
    plain, watched = (pipeline.solve(GENERAL, *choice.split(), *extra) for extra in ([], EVERYTHING))
    assert plain.diagnostics == {}
    assert_array_equal(plain.x, watched.x)
    for result in (plain, watched):
        result.details = {
            key: value for key, value in result.details.items() if not key.startswith(("seconds.", "stages"))
        }
    for count in ("inner_iterations", "operator_products", "preconditioner_applications", "details"):
        assert getattr(plain, count) == getattr(watched, count)
    assert {len(column) for column in watched.diagnostics["indicators"].values()} == {plain.inner_iterations}
    assert len(watched.diagnostics["error"]["error"]) == plain.details["inner_solves"]


def test_their_time_is_off_the_clock(monkeypatch):
    """On a made-up clock, which only the diagnostics advance."""
    now = []
    monkeypatch.setattr(time, "perf_counter", lambda: float(len(now)))
    monkeypatch.setattr(recorder.Recorder, "_add", lambda *row, **columns: now.append(1))
    assert pipeline.solve(GENERAL, "krylov=minres", *EVERYTHING).solve_seconds == 0
    assert now


def test_the_last_indicators_of_an_iteration_are_the_next_iterate():
    result = pipeline.solve(GENERAL, "krylov=minres", "diagnostics.indicators=true", "diagnostics.iterations=[2,3]")
    table = result.diagnostics["indicators"]
    assert set(table["outer_iteration"]) == {2, 3}
    for name in ("mu", "primal_step", "dual_step"):
        assert table[name][-1] == pytest.approx(result.history[3][name])


def test_pdncg_has_residuals_but_no_trial_point():
    qp = pipeline.generate("problem=logistic", "problem.samples=20", "problem.features=5")
    table = pipeline.solve(qp, "diagnostics.indicators=true", "max_iter=2").diagnostics["indicators"]
    assert list(table) == ["outer_iteration", "solve", "inner_iteration", "residual"]


def test_the_dump_is_the_system_that_was_solved():
    found = pipeline.solve(GENERAL, "krylov=direct", "diagnostics.dump=true", "diagnostics.iterations=2").diagnostics
    assert set(found) == {"matrix_2", "rhs_2_0", "solution_2_0", "rhs_2_1", "solution_2_1"}
    assert_allclose(found["matrix_2"] @ found["solution_2_1"], found["rhs_2_1"], atol=1e-10)


def test_the_error_is_measured_in_the_natural_norm():
    options = ("krylov=minres", "stop.tol=0.1", "diagnostics.iterations=1", "max_iter=1", *EVERYTHING)
    found, n = pipeline.solve(GENERAL, *options).diagnostics, GENERAL.n
    K = found["matrix_1"].toarray()
    e = found["solution_1_0"] - np.linalg.solve(K, found["rhs_1_0"])
    H, S = K[:n, :n], K[n:, :n] @ np.linalg.solve(K[:n, :n], K[:n, n:]) - K[n:, n:]
    assert found["error"]["error"][0] == pytest.approx(np.sqrt(e[:n] @ H @ e[:n] + e[n:] @ S @ e[n:]))
    assert found["error"]["error"][0] > 1e-3


@pytest.mark.parametrize("system", ["augmented", "unreduced"])
def test_ritz_values_of_a_full_krylov_space_are_the_eigenvalues(system):
    options = ("precond=none", "krylov=gmres", f"system={system}", "diagnostics.iterations=1", "max_iter=1")
    found = pipeline.solve(GENERAL, *options, *EVERYTHING).diagnostics
    ritz = found["ritz"]["real"] + 1j * found["ritz"]["imaginary"]
    assert_allclose(ritz, np.sort_complex(np.linalg.eigvals(found["matrix_1"].toarray())), atol=1e-6)


def test_ritz_values_are_those_of_the_preconditioned_matrix():
    qp = LP.replace(row_upper=LP.row_lower)
    options = ("precond=schur", "precond.solver=cholesky", "diagnostics.ritz=true", "diagnostics.ritz_steps=3")
    ritz = pipeline.solve(qp, *options, "diagnostics.iterations=1", "presolve=false").diagnostics["ritz"]
    assert_allclose(ritz["real"], [(1 - 5**0.5) / 2, 1, (1 + 5**0.5) / 2], atol=1e-6)


@pytest.mark.parametrize(
    ("overrides", "reason"),
    [
        ("diagnostics.iterations=3", "takes effect only"),
        ("diagnostics.ritz_steps=3", "takes effect only"),
        ("diagnostics.dump=true", "explicit matrices"),
        ("diagnostics.dump=7", "not valid"),
    ],
)
def test_what_cannot_be_given_is_refused(overrides, reason):
    with pytest.raises(InputError, match=reason):
        pipeline.solve(QP(GENERAL.c, aslinearoperator(GENERAL.Q), lower=0), overrides)


def test_a_factorization_has_no_inner_iterations_to_watch():
    with pytest.raises(InputError, match="iterative solver"):
        pipeline.solve(GENERAL, "krylov=direct", "diagnostics.indicators=true")


def test_each_solve_has_its_length_and_its_last_residual():
    found = pipeline.solve(GENERAL, "krylov=minres", "stop=residual", "stop.tol=1e-3", "max_iter=3", *EVERYTHING)
    solves, indicators = found.diagnostics["solves"], found.diagnostics["indicators"]
    assert solves["inner_iterations"].sum() == found.inner_iterations and solves["residual"].max() <= 1e-3
    assert_array_equal(solves["residual"], indicators["residual"][np.cumsum(solves["inner_iterations"]) - 1])
    assert_array_equal(
        np.maximum(indicators["slack_change"], indicators["multiplier_change"]), indicators["relative_change"]
    )


def test_the_spectrum_is_that_of_the_matrix_and_of_the_preconditioned_one(monkeypatch):
    options = ("system=normal", "precond=jacobi", "diagnostics.iterations=2", "max_iter=2", *EVERYTHING)
    found = pipeline.solve(LP, *options).diagnostics
    K = found["matrix_2"].toarray()
    assert_allclose(found["spectrum"]["matrix"], np.linalg.eigvalsh(K))
    assert_allclose(found["spectrum"]["preconditioned"], np.linalg.eigvalsh(K / np.sqrt(np.outer(*[np.diag(K)] * 2))))
    monkeypatch.setattr(recorder, "LARGEST_SPECTRUM", 1)
    with pytest.raises(InputError, match=r"Use diagnostics\.ritz"):
        pipeline.solve(LP, *options)
