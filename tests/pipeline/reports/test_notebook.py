"""Runs and comparisons of Python objects, and what their records can rebuild."""

import sys

import numpy as np
import pytest
from scipy.sparse.linalg import aslinearoperator

import pipeline
from pipeline import InputError
from pipeline.contracts import Preconditioner
from pipeline.records import read_run
from pipeline.testing import samples

LP, _, _, BOXED = samples()
QUIET = {"tracking": {"enabled": False}, "pictures": False}
MODULE = """
from pipeline.contracts import Preconditioner

class Scaled(Preconditioner):
    def __init__(self, weight=1.0, doubled=0.0):
        self.weight, self.doubled = weight, 2 * doubled

    def apply(self, r):
        return self.weight * r
"""


class Counting(Preconditioner):
    def __init__(self):
        self.calls = []

    def apply(self, r):
        self.calls.append(None)
        return r.copy()

    def details(self):
        return {"calls": len(self.calls)}


@pytest.fixture(autouse=True)
def _no_charts(here, monkeypatch):
    monkeypatch.setattr("pipeline.reports.page.CHARTS", ())


@pytest.fixture
def scaled(write, here, monkeypatch):
    write({"own_module.py": MODULE})
    monkeypatch.syspath_prepend(here)
    monkeypatch.delitem(sys.modules, "own_module", raising=False)
    return __import__("own_module").Scaled


def test_a_problem_from_memory_and_an_importable_class_are_rebuilt(cli, scaled):
    result = pipeline.run(problem=BOXED, precond=scaled(3.0), **QUIET)
    run = read_run(result.run_dir)
    assert (run.status, run.problem["name"], run.params["precond"]) == ("optimal", "bounds", "Scaled")
    assert (run.settings["precond"]["_target_"], run.params["precond.weight"]) == ("own_module.Scaled", 3)
    assert "the same iterates as the original" in cli("rerun", result.run_dir).out


def test_rerun_says_what_it_cannot_rebuild(cli, scaled):
    class Local(Counting):
        pass

    for keywords, cause in (
        ({"precond": Local}, "precond=Local was a Python object, and cannot be rebuilt: Local was defined in a script"),
        ({"precond": scaled(np.ones(8))}, "the record does not hold its weight"),
        ({"precond": scaled(doubled=1)}, "its attributes are not the arguments"),
        ({"problem": BOXED.replace(Q=aslinearoperator(BOXED.Q))}, "its data were in memory"),
        ({"start": np.zeros(8)}, "start="),
    ):
        result = pipeline.run(**{"problem": BOXED} | keywords, **QUIET)
        shown = cli("rerun", result.run_dir)
        assert (result.status, shown.status) == ("optimal", 2) and cause in shown.err


def test_a_comparison(capsys):
    mine, odd = Counting(), "<b>a & 'b'</b>"
    solvers = {
        odd: {"precond": mine},
        "direct": "krylov=direct tol=1e-9",
        "loose": {"peer": {"_name_": "scs", "tol": 0.1}},
    }
    problems = {"boxed": BOXED, "twice": BOXED.replace(c=2 * BOXED.c), "sample": "sample:bakery.mps"}
    report = pipeline.compare(problems, solvers | {"bounds only": ["peer=lbfgsb"]}, baseline="direct", **QUIET)
    assert "[12/12] sample, bounds only: skipped" in capsys.readouterr().out
    frame = report.to_dataframe().set_index(["problem", "solver"])
    assert len(frame) == 12 and report.comparison.baseline.name == "direct" and report.best in (odd, "direct")
    assert frame.status["boxed", "loose"] == "inaccurate" and frame.error["boxed", "loose"] > 1e-8
    assert frame.objective["twice", odd] == pytest.approx(pipeline.solve(problems["twice"]).objective)
    counted = [run for run in report.runs if run.varied["solver"] == odd]
    assert all(run.details["precond.calls"] == run.preconditioner_applications for run in counted) and not mine.calls
    ranking = report.to_dataframe("ranking").set_index("solver")
    assert ranking["worst error"]["direct"] <= 1e-8 < ranking["worst error"]["loose"]
    assert "not asked for the same accuracy" in repr(report)
    assert "a peer missed tol" in repr(report) and "<b>" not in report._repr_html_() + report.path.read_text()
    assert pipeline.report(by="outer_iterations").to_dataframe().solver.tolist() == frame.reset_index().solver.tolist()


def test_a_comparison_stops_at_an_interrupt_and_resumes(monkeypatch):
    arguments = {"a": BOXED, "b": LP}, {"ours": {}}, "seed=0,1"
    with monkeypatch.context() as patch:
        seen = []

        def interrupt(watcher, row):
            seen.append(row["iteration"])
            if seen.count(0) == 2:
                raise KeyboardInterrupt

        patch.setattr("pipeline.runs.single.Shown.iteration", interrupt)
        first = pipeline.compare(*arguments, **QUIET)
    assert [run.status for run in first.runs] == ["optimal", "interrupted"]
    second = pipeline.compare(*arguments, resume=True, **QUIET)
    assert [run.status for run in second.runs] == ["optimal"] * 4 and second.runs[0].id == first.runs[0].id


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"problems": [BOXED]}, "problems must be a dict"),
        ({"problems": {"a": np.eye(2)}}, "must subclass pipeline.contracts.Problem"),
        ({"solvers": {"a": "ichol"}}, "must be a dict of keywords"),
        ({"solvers": {"a": "stop=auto,residual"}}, "several values"),
        ({"solvers": {"a": {}, "b": {"tol": -1}}}, "solver=b: tol=-1 is not valid"),
        ({"problems": {"a": "absent.mps"}}, "there is no file absent.mps"),
        ({"solvers": {"a": {"start": np.zeros(8)}}}, "start is an argument of solve"),
        ({"baseline": "b"}, "none of the solvers"),
        ({"by": "time"}, "not a cost"),
        ({"sweep": {"timeout": 1}}, "solves in this process"),
        ({"resume": True, "precond": Counting}, "cannot tell"),
    ],
)
def test_refusals(here, changes, cause):
    with pytest.raises(InputError, match=cause):
        pipeline.compare(**{"problems": {"a": BOXED}, "solvers": {"a": {}}} | changes, **QUIET)
    assert not (here / "outputs").exists()


def test_a_report_shows_the_quality_of_each_problem():
    problems = {f"q={q}": pipeline.generate("problem=tomo", f"problem.q={q}") for q in (8, 10)}
    report = pipeline.compare(problems, {"ours": {}}, threads=1, **QUIET)
    table = report.to_dataframe("quality").set_index("instance")
    for name, qp in problems.items():
        quality = qp.interpret(pipeline.solve(qp, threads=1).x).quality
        assert quality and table.loc[name, list(quality)].tolist() == pytest.approx(list(quality.values()))
