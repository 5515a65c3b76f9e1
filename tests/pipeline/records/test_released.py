"""Runs, a sweep and their store as the first release wrote them, in a folder that is no more: see make_released.sh."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from mlflow.exceptions import MlflowException

from pipeline.records import read_run
from pipeline.tracking.client import connect
from pipeline.tracking.query import search_runs
from pipeline.tracking.store import Store


@pytest.fixture
def released(here):
    subprocess.run(["tar", "-xJf", Path(__file__).with_name("released.tar.xz")], check=True)
    try:
        connect(Store.at().uri)
    except MlflowException:  # a later MLflow asks for its own migration
        subprocess.run([sys.executable, "-m", "mlflow", "db", "upgrade", Store.at().uri], check=True)


def test_they_are_read_reported_resumed_and_rerun(released, cli, logged, last_sweep, monkeypatch):
    sweep, singles = last_sweep(), sorted(Path("outputs/runs").iterdir())
    runs = [*map(read_run, singles), *sweep.runs()]
    assert [run.status for run in runs] == [*["optimal"] * 4, "skipped", "optimal"]
    np.testing.assert_allclose(np.load(singles[1] / "solution.npz")["x"], [1.5, 0.5], atol=1e-6)
    assert {run.id for run in search_runs(Store.at())} == {run.id for run in runs}

    monkeypatch.setattr("pipeline.reports.page.CHARTS", ())
    shown = cli("report")
    assert (shown.status, shown.err) == (0, "") and "attached to run" in shown.out
    assert cli("upload").out.split()[:2] == ["logged", "0"] and len(logged(Store.at())) == 7

    for original in (runs[0], runs[1], runs[5]):
        assert cli("rerun", original.mlflow_run_id, "hydra.run.dir=again").status == 0
        again = read_run("again")
        assert again.rerun_of == original.id and again.objective == pytest.approx(original.objective, rel=1e-6)

    # The code has changed since, so no result may be taken over.
    assert cli("-m", *sweep.overrides, "resume=true", "tracking.enabled=true").status == 0
    assert [(run.status, run.copy_of) for run in last_sweep().runs()] == [(run.status, None) for run in runs[2:]]
    assert [run.id for run in sweep.runs()] == [run.id for run in runs[2:]] and len(logged(Store.at())) == 12
    assert not Path(sweep.environment["cwd"]).exists()
