"""A built wheel, used from an empty folder."""

import contextlib
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from hatchling.build import build_wheel

from pipeline import kernel_cache
from pipeline.records import find_sweeps, read_sweep

ROOT = Path(__file__).parents[2]
NOTEBOOK = ROOT / "examples" / "notebook.py"
DRIVER = """
import runpy, sys, pipeline
assert pipeline.__file__.startswith(sys.argv[2]), pipeline.__file__
report = runpy.run_path(sys.argv[1], run_name="__main__")["report"]
assert "Ranking" in report._repr_html_() and len(report.to_dataframe()) == 5
assert pipeline.solve(pipeline.generate("problem=file", "problem.path=sample:bakery.mps")).status == "optimal"
"""
SOLVES = """
import sys, pipeline
from numba.core.event import install_recorder
with install_recorder("numba:compile") as compiled:
    for words in ("pde problem.nc=3", "tomo problem.q=16", "sparco problem.id=601", "qap problem.n=3"):
        qp = pipeline.generate(*f"problem={words}".split())
        result = pipeline.solve(qp, crossover=qp.is_linear, max_iter=50 if qp.m else 1)
        assert result.status == ("optimal" if qp.m else "max_iter"), result
assert pipeline.__file__.startswith(sys.argv[1]), pipeline.__file__
print({event.data["dispatcher"].__name__ for _, event in compiled.buffer})
"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """It starts with the clone's compiled kernels, which fit any copy of their sources."""
    folder = tmp_path_factory.mktemp("wheel")
    with contextlib.chdir(ROOT), zipfile.ZipFile(folder / build_wheel(str(folder))) as wheel:
        wheel.extractall(folder / "site")
    for root in filter(Path.is_dir, kernel_cache.roots()):
        shutil.copytree(root, folder / "site" / "pipeline" / "__pycache__" / "kernels", dirs_exist_ok=True)
    return folder / "site"


def python(folder, paths, *words):
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    environment |= {"PYTHONPATH": os.pathsep.join(map(str, paths)), "XDG_CACHE_HOME": str(folder)}
    shown = subprocess.run([sys.executable, *words], cwd=folder, env=environment, capture_output=True, text=True)
    assert shown.returncode == 0, shown.stderr
    return shown


def test_after_compile_a_read_only_wheel_solves_without_compiling(site, tmp_path):
    python(tmp_path, [site], "-m", "pipeline", "compile")
    shown = python(tmp_path, [ROOT / "tests/pipeline/simulated/read_only", site], "-c", SOLVES, site)
    assert (shown.stdout, shown.stderr) == ("set()\n", "")


def test_the_notebook_runs_from_a_wheel(site, tmp_path, empty_store):
    assert len(NOTEBOOK.read_text("utf-8").splitlines()) < 40
    empty_store(tmp_path / "outputs" / "mlflow.db")
    shown = python(tmp_path, [site], "-c", DRIVER, NOTEBOOK, site)
    assert "Best by solve time" in shown.stdout or "No winner by solve time" in shown.stdout  # the clock decides
    runs = read_sweep(find_sweeps(tmp_path / "outputs" / "sweeps")[0]).runs()
    assert [run.status for run in runs] == ["optimal"] * 5 and all(run.mlflow_run_id for run in runs)
    assert max(run.objective for run in runs) / min(run.objective for run in runs) < 1 + 1e-5
    assert runs[0].settings["precond"]["_target_"] == "__main__.Mine" and runs[0].preconditioner_applications
