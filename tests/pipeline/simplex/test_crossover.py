"""A vertex and its basis, checked by their definition and by HiGHS."""

import numpy as np
import pytest
import scipy.sparse as sp

import pipeline
from benchmarks.highs import pivots_from
from pipeline import QP, InputError
from pipeline.adapters import linprog
from pipeline.linalg.meter import OutOfTime
from pipeline.simplex.crossover import vertices
from pipeline.verify.accuracy import Solution, Verifier


def transport(k=12):
    """With equal costs every plan is optimal, and the interior one uses every route."""
    A = sp.vstack([sp.kron(sp.eye_array(k), np.ones((1, k))), sp.kron(np.ones((1, k)), sp.eye_array(k))])
    b = np.r_[np.arange(1.0, k + 1), np.full(k, (k + 1) / 2)]
    return QP(np.ones(k * k), None, A, b, b, lower=0)


@pytest.mark.parametrize("seed", range(12))
def test_the_basis_is_optimal_and_defines_the_point(mixed_lp, seed):
    lp = mixed_lp(seed, degenerate=seed % 3)
    result = pipeline.solve(lp, crossover=True)
    statuses, values = np.r_[result.basis.variables, result.basis.rows], np.r_[result.x, lp.A @ result.x]
    bounds = {"lower": np.r_[lp.lower, lp.row_lower], "upper": np.r_[lp.upper, lp.row_upper], "zero": 0 * values}
    for status, bound in bounds.items():
        assert values[statuses == status] == pytest.approx(bound[statuses == status], abs=1e-10)
    B = np.c_[lp.A.toarray(), np.eye(lp.m)][:, statuses == "basic"]
    assert B.shape[1] == np.linalg.matrix_rank(B) == lp.m
    assert not np.r_[result.z, result.y][statuses == "basic"].any()
    assert result.status == "optimal" and pivots_from(lp, result.basis) == 0


def test_a_transport_plan_becomes_a_tree():
    lp = transport()
    assert np.count_nonzero(pipeline.solve(lp).x > 1e-6) == lp.n
    assert np.count_nonzero(pipeline.solve(lp, crossover=True).x) < lp.m
    arguments = {"c": lp.c, "A_eq": lp.A, "b_eq": lp.row_lower}
    assert np.count_nonzero(linprog(**arguments).x) < lp.m
    assert linprog(**arguments, options={"crossover": False}).x.all()


@pytest.mark.parametrize("seed", [0, 2, 4])
def test_the_simplex_method_makes_up_for_any_start(mixed_lp, seed):
    """This takes more pivots than one set of factors has room for."""
    lp = mixed_lp(seed, degenerate=seed == 2, m=120, n=200)
    found = next(vertices(lp, Solution(np.zeros(lp.n), np.zeros(lp.m), np.zeros(lp.n))))
    assert found.counts["simplex_iterations"] > 100 and Verifier(lp).measure(found.solution).error < 1e-9


@pytest.mark.parametrize(
    ("lp", "variables", "rows"),
    [
        (QP([1, -1, 0], lower=[0, 0, -np.inf], upper=[1, 1, np.inf]), ["lower", "upper", "zero"], []),
        (QP([1], A=[[0], [2]], row_lower=[-1, 2]), ["basic"], ["basic", "lower"]),
    ],
)
def test_problems_that_presolve_finishes(lp, variables, rows):
    basis = pipeline.solve(lp, crossover=True).basis
    assert (basis.variables.tolist(), basis.rows.tolist()) == (variables, rows)


def test_without_time_the_interior_optimum_is_kept(monkeypatch):
    def expired():
        raise OutOfTime

    monkeypatch.setattr("pipeline.simplex.vertex.check_time", expired)
    result = pipeline.solve(transport(), crossover=True, time_limit=60)
    assert result.status == "optimal" and result.basis is None and result.x.all()
    assert "time_limit" in result.details["crossover.failure"] and "interior point is kept" in result.message


@pytest.mark.parametrize(("part", "has_basis"), [("y", True), ("x", False)])
def test_a_vertex_may_take_the_interior_multipliers_but_must_verify(part, has_basis, monkeypatch):
    def spoiled(lp, optimum):
        for found in vertices(lp, optimum):
            yield found._replace(solution=found.solution._replace(**{part: getattr(found.solution, part) + 1}))

    monkeypatch.setattr("pipeline.solver.stages.crossover.vertices", spoiled)
    result = pipeline.solve(qp := transport(), crossover=True)
    assert result.status == "optimal" and (result.basis is not None) == has_basis and result.details["warnings"]
    assert (np.count_nonzero(result.x) < 24) == has_basis
    assert Verifier(qp).measure(Solution(result.x, result.y, result.z)).error <= 1e-8


def test_a_qp_is_refused():
    with pytest.raises(InputError, match="needs an LP"):
        pipeline.solve(QP([1], [[1]]), crossover=True)


def test_the_run_folder_has_the_basis(tmp_path):
    names = {"variable_names": ["tables", "chairs"], "row_names": ["wood", "orders"]}
    lp = QP([3, 2], None, [[1, 2], [0, 1]], [-np.inf, 1], [8, np.inf], 0, [3, np.inf], maximize=True, **names)
    result = pipeline.run(
        f"hydra.run.dir={tmp_path}", "tracking.enabled=false", "pictures=false", problem=lp, crossover=True
    )
    assert (tmp_path / "basis.bas").read_text().split() == ["NAME", "XU", "chairs", "wood", "UL", "tables", "ENDATA"]
    assert result.to_dataframe("rows").basis.to_dict() == {"wood": "upper", "orders": "basic"}


def test_it_finishes_a_solve_that_stalled_near_the_optimum(mixed_lp, stall_when):
    stall_when(lambda error: error < 1e-4)
    plain, crossed = (pipeline.solve(mixed_lp(0, False), tol=1e-12, polish=False, crossover=c) for c in (False, True))
    assert plain.status != "optimal" and crossed.status == "optimal" and crossed.basis
