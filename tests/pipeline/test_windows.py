"""What Windows forbids, simulated on Linux. None of this has run on Windows or on macOS."""

import math
import multiprocessing
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from pipeline import InputError
from pipeline.peers.forked import forked
from pipeline.processes import Child, Died
from pipeline.records.files import write_json
from pipeline.sweeps.cluster import LocalLauncher
from pipeline.tracking.store import Store

HERE = Path(__file__).parent
NO_UTF8 = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}


@pytest.mark.skipif(sys.platform != "linux", reason="the simulation reads /proc")
def test_a_sweep_makes_its_store_and_can_be_interrupted(here, toys, wait_for, last_sweep, logged):
    paths = os.pathsep.join(map(str, (HERE / "simulated" / "windows", HERE.parents[1])))
    words = ["-m", "problem=toy", "stop=fated", "stop.fate=none,hang", "pictures=false", "--config-dir", toys]
    environment = os.environ | NO_UTF8 | {"PYTHONPATH": paths}
    with subprocess.Popen([sys.executable, "-m", "pipeline", *words], env=environment, stderr=subprocess.PIPE) as sweep:
        wait_for(lambda: Path("hanging").exists() or sweep.poll() is not None)
        sweep.send_signal(signal.SIGINT)
        assert (sweep.communicate()[1], sweep.returncode) == (b"", 130)
    solved, stopped = last_sweep().runs()
    assert (solved.status, solved.warnings, stopped.status, stopped.killed) == ("optimal", [], "interrupted", False)
    assert math.isfinite(stopped.objective) and len(logged(Store.at())) == 3


def test_a_child_that_cannot_start_says_why():
    with pytest.raises(Died, match=r"exited with status 1 \(ModuleNotFoundError: No module named 'nowhere'\)"):
        Child("nowhere").receive(60)


def test_a_record_waits_for_a_reader_of_the_old_one(tmp_path, monkeypatch):
    refusals = [PermissionError()] * 2

    def replace(new, old):
        if refusals:
            raise refusals.pop()
        return new.rename(old)

    monkeypatch.setattr(Path, "replace", replace)
    write_json(tmp_path / "a.json", {})
    assert [file.name for file in tmp_path.iterdir()] == ["a.json"] and not refusals


def test_a_store_may_be_on_another_drive(monkeypatch):
    def relpath(path, start):
        raise ValueError("path is on mount 'D:', start on mount 'C:'")

    monkeypatch.setattr(os.path, "relpath", relpath)
    assert Store.at("D:/runs/mlflow.db").to_record(Path("run"))["uri"].endswith("mlflow.db")


def test_what_needs_fork_or_signals_is_refused(monkeypatch):
    monkeypatch.setattr(multiprocessing, "get_all_start_methods", lambda: ["spawn"])
    with pytest.raises(InputError, match="time_limit cannot take effect"):
        forked(int, 1)
    with monkeypatch.context() as windows, pytest.raises(InputError, match="use hydra/launcher=joblib"):
        windows.setattr(sys, "platform", "win32")
        LocalLauncher({})
