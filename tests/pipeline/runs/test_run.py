import csv
import subprocess
from pathlib import Path

import numpy as np
import pytest
import scipy.io

import pipeline
from pipeline.config.catalogue import Catalogue
from pipeline.records import read_run
from pipeline.runs import provenance
from pipeline.runs.artifacts import save_named


@pytest.fixture
def run(here, toys):
    return lambda *words: pipeline.run(
        "problem=toy", "tracking.enabled=false", "pictures=false", *words, config_dir=toys
    )


def test_the_result_is_what_the_folder_holds(run, capsys):
    result = run("problem.shift=0.3")
    record, solution = read_run(result.run_dir), np.load(result.run_dir / "solution.npz")
    np.testing.assert_allclose(result.x, [0.3, 1, 0], atol=1e-6)
    for name in "xyz":
        np.testing.assert_array_equal(solution[name], getattr(result, name))
    np.testing.assert_array_equal(np.load(result.run_dir / "doubled.npy"), 2 * result.x)
    assert (record.history, record.settings) == (result.history, result.settings)
    assert record.quality["first"] == result.quality["first"] == result.x[0]
    assert result.mlflow_run_id is None and capsys.readouterr() == ("", "")


def test_it_is_logged_with_odd_names_and_without_nan(cli, toys, store, logged):
    tracking = (f"tracking.uri={store.uri}", f"tracking.experiment={store.experiment}")
    result = pipeline.run("problem=toy", *tracking, config_dir=toys)
    (tracked,) = logged(store)
    assert tracked.info.run_id == result.mlflow_run_id
    assert {key for key in tracked.data.metrics if "quality" in key} == {"quality/first", "quality/odd/_/name _dB_"}


def test_a_plugins_exception_is_a_status_and_bad_input_an_error(run):
    result = run("stop=fated", "stop.fate=raise")
    assert (result.status, result.outer_iterations, result.x.size) == ("error", 1, 0)
    with pytest.raises(pipeline.InputError, match="tol"):
        run("tol=2")


@pytest.mark.parametrize(("fate", "warning"), [("misread", "no such field"), ("warn", "a library grumbles")])
def test_trouble_beside_the_solve_is_a_warning_on_record(run, fate, warning):
    record = read_run(run(f"problem.fate={fate}").run_dir)
    assert record.status == "optimal" and warning in record.warnings[0]


def test_a_readers_warning_is_on_record_and_reaches_the_caller(run):
    Path("model.mps").write_text("NAME\nROWS\n N c\nCOLUMNS\n x c 1\nBOUNDS\n LO A x 1\n LO B x 2\nENDATA\n")
    with pytest.warns(UserWarning, match="BOUNDS"):
        result = run("problem=file", "problem.path=model.mps")
    assert "BOUNDS" in read_run(result.run_dir).warnings[0]


def test_a_reused_folder_loses_nothing(run):
    Path("notes.txt").write_text("mine")
    run("hydra.run.dir=.", "problem.shift=0.1", "pictures=true")
    before = sorted(Path().rglob("*"))
    with pytest.raises(pipeline.InputError):
        run("hydra.run.dir=.", "problem.fate=nonconvex")
    assert sorted(Path().rglob("*")) == before
    run("hydra.run.dir=.", "problem.fate=raise")
    assert read_run("earlier/1").params["problem.shift"] == 0.1 and Path("earlier/1/point.png").exists()
    assert not Path("point.png").exists() and "notes.txt" not in read_run(".").files and Path("notes.txt").exists()


def test_a_certificate_is_saved(run):
    Path("model.lp").write_text("min\n x + y\nst\n a: x + y >= 2\n b: x + y <= 1\nend\n")
    result = run("problem=file", "problem.path=model.lp")
    assert result.status == "infeasible"
    np.testing.assert_array_equal(np.load(result.run_dir / "solution.npz")["certificate_y"], result.certificate["y"])


def test_the_solution_is_saved_beside_its_names(tmp_path):
    qp = pipeline.QP([1, 2], A=[[1, 1]], row_lower=2, lower=0, variable_names=["=1+1", 'é,"b'], row_names=["@sum"])
    result = pipeline.solve(qp)
    variables, rows = (
        list(csv.reader((tmp_path / name).read_text("utf-8").splitlines())) for name in save_named(tmp_path, result, qp)
    )
    assert [row[0] for row in variables + rows] == ["name", "'=1+1", 'é,"b', "name", "'@sum"]
    assert [float(row[1]) for row in variables[1:]] == list(result.x)
    assert list(map(float, rows[1][1:])) == pytest.approx([2, 1], abs=1e-6)


def test_a_key_turns_pictures_off(run):
    drawn = [sorted(file.name for file in run(f"pictures={wanted}").run_dir.glob("*.png")) for wanted in (True, False)]
    assert drawn == [["convergence.png", "point.png"], []]


def test_diagnostics_are_saved(run):
    result = run("krylov=cg", "diagnostics.indicators=true", "diagnostics.dump=true", "diagnostics.iterations=1")
    files = {Path(name).stem: result.run_dir / name for name in read_run(result.run_dir).files if "/" in name}
    assert files.keys() == result.diagnostics.keys() and {file.suffix for file in files.values()} == {".csv", ".mtx"}
    for stem, content in result.diagnostics.items():
        if isinstance(content, dict):
            rows = list(csv.DictReader(files[stem].read_text().splitlines()))
            assert list(rows[0]) == list(content) and len(rows) == len(next(iter(content.values())))
        else:
            assert abs(scipy.io.mmread(files[stem]).reshape(content.shape) - content).max() == 0


def test_the_commit_is_that_of_the_code_not_of_the_users_folder(run):
    subprocess.run(["git", "init", "-q"], check=True)
    head = subprocess.run(["git", "-C", provenance.ROOT, "rev-parse", "HEAD"], capture_output=True, text=True)
    provenance._commit.cache_clear()
    assert read_run(run().run_dir).environment["commit"] == (head.stdout.strip() or None)


def test_the_code_digest_follows_a_plugins_source(tmp_path):
    (tmp_path / "stop").mkdir()
    (tmp_path / "stop" / "mine.yaml").write_text("_target_: package.rules.Mine")
    (tmp_path / "package").mkdir()
    digests = []
    for name, text in (("rules.py", "a = 1"), ("notes.md", "none"), ("rules.py", "a = 22")):
        (tmp_path / "package" / name).write_text(text)
        digests.append(provenance.code_digest(Catalogue.of(tmp_path)))
    assert digests[0] == digests[1] != digests[2]
