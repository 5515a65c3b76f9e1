import pytest

from pipeline.sweeps.names import VISIBLE, job_names

LONG = "x" * VISIBLE


@pytest.mark.parametrize(
    ("jobs", "names"),
    [
        ([{"problem.nc": "5", "precond": "schur"}, {"precond": "none"}], ["nc=5 schur", "precond=none"]),
        ([{"tol": "1", "stop.tol": "2", "problem.path": "a.mps"}], ["tol=1 stop.tol=2 a.mps"]),
        ([{"stop": "a", "stop.file": LONG, "seed": "0"}, {"stop": "b", "seed": "0"}], ["a", "b"]),
        ([{"problem.path": f"{LONG}{end}"} for end in "ab"], [f"0: {LONG}a", f"1: {LONG}b"]),
    ],
)
def test_names_are_short_and_differ_early(jobs, names):
    assert job_names(jobs) == names
