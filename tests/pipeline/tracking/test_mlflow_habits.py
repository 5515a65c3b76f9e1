"""What a user of MLflow expects to work, and stores that move."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote, urlsplit

import mlflow
import pytest

import pipeline
from pipeline.config.modules import ROOT
from pipeline.records import read_run
from pipeline.tracking.client import connect
from pipeline.tracking.store import Store
from pipeline.tracking.uploader import ATTEMPTED

SWEEP = ("-m", "problem=toy", "seed=0,1", "tracking.enabled=true")


def test_a_name_tags_and_the_experiment_of_the_environment(cli, store, logged, monkeypatch):
    monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", store.experiment)
    words = ("problem=toy", f"tracking.uri={store.uri}", "+tracking.run_name=mine")
    cli(*words, "+tracking.tags={paper:draft,status:new}", "tracking.tags.a.b=1")
    cli("-m", *words, "seed=1,2")
    run, *sweep = logged(store)
    assert [own.info.run_name for own in (run, *sweep)] == ["mine", "mine", "seed=1", "seed=2"]
    assert run.data.tags.items() >= {"paper": "draft", "a.b": "1", "status": "optimal", "user.status": "new"}.items()


def test_the_active_experiment_and_run(cli, toys, store, logged, monkeypatch):
    def run(*words):
        return connect(store.uri).get_run(
            pipeline.run("problem=toy", "pictures=false", *words, config_dir=toys).mlflow_run_id
        )

    cli("problem=toy", store=store)
    monkeypatch.setattr(os, "environ", os.environ.copy())  # MLflow keeps its state there
    mlflow.set_tracking_uri(store.uri)
    try:
        number = mlflow.set_experiment(f"{store.experiment}-set").experiment_id
        alone = run()
        with mlflow.start_run() as parent:
            nested, named = run(), run(f"tracking.experiment={store.experiment}")
            assert mlflow.active_run() is parent
    finally:
        mlflow.set_tracking_uri(None)
    assert [own.info.experiment_id == number for own in (alone, nested, named)] == [True, True, False]
    assert [own.data.tags.get("mlflow.parentRunId") for own in (alone, nested, named)] == [
        None,
        *[parent.info.run_id] * 2,
    ]


@pytest.mark.parametrize("carry", [shutil.move, shutil.copytree])
def test_outputs_can_be_moved_or_copied(cli, here, logged, last_sweep, monkeypatch, empty_store, _warm, carry):
    def contents():
        return {file: file.read_bytes() for file in (here / "old").rglob("*") if file.is_file()}

    empty_store(here / "old" / "outputs" / "mlflow.db")
    monkeypatch.chdir("old")
    cli(*SWEEP)
    carry(here / "old" / "outputs", here / "new" / "outputs")
    monkeypatch.chdir(here / "new")
    _warm.uploader.start().kill()  # as when a command ends; MLflow remembers where each run's files were
    before = contents()
    assert cli("upload").out.split()[:2] == ["logged", "0"]
    assert "(2 from earlier launches)" in cli(*SWEEP, "resume=true").out
    assert "the same iterates" in cli("rerun", last_sweep().runs()[0].mlflow_run_id, "tracking.enabled=true").out
    runs = logged(Store.at())
    assert len(runs) == 4 and contents() == before and (here / "old" / "outputs").exists() == bool(before)
    for run in runs:
        folder = Path(unquote(urlsplit(run.info.artifact_uri).path))
        assert folder.is_relative_to(here / "new") and list(folder.glob("*.json"))


def test_upload_rebuilds_a_deleted_store(cli, logged, last_sweep, empty_store):
    empty_store(Store.at().file)
    cli(*SWEEP)
    cli("problem=toy", "tracking.enabled=true", "hydra.run.dir=outputs/one")
    Store.at().file.unlink()
    assert [cli("upload").out.split()[:2] for _ in range(2)] == [["logged", "3"], ["logged", "0"]]
    client = connect(f"{Store.at().uri}?timeout=9")  # by another name, as MLflow keeps a connection to the deleted file
    assert client.get_run(read_run("outputs/one").mlflow_run_id).info.status == "FINISHED"
    parents = {client.get_run(run.mlflow_run_id).data.tags["mlflow.parentRunId"] for run in last_sweep().runs()}
    assert parents == {last_sweep().mlflow_run_id}


def test_a_deleted_run_stays_deleted_after_a_failed_upload(cli, store):
    cli("problem=toy", "hydra.run.dir=one", store=store)
    connect(store.uri).delete_run(run_id := read_run("one").mlflow_run_id)
    Path("one", ATTEMPTED).touch()
    assert cli("upload", "one").out.split()[:2] == ["logged", "0"] and read_run("one").mlflow_run_id == run_id


def test_a_script_keeps_its_own_mlflow_settings():
    code = "import os, pipeline; pipeline.run; print(*(name for name in os.environ if name.startswith('MLFLOW')))"
    plain = {name: value for name, value in os.environ.items() if not name.startswith("MLFLOW")}
    shown = subprocess.run([sys.executable, "-c", code], env=plain, cwd=ROOT, capture_output=True, text=True)
    assert shown.stdout.split() == ["MLFLOW_DISABLE_TELEMETRY"], shown.stderr


def test_artifacts_go_where_they_are_sent(cli, store):
    cli("problem=toy", "tracking.artifacts=kept/mlartifacts", store=store)
    cli("problem=toy", store=store)
    assert len(list(Path("kept").glob("mlartifacts/*/artifacts/result.json"))) == 2
    assert "needs a new one" in cli("problem=toy", "tracking.artifacts=other", store=store).err


@pytest.mark.skipif("PIPELINE_TEST_POSTGRES" not in os.environ, reason="it needs the URI of an empty database")
def test_first_runs_on_postgresql(here, logged, toys):
    uri, processes = os.environ["PIPELINE_TEST_POSTGRES"], []
    environment = os.environ | {"PYTHONPATH": str(ROOT), "XDG_DATA_HOME": str(here / "data")}
    for name in "abc":
        (here / name).mkdir()
        command = [sys.executable, "-m", "pipeline", "-cd", toys, "problem=toy", f"tracking.uri={uri}"]
        processes.append(subprocess.Popen(command, cwd=here / name, env=environment, stderr=subprocess.PIPE))
    assert [process.communicate()[1] for process in processes] == [b""] * 3
    assert len(logged(Store.at(uri))) == len(list(here.glob("data/pipeline/mlartifacts/*/artifacts/result.json"))) == 3
    assert not list(here.glob("*/mlruns/*"))
