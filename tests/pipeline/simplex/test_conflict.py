"""A conflict is infeasible and minimal, as HiGHS confirms."""

import numpy as np
import pytest
import scipy.sparse as sp

import pipeline
from benchmarks.highs import is_feasible, removable_rows
from pipeline import QP, InputError
from pipeline.linalg.meter import OutOfTime


@pytest.fixture
def too_cheap(mixed_lp):
    """Its last row asks for much less than the least cost."""

    def make(seed):
        lp = mixed_lp(2 * seed, degenerate=seed % 2)
        A, budget = sp.vstack([lp.A, lp.c[None]]), pipeline.solve(lp).objective - 3
        return QP(
            lp.c,
            sp.eye_array(lp.n) * (seed % 3 == 0),
            A,
            [*lp.row_lower, -np.inf],
            [*lp.row_upper, budget],
            lp.lower,
            lp.upper,
        )

    return make


@pytest.mark.parametrize("seed", range(6))
def test_it_is_infeasible_and_minimal(too_cheap, seed):
    qp = too_cheap(seed)
    found = pipeline.conflict(qp)
    assert found.minimal and qp.m - 1 in found.rows and not removable_rows(qp, found.rows)
    used = np.isin(np.arange(qp.n), found.bounds)
    loosened = qp.replace(lower=np.where(used, qp.lower, -np.inf), upper=np.where(used, qp.upper, np.inf))
    assert not is_feasible(loosened, found.rows)


def test_at_the_time_limit_it_says_so(too_cheap, monkeypatch, capsys):
    qp, checks = too_cheap(1), iter(range(3))

    def check():
        if next(checks, None) is None:
            raise OutOfTime

    monkeypatch.setattr("pipeline.simplex.deletion.check_time", check)
    result = pipeline.solve(qp, conflict=True, time_limit=60, verbose=True)
    assert result.status == "infeasible" and not result.conflict.minimal and "time_limit" in result.conflict.message
    assert not is_feasible(qp, result.conflict.rows) and "still to test" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("bounds", "rows", "columns"),
    [
        ({"lower": [0, 2], "upper": 1}, [], ["x1"]),
        ({"row_lower": [0, 2], "row_upper": 1}, ["r1"], []),
        ({"row_lower": [0, 1]}, ["r1"], []),
        ({"row_lower": [3, 0], "upper": 1}, ["r0"], ["x0", "x1"]),
    ],
)
def test_the_smallest_conflicts(bounds, rows, columns):
    found = pipeline.conflict(QP([0, 0], A=[[1, 1], [0, 0]], **bounds))
    assert (found.row_names, found.bound_names, found.minimal) == (rows, columns, True)


def test_a_feasible_problem_has_none():
    with pytest.raises(InputError, match="is feasible"):
        pipeline.conflict(QP([1], lower=0))


def test_the_run_folder_names_it(tmp_path):
    qp = QP(
        [1, 1], A=[[1, 1], [1, -1], [1, 1]], row_lower=[3, 0, 0], row_upper=[9, 1, 2], row_names=["=least", "b", "most"]
    )
    pipeline.run(f"hydra.run.dir={tmp_path}", "tracking.enabled=false", "pictures=false", problem=qp, conflict=True)
    lines = (tmp_path / "proof.csv").read_text().splitlines()
    assert [line.split(",")[:4] for line in lines[1:]] == [
        ["'=least", "row", ">=", "3.0"],
        ["most", "row", "<=", "2.0"],
    ]


def test_the_simplex_method_finds_the_proof_that_the_iterations_miss(too_cheap, stall_when):
    qp = too_cheap(2)
    stall_when(lambda error: True)
    assert pipeline.solve(qp, polish=False).status == "stalled"
    found = pipeline.conflict(qp, polish=False)
    assert not is_feasible(qp, found.rows) and not removable_rows(qp, found.rows)
