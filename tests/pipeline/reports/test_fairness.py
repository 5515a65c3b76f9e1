import re

import pytest

import pipeline
from pipeline.reports.comparison import Comparison
from pipeline.reports.fairness import unnamed_differences
from pipeline.reports.measures import SECONDS


def differences(report):
    return " ".join(unnamed_differences(report.comparison))


def test_the_keys_that_it_offers_make_the_solvers_equal(here, monkeypatch):
    monkeypatch.setattr("pipeline.reports.page.Chart.render", lambda self, form: b"")

    def compared(*keys):
        solvers = {name: {"precond": name} for name in ("schur", "constraint")}
        frame = {"tracking": {"enabled": False}, "pictures": False, "verbose": False}
        return pipeline.compare({"pde": "problem=pde problem.nc=3"}, solvers, *keys, **frame)

    unequal = compared()
    assert "presolve and scaling (false for schur; true for constraint)" in repr(unequal)
    equal = compared(*re.search(r"add (.*)\.$", differences(unequal))[1].split())
    first, second = (run.history[0]["mu"] for run in equal.runs)
    assert not differences(equal) and all(run.solved for run in equal.runs) and first == pytest.approx(second, rel=0.1)


@pytest.mark.parametrize(
    ("first", "second", "key"),
    [
        ({"threads": 1}, {"threads": 2}, "threads=1"),
        ({"details": {"polished": True}}, {}, "polish=false"),
        ({"defaults": {"system": "normal", "precond": "a"}}, {"defaults": {"system": "augmented"}}, "system=normal"),
        (
            {"defaults": {"krylov": "auto", "method.correctors": None}},
            {"defaults": {"method.correctors": None}},
            "method.correctors=0",
        ),
    ],
)
def test_each_kind_of_difference(job, first, second, key):
    runs = [
        job(f"stop={name}", **own | {"defaults": {"krylov": "cg"} | own.get("defaults", {})})
        for name, own in (("a", first), ("b", second))
    ]
    assert next(unnamed_differences(Comparison(runs, SECONDS))).endswith(f"add {key}.")


def test_what_was_named_or_follows_the_instance_is_no_difference(job):
    named = [job(f"scaling={value}", details={"scaling": value}) for value in (True, False)]
    by_instance = [job(f"problem.n={n} stop={name}", details={"scaling": n > 1}) for n in (1, 2) for name in "ab"]
    assert not any(list(unnamed_differences(Comparison(runs, SECONDS))) for runs in (named, by_instance))
