import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest
import yaml

from pipeline.records import read_run
from pipeline.solver.solver import Solver


def test_the_headline_command_is_recorded_and_logged(cli, store, logged):
    shown = cli(
        "problem=pde", "problem.nc=3", "precond=schur", "stop=ipminres", "threads=1", "pictures=true", store=store
    )
    (folder,) = Path("outputs/runs").iterdir()
    run, (tracked,) = read_run(folder), logged(store)
    assert (shown.status, shown.err, run.status) == (0, "", "optimal")
    assert "\x1b" not in shown.out and str(folder) in shown.out and "pipeline ui" in shown.out
    assert [line.split()[0] for line in shown.out.splitlines()[5 : 5 + len(run.history)]] == [
        str(k) for k in range(run.outer_iterations + 1)
    ]
    assert (tracked.info.run_id, tracked.info.status) == (run.mlflow_run_id, "FINISHED")
    resolved = {"krylov": "minres", "system": "augmented", "problem.nc": "3", "seed": "0", "threads": "1"}
    assert tracked.data.params.items() >= resolved.items()
    assert tracked.data.metrics["objective"] == run.objective
    assert tracked.data.tags["version.numpy"] == np.__version__

    from pipeline.tracking.client import connect

    client = connect(store.uri)
    steps = sorted((one.step, one.value) for one in client.get_metric_history(run.mlflow_run_id, "iteration/mu"))
    assert steps == [(row["iteration"], row["mu"]) for row in run.history]
    artifacts = {artifact.path for artifact in client.list_artifacts(run.mlflow_run_id)}
    assert artifacts == {path.name for path in folder.glob("[!.]*")}
    assert artifacts >= {"result.json", "solution.npz", "config.yaml", "convergence.png", "fields.png"}


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("problem.beta=-1", "problem.beta=-1 is not valid"),
        ("problem.nc=40", "problem.nc"),
        ("precond=shur", "Did you mean schur?"),
        ("stop=null", "stop=null is not a choice"),
        ("stop=1e-6", "stop=1e-6 is not a choice"),
        ("-m precond=ichol,false", "precond=false is not a choice"),
        ("problem.path=a.mps", "problem=pde has no option path, but problem=file|logistic does"),
        ("study=null", "study=null is not a choice"),
        ("krylov=cg system=augmented", "krylov=cg needs"),
        ("problem=toy problem.fate=nonconvex", "convex"),
        ("problem=file problem.path=absent.mps", "absent.mps"),
        ("tol=1e-4,1e-6", "add -m"),
        ("study=listed", "-m"),
        ("hydra/launcher=joblib", "-m"),
        ("hydra.verbose=true", "no effect"),
        ("tracking.enabled=perhaps", "true or false"),
        ("tracking.uri=./mlruns", "database or a server"),
        ("~tol", "cannot be removed"),
        ("+tracking.nmae=a", "tracking.nmae is not a setting"),
        ("--config-name absent", "no absent.yaml"),
        ("+hydra.callbacks.a._target_=absent.Callback", "hydra.callbacks"),
        ("reprot", "report"),
        ("--fast", "--fast"),
        ("--config-dir absent", "does not exist"),
        ("hydra.run.dir=/dev/null/run", "cannot write"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_no_run(cli, words, cause):
    shown = cli(*words.split())
    assert shown.status == 2 and cause in shown.err
    assert shown.err.startswith("error: ") and shown.err.count("\n") == 1
    assert not [path for path in Path().rglob("*") if path.is_file()]


@pytest.mark.parametrize(
    ("words", "exit_status", "status", "in_mlflow"),
    [
        ("max_iter=1", 1, "max_iter", "FAILED"),
        ("stop=fated stop.fate=raise", 1, "error", "FAILED"),
        ("stop=fated stop.fate=ctrl_c", 130, "interrupted", "KILLED"),
        ("problem.fate=raise", 1, "error", "FAILED"),
        ("problem.fate=ctrl_c", 130, "interrupted", "KILLED"),
    ],
)
def test_a_run_that_fails_is_logged_with_its_cause(cli, store, logged, words, exit_status, status, in_mlflow):
    shown = cli("problem=toy", *words.split(), "hydra.run.dir=run", store=store)
    run, (tracked,) = read_run("run"), logged(store)
    assert (shown.status, run.status, tracked.info.status) == (exit_status, status, in_mlflow)
    assert tracked.data.tags["message"] == run.message and run.message in shown.out
    assert "Traceback" not in shown.out + shown.err
    assert len(run.history) == (0 if words.startswith("problem") else 2)
    if status == "error":
        assert "the plugin has a bug" in run.message and "toys.py" in Path("run/traceback.txt").read_text()


def test_the_terminal_lists_the_stages_if_there_is_more_than_one(cli):
    words = "problem=qpband", "problem.n=10", "krylov=direct"
    shown = cli(*words).out
    assert "interior: converged" in shown and "polish: polished" in shown
    assert "interior:" not in cli(*words, "polish=false").out


def test_cfg_prints_the_resolved_settings(cli):
    assert yaml.safe_load(cli("stop=ipminres", "--cfg", "job").out)["krylov"]["_name_"] == "minres"
    assert not list(Path().iterdir())


def test_help_imports_nothing_heavy():
    code = "import sys\nfrom pipeline.cli.main import main\ntry: main(['--help'])\nfinally: print(*sys.modules)"
    shown = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "rerun RUN" in shown and not {"numpy", "hydra", "mlflow", "rich"} & set(shown.splitlines()[-1].split())


def test_ctrl_c_keeps_the_best_point_even_if_nobody_reads_the_output(spawn, wait_for):
    process = spawn("problem=toy", "stop=fated", "stop.fate=hang", "hydra.run.dir=run")
    process.stdout.close()
    wait_for(Path("hanging").exists)
    os.killpg(process.pid, signal.SIGINT)
    assert (process.wait(), process.stderr.read()) == (130, "")
    process.stdout = None
    assert json.loads(Path("run/result.json").read_text())["status"] == "interrupted"
    assert np.load("run/solution.npz")["x"].shape == (3,)


def test_a_killed_run_is_closed_and_logged_by_the_next_launch(cli, spawn, store, logged, wait_for):
    process = spawn("problem=toy", "stop=fated", "stop.fate=hang", "hydra.run.dir=killed", store=store)
    wait_for(Path("hanging").exists)
    assert "still going" in cli("problem=toy", "hydra.run.dir=killed").err
    assert cli("problem=toy").status == 0 and not Path("killed/result.json").exists()
    children = psutil.Process(process.pid).children()
    process.kill()
    process.wait()
    wait_for(lambda: not any(child.is_running() and child.status() != "zombie" for child in children))
    cli("problem=toy", store=store)
    run = read_run("killed")
    assert (run.status, run.killed, len(run.history)) == ("interrupted", True, 2)
    assert [tracked.info.status for tracked in logged(store)] == ["KILLED", "FINISHED"]
    assert not list(Path("outputs/.open").iterdir())


def test_a_folder_may_be_named_with_a_tilde(cli, here):
    assert cli("problem=toy", "hydra.run.dir='~my run'").status == 0
    assert (here / "~my run" / "result.json").is_file()


def test_the_summary_and_mlflow_have_the_time_split_and_what_was_chosen(cli, store, logged, monkeypatch):
    notes = {"choices": ["iteration 1: CG", "iteration 7: LDL"], "warnings": ["badly scaled"], "advice": "try this"}
    real = Solver.solve

    def solve(*arguments):
        result = real(*arguments)
        result.details |= notes | {"seconds.analysis": 1234.5}
        return result

    monkeypatch.setattr(Solver, "solve", solve)
    lines = {" ".join(line.split()) for line in cli("problem=toy", store=store).out.splitlines()}
    assert lines >= {"chose iteration 1: CG", "chose iteration 7: LDL", "warning badly scaled", "advice try this"}
    assert any(line.startswith("of which analysis 1234.500") for line in lines)
    [tracked] = logged(store)
    assert tracked.data.metrics["solver/seconds.analysis"] == 1234.5
    assert tracked.data.tags["details.choices"].splitlines() == notes["choices"]
