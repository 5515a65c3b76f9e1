"""The files and folders that the manual takes for granted, and what makes it quick to follow."""

import contextlib
import gc
from functools import cache

import numpy as np
import pytest
import scipy.io
import tifffile
from PIL import Image

import pipeline
import problems
from pipeline.listing import _pairings
from pipeline.sweeps.worker import work
from pipeline.tracking.writer import handle
from tests.docs.pages import ROOT

PLAN = "Maximize\n x + 2 y\nSubject To\n x + y <= 4.5\nGeneral\n x\nEnd\n"

known_pairings = cache(lambda *choice: list(_pairings(*choice)))


@pytest.fixture(autouse=True)
def _search_once(monkeypatch):
    """Several pages list every choice, and the search for its partners takes seconds."""
    monkeypatch.setattr("pipeline.listing._pairings", known_pairings)


@pytest.fixture
def one_process(monkeypatch, tmp_path_factory):
    """Jobs are solved and logged in this process, to one store. A new process or store would take seconds."""

    monkeypatch.setattr(
        "pipeline.sweeps.lane.Lane._solve", lambda lane, ticket, *where: work(ticket, lambda stage: None)
    )
    monkeypatch.setattr("pipeline.tracking.uploader.Uploader.start", lambda uploader: None)
    monkeypatch.setattr("pipeline.tracking.uploader.Uploader._ask", lambda uploader, request, store: handle(request))
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"sqlite:///{tmp_path_factory.getbasetemp() / 'manual.db'}")
    gc.disable()  # with so many libraries loaded, collecting takes a good part of the time
    yield
    gc.enable()


@pytest.fixture
def no_pictures(monkeypatch):
    """Drawing costs more than solving, and has its own tests."""
    monkeypatch.setattr("pipeline.reports.page.CHARTS", ())
    monkeypatch.setattr("pipeline.reports.page.REPLAY_CHARTS", ())
    for name in ("draw_panels", "draw_convergence"):
        monkeypatch.setattr(f"pipeline.runs.plots.{name}", lambda path, *content: path.touch())


@pytest.fixture(scope="session")
def inputs(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("inputs"), np.random.default_rng(0)
    with contextlib.chdir(folder):
        for name in ("docs", "models", "my models", "DIR/netlib", "DIR/maros_meszaros"):
            (folder / name).mkdir(parents=True)
        (folder / "examples").symlink_to(ROOT / "examples")

        lp = pipeline.QP([1, 2, 3], A=[[1, 1, 1], [1, -1, 0]], row_lower=[1, 0], row_upper=[1, 0.5], lower=0)
        for name in ("afiro.mps", "afiro.mps.gz", "models/a.mps", "models/b.mps"):
            problems.write(lp, name)
        (folder / "my models" / "plan (2).lp").write_text(PLAN)
        for name in ("adlittle", "stocfor1"):  # of a study, only the first and the last job run
            problems.write(lp, f"DIR/netlib/{name}.mps.gz")
        for name in ("AUG3DCQP", "CVXQP3_S"):
            arrays = {"c": lp.c, "Q": np.eye(3), "A": np.ones((1, 3)), "row_lower": 1, "row_upper": 1, "lower": 0}
            scipy.io.savemat(f"DIR/maros_meszaros/{name}.mat", arrays)

        scipy.io.savemat("data.mat", {"A": rng.standard_normal((10, 20)), "b": rng.standard_normal(10)})
        scan = {"m": rng.random((2, 12, 10)), "theta": np.arange(10) * 18.0, "C": [[1.5, 8.5], [0.5, 12.0]]}
        scipy.io.savemat("scan.mat", scan | {"A": np.tri(120, 16)})
        for name in ("low.tif", "high.tif"):
            tifffile.imwrite(name, rng.random((12, 180)))
        Image.fromarray(np.tri(8, dtype=np.uint8) * 200).save("scan.png")
        (folder / "train.svm").write_text("+1 1:4 2:1\n-1 1:-3\n+1 1:2 2:-1\n-1 1:1 2:2\n")
    return folder
