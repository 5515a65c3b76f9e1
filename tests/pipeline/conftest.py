"""For the tests of the frame. A process that imports MLflow or the solver takes seconds to start, so they share."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace
from uuid import uuid4

import pytest

TOYS = Path(__file__).parent / "toys"


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty current folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def write(here):
    def files(texts):
        for name, text in texts.items():
            (here / name).parent.mkdir(parents=True, exist_ok=True)
            (here / name).write_text(text)

    return files


@pytest.fixture(scope="session")
def toys():
    return TOYS


@pytest.fixture(scope="session")
def _warm():
    from pipeline.cli.terminal import complain
    from pipeline.sweeps.lane import Lane
    from pipeline.tracking.uploader import Uploader

    warm = SimpleNamespace(uploader=Uploader(lambda message: complain("warning", message)), lane=Lane())
    yield warm
    warm.uploader.close()
    warm.lane.close()


@pytest.fixture(scope="session")
def _database(tmp_path_factory):
    return tmp_path_factory.mktemp("store") / "mlflow.db"


@pytest.fixture
def store(_database):
    """An experiment of this test's own, in a store that the tests share."""
    from pipeline.tracking.store import Store

    return Store.at(f"sqlite:///{_database}", f"test-{uuid4().hex}")


@pytest.fixture
def logged():
    """The runs in a store's experiment, oldest first."""
    from pipeline.tracking.client import connect

    def runs(store):
        client = connect(store.uri)
        experiment = client.get_experiment_by_name(store.experiment)
        return client.search_runs([experiment.experiment_id], order_by=["start_time"]) if experiment else []

    return runs


def _words(words, store):
    tracking = [f"tracking.uri={store.uri}", f"tracking.experiment={store.experiment}"] if store else []
    if words and words[0] in ("ui", "upload", "report"):
        return [*map(str, words), *tracking]
    untracked = [] if any(str(word).startswith("tracking.") for word in words) else ["tracking.enabled=false"]
    plain = [] if any(str(word).startswith("pictures=") for word in words) else ["pictures=false"]
    return [*map(str, words), *(tracking or untracked), *plain, "--config-dir", str(TOYS)]


@pytest.fixture
def cli(here, capsys, monkeypatch, _warm):
    """The command line, in this process, with the toy plugins. It tracks and draws only if it is asked to."""
    from pipeline.cli.main import main

    def forget():
        _warm.uploader.try_again()
        _warm.uploader._told.clear()
        _warm.uploader.logged = 0

    monkeypatch.setattr("pipeline.cli.terminal.Uploader", lambda warn: _warm.uploader)
    monkeypatch.setattr("pipeline.runs.single._uploader", lambda *owner: _warm.uploader)
    monkeypatch.setattr(_warm.uploader, "close", lambda: None)
    monkeypatch.setattr("pipeline.sweeps.launchers.Lane", lambda: _warm.lane)
    monkeypatch.setattr("pipeline.sweeps.launchers.Serial.close", lambda self: None)

    def call(*words, store=None):
        forget()
        status = main(_words(words, store))
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return call


@pytest.fixture
def spawn(here):
    """The command line as a process of its own."""
    processes = []

    def start(*words, store=None):
        command = [sys.executable, "-m", "pipeline", *_words(words, store)]
        environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        processes.append(subprocess.Popen(command, env=environment, text=True, process_group=0, **pipes))
        return processes[-1]

    yield start
    for process in processes:
        process.terminate()
        process.communicate()


@pytest.fixture(scope="session")
def wait_for():
    def wait(condition):
        deadline = time.monotonic() + 300
        while not condition():
            assert time.monotonic() < deadline, "it never happened"
            time.sleep(0.05)

    return wait


@pytest.fixture(scope="session")
def last_sweep():
    from pipeline.records import find_sweeps, read_sweep

    return lambda: read_sweep(find_sweeps()[0])


@pytest.fixture(scope="session")
def empty_store(tmp_path_factory):
    """Puts one at a path. To build its tables anew takes seconds."""
    from pipeline.tracking.client import writing

    with writing(f"sqlite:///{(template := tmp_path_factory.mktemp('empty') / 'mlflow.db')}"):
        pass

    def place(file):
        file.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(template, file)

    return place
