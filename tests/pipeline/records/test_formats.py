import csv
import json
import math

import numpy as np
import pytest

from pipeline import InputError
from pipeline.records import Run, read_run, read_sweep, write_csv
from pipeline.records.files import atomic, write_json

# As written by format 1. These must never be edited: every later version has to read them.
RUN_1 = """{"format_version": 1, "status": "max_iter", "message": "max_iter=1 was reached", "objective": -4.0,
"primal_residual": 0.0, "dual_residual": 0.1, "gap": null, "outer_iterations": 1, "inner_iterations": 3,
"operator_products": 9, "preconditioner_applications": 4, "solve_seconds": 0.01, "mlflow_run_id": null, "id": "0a",
"name": "tol=0.1", "started": "2026-12-20T04:41:02.591+00:00", "ended": "2026-12-20T04:41:04.294+00:00",
"killed": false, "threads": 2, "problem": {"name": "pde", "variables": 2, "rows": 1}, "quality": {"psnr": null},
"details": {}, "warnings": [], "overrides": ["tol=0.1"], "settings": {"tol": 0.1, "stop": null, "problem": {"_name_":
"pde", "_target_": "a.B", "upper": "inf"}}, "inputs": {}, "environment": {}, "tracking": null, "job": {"sweep": "0b",
"number": 0, "name": "tol=0.1", "key": "0c", "varied": {"tol": 0.1}, "repeat": 0, "trial": null}, "rerun_of": null,
"copy_of": null, "files": [], "history": [{"iteration": 0, "mu": null}]}"""
SWEEP_1 = """{"format_version": 1, "id": "0b", "name": "sweep over tol", "status": "interrupted", "mlflow_run_id": null,
"started": "2026-12-20T04:41:02.000+00:00", "ended": "", "study": null, "overrides": ["tol=0.1,0.2"], "key": "0d",
"varies": ["tol"], "search": null, "environment": {}, "tracking": null, "jobs": [{"number": 0, "name": "tol=0.1", "key":
"0c", "varied": {"tol": 0.1}, "repeat": 0, "trial": null}, {"number": 1, "name": "tol=0.2", "key": "0e", "varied":
{"tol": 0.2}, "repeat": 0, "trial": null}]}"""


def test_format_1_stays_readable(tmp_path):
    (tmp_path / "0").mkdir()
    (tmp_path / "0" / "result.json").write_text(RUN_1)
    (tmp_path / "sweep.json").write_text(SWEEP_1)
    sweep = read_sweep(tmp_path)
    (run,) = sweep.runs()
    assert [job.varied for job in sweep.jobs] == [{"tol": 0.1}, {"tol": 0.2}]
    assert run.params == {"tol": 0.1, "stop": None, "problem": "pde", "problem.upper": "inf"}
    assert run.finished and not run.solved and run.varied == {"tol": 0.1}
    assert all(map(math.isnan, (run.gap, run.quality["psnr"], run.history[0]["mu"])))
    assert run.to_record().items() >= json.loads(RUN_1).items()


def test_added_keys_are_ignored_and_a_newer_format_is_refused(tmp_path):
    write_json(tmp_path / "result.json", json.loads(RUN_1) | {"novelty": 1})
    assert read_run(tmp_path).status == "max_iter"
    write_json(tmp_path / "result.json", json.loads(RUN_1) | {"format_version": 2})
    with pytest.raises(InputError, match="newer version"):
        read_run(tmp_path)


@pytest.mark.parametrize("text", ["", "[1]", '{"status": "optimal"}', RUN_1[:99]])
def test_another_file_is_refused(tmp_path, text):
    (tmp_path / "result.json").write_text(text)
    with pytest.raises(InputError, match=r"result\.json"):
        read_run(tmp_path)


def test_the_json_is_strict(tmp_path):
    run = Run(gap=np.inf, details={"a": np.float32("nan"), "b": np.arange(2)}, settings={"lower": -np.inf})
    write_json(tmp_path / "result.json", run.to_record())
    record = json.loads((tmp_path / "result.json").read_text(), parse_constant=pytest.fail)
    assert (record["gap"], record["details"], record["settings"]) == (None, {"a": None, "b": [0, 1]}, {"lower": "-inf"})


def test_a_failed_write_keeps_the_old_file(tmp_path):
    (tmp_path / "file").write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic(tmp_path / "file") as file:
        file.write("new")
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_text_in_a_table_is_no_formula(tmp_path):
    write_csv(tmp_path / "table.csv", [{"name": "=1+1", "value": -1.5}, {"name": 'a,"b"', "other": math.nan}])
    rows = list(csv.reader((tmp_path / "table.csv").read_text().splitlines()))
    assert rows == [["name", "value", "other"], ["'=1+1", "-1.5", ""], ['a,"b"', "", ""]]
