"""The notebook example and the README's model, from a built wheel and an empty folder."""

import contextlib
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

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


def unpacked_wheel(folder):
    """With the clone's compiled kernels, which fit any copy of their sources."""
    with contextlib.chdir(ROOT), zipfile.ZipFile(folder / build_wheel(str(folder))) as wheel:
        wheel.extractall(site := folder / "site")
    for root in filter(Path.is_dir, kernel_cache.roots()):
        shutil.copytree(root, site / "pipeline" / "__pycache__" / "kernels", dirs_exist_ok=True)
    return site


def test_the_notebook_runs_from_a_wheel(tmp_path, empty_store):
    assert len(NOTEBOOK.read_text("utf-8").splitlines()) < 40
    site = unpacked_wheel(tmp_path)
    empty_store(tmp_path / "outputs" / "mlflow.db")
    command, environment = [sys.executable, "-c", DRIVER, NOTEBOOK, site], os.environ | {"PYTHONPATH": str(site)}
    shown = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert shown.returncode == 0, shown.stderr
    assert "Best by solve time" in shown.stdout or "No winner by solve time" in shown.stdout  # the clock decides
    runs = read_sweep(find_sweeps(tmp_path / "outputs" / "sweeps")[0]).runs()
    assert [run.status for run in runs] == ["optimal"] * 5 and all(run.mlflow_run_id for run in runs)
    assert max(run.objective for run in runs) / min(run.objective for run in runs) < 1 + 1e-5
    assert runs[0].settings["precond"]["_target_"] == "__main__.Mine" and runs[0].preconditioner_applications
