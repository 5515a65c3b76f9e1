import csv
from pathlib import Path

import pytest

from pipeline.records.run import COSTS
from pipeline.tracking.uploader import Uploader


def test_a_parent_has_a_child_for_each_job_named_by_what_varies(cli, store, logged, last_sweep):
    shown = cli("-m", "problem=toy", "problem.shift=0.25,0.5", "krylov=cg", "system=condensed,augmented", store=store)
    sweep, (parent, *children) = last_sweep(), logged(store)
    assert (shown.status, shown.err, sweep.status) == (0, "", "finished")
    assert [run.status for run in sweep.runs()] == ["optimal", "skipped"] * 2
    assert "krylov=cg needs" in sweep.runs()[1].message and sweep.runs()[1].message in shown.out
    assert (parent.info.run_id, parent.info.status) == (sweep.mlflow_run_id, "FINISHED")
    assert parent.data.metrics == {
        **{key: pytest.approx(sum(getattr(run, key) for run in sweep.runs())) for key in COSTS},
        "jobs": 4,
        "jobs/optimal": 2,
        "jobs/skipped": 2,
        "jobs/error": 0,
        "jobs/interrupted": 0,
    }
    assert {child.data.tags["mlflow.parentRunId"] for child in children} == {parent.info.run_id}
    assert sorted(child.info.run_name for child in children) == [
        f"shift={shift} {system}" for shift in (0.25, 0.5) for system in ("augmented", "condensed")
    ]
    rows = list(csv.DictReader((sweep.folder / "results.csv").read_text().splitlines()))
    assert [float(row["first"]) for row in rows[::2]] == pytest.approx([0.25, 0.5], abs=1e-6)


def test_a_quick_job_is_logged_once_the_next_is_solved(cli, store, monkeypatch):
    log_run, begun = Uploader.log_run, {}

    def watched(self, run, *where):
        begun.setdefault(run.job["number"], len(list(run.folder.parent.glob("[0-9]*"))))
        return log_run(self, run, *where)

    monkeypatch.setattr(Uploader, "log_run", watched)
    monkeypatch.setattr("pipeline.sweeps.driver.QUICK", 1e9)
    assert cli("-m", "problem=toy", "seed=0,1,2", store=store).status == 0
    assert begun == {0: 2, 1: 3, 2: 3}


def test_every_kind_of_failure_keeps_its_row_and_cause(cli, last_sweep):
    cli("-m", "problem=toy", "stop=fated")  # so that no compiling falls within the timeout below
    fates = {"raise": "has a bug", "segfault": "SIGSEGV", "hog": "out of memory", "none": "within"}
    shown = cli("-m", "problem=toy", "stop=fated", f"stop.fate={','.join(fates)}", "sweep.memory=0.75")
    runs = last_sweep().runs()
    assert shown.status == 1 and [run.status for run in runs] == ["error", "error", "error", "optimal"]
    assert all(cause in run.message and len(run.history) >= 2 for run, cause in zip(runs, fates.values(), strict=True))
    assert "toys.py" in (runs[1].folder / "output.log").read_text()
    cli("-m", "problem=toy", "problem.fate=hang", "tol=1e-8,2", "sweep.timeout=0.3")
    hung, refused = last_sweep().runs()
    assert (hung.status, hung.finished, refused.status) == ("time_limit", False, "error")


def test_a_study_lists_jobs_and_the_command_line_overrides_it(cli, last_sweep):
    assert cli("-m", "study=listed", "stop.tol=1e-7", "seed=5", "sweep.repeats=2").status == 0
    runs = last_sweep().runs()
    assert [(run.varied["krylov"], run.job["repeat"]) for run in runs] == [
        (krylov, repeat) for repeat in (0, 1) for krylov in ("direct", "cg")
    ]
    assert runs[1].params.items() >= {"problem.shift": 0.25, "seed": 5, "stop.tol": 1e-7}.items()
    assert (last_sweep().study, runs[0].status) == ("listed", "skipped")


@pytest.mark.parametrize("pattern", ["my models", "my models/*.[lL][pP]", "my*/**/*.lp,'my models/b, (2).LP'"])
def test_a_folder_or_a_pattern_of_files(cli, last_sweep, pattern):
    Path("my models").mkdir()
    Path("my models/README.txt").write_text("not a model")
    Path("my models/a.lp").write_text("min\n x + 2 y\nst\n a: x + y >= 2\nend\n")
    Path("my models/b, (2).LP").write_text("")
    cli("-m", "problem=file", f"problem.path={pattern}")
    good, bad = last_sweep().runs()
    assert (good.name, good.objective) == ("a.lp", pytest.approx(2))
    assert (bad.name, bad.status) == ("b, (2).LP", "error") and "empty" in bad.message


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("precond=schur,shur", "Did you mean schur?"),
        ("seed=0,1 stop=ipminres stop.esp=0.1", "Did you mean eps?"),
        ("seed=0,1 tool=1", "Did you mean tol?"),
        ("study=listd", "Did you mean listed?"),
        ("problem=file problem.path=~old*.mps", "no file matches"),
        ("problem=file problem.path=.", "holds no model file"),
        ("tol=interval(1e-8,1e-4)", "hydra/sweeper=optuna"),
        ("seed=range(1000) max_iter=range(1000)", "more than 100,000"),
        ("sweep.repeats=0", "sweep.repeats"),
        ("sweep.minimize=solve_seconds", "search"),
        ("hydra.sweeper.max_batch_size=2", "no effect"),
        ("tracking.experiment=a,b", "whole sweep"),
        ("hydra/launcher=joblib hydra.launcher.timeout=5", "sweep.timeout"),
        ("hydra/launcher=joblib hydra.launcher.backend=threading", "always uses processes"),
        ("hydra/launcher=joblib hydra.launcher.prefer=threads", "always uses processes"),
        ("hydra/sweeper=optuna seed=0,1 hydra.sweeper.storage=sqlite:///trials.db", "resume=true"),
        ("hydra/sweeper=optuna seed=1", "nothing to search"),
        ("hydra/sweeper=optuna seed=0,1 hydra.sweeper.direction=maximize", "minimize"),
    ],
)
def test_a_mistake_stops_the_sweep_before_it_starts(cli, words, cause):
    shown = cli("-m", *words.split())
    assert shown.status == 2 and cause in shown.err and shown.err.count("\n") == 1
    assert not list(Path().iterdir())
