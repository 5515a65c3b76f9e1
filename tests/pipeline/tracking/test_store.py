import json
import socket
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from pipeline import InputError
from pipeline.records import read_run
from pipeline.tracking.store import Store, redact


@pytest.mark.parametrize(
    ("uri", "public"),
    [
        ("https://ann:s3cret@host:5000/base", "https://host:5000/base"),
        ("postgresql+psycopg2://ann:s3c/r@et@host/db", "postgresql+psycopg2://host/db"),
        ("postgresql://host/db?password=s3cret&sslmode=require", "postgresql://host/db?sslmode=require"),
        ("https://s3cret@host?access_token=s3cret", "https://host"),
        ("sqlite:////home/ann@work/mlflow.db", "sqlite:////home/ann@work/mlflow.db"),
    ],
)
def test_credentials_are_removed(uri, public):
    assert redact(uri) == Store(uri).public == public
    assert "s3c" not in Store(uri).scrub(f"cannot reach {uri}/api") + repr(Store(uri))


def test_which_store(here, monkeypatch):
    assert Store.at().file == here / "outputs" / "mlflow.db"
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "http://ann:s3cret@127.0.0.1:1")
    assert Store.from_record(Store.at().to_record()).uri == "http://ann:s3cret@127.0.0.1:1"
    assert Store.at("sqlite:///own.db").file == here / "own.db"


def test_a_locked_store_loses_nothing_and_upload_logs_each_run_once(cli, store, logged):
    cli("problem=toy", store=store)
    with closing(sqlite3.connect(store.file, isolation_level=None)) as other:
        other.execute("BEGIN IMMEDIATE")
        shown = cli("problem=toy", "hydra.run.dir=outputs/late", store=store)
    assert shown.status == 0 and "locked" in shown.err and "python -m pipeline upload outputs/late" in shown.err
    assert read_run("outputs/late").mlflow_run_id is None
    assert [cli("upload").out.split()[:2] for _ in range(2)] == [["logged", "1"], ["logged", "0"]]
    assert logged(store)[1].info.run_id == read_run("outputs/late").mlflow_run_id


def test_an_upload_that_was_cut_short_is_completed_not_doubled(cli, store, logged):
    cli("problem=toy", "hydra.run.dir=run", store=store)
    record = json.loads(Path("run/result.json").read_text())
    Path("run/result.json").write_text(json.dumps(record | {"mlflow_run_id": None}))
    Path("run/.uploading").touch()
    assert cli("upload", "run").status == 0
    assert [run.info.run_id for run in logged(store)] == [record["mlflow_run_id"]] == [read_run("run").mlflow_run_id]


def test_a_sweep_outlasts_a_dead_server_and_keeps_its_password(cli, store, logged, last_sweep):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        uri = f"http://ann:s3,cret@127.0.0.1:{deaf.getsockname()[1]}"
        shown = cli("-m", "problem=toy", "seed=0,1", f"tracking.uri={uri}")
        assert shown.status == 0 and shown.err.count("does not answer") == 1
        assert cli("upload").status == 1
        refused = cli("-m", f"tracking.uri='{uri}','{uri}'").err + cli(f"tracking.url={uri}").err + cli(uri).err
    assert "cret" not in shown.out + shown.err + refused
    assert not [file for file in Path().rglob("*") if file.is_file() and b"cret" in file.read_bytes()]
    assert cli("upload", store=store).status == 0
    parents = [run.data.tags.get("mlflow.parentRunId") for run in logged(store)]
    assert parents == [None, last_sweep().mlflow_run_id, last_sweep().mlflow_run_id]


def test_runs_are_found_by_a_filter(cli, store, last_sweep):
    from pipeline.tracking.query import attach, search_runs

    cli("-m", "problem=toy", "seed=0,1", store=store)
    cli("-m", "problem=toy", "seed=1,2", "resume=true", store=store)
    assert sorted(run.settings["seed"] for run in search_runs(store, "params.seed != '0'")) == [1, 2]
    with pytest.raises(InputError, match="MLflow at"):
        search_runs(store, "no filter")
    Path("report.html").write_text("page")
    attach(last_sweep(), [Path("report.html")])
    assert list(store.file.parent.glob(f"mlartifacts/{last_sweep().mlflow_run_id}/artifacts/report.html"))


def test_processes_that_create_the_store_at_once_are_all_logged(spawn, logged):
    processes = [spawn("problem=toy", f"seed={seed}", "tracking.enabled=true") for seed in range(2)]
    assert [(process.communicate()[1], process.returncode) for process in processes] == [("", 0)] * 2
    assert sorted(run.data.params["seed"] for run in logged(Store.at())) == ["0", "1"]
