import subprocess
import sys

from pipeline.imports import preload


def test_a_deferred_package_runs_once_at_the_first_use_of_a_name(tmp_path, monkeypatch):
    (tmp_path / "wide").mkdir()
    (tmp_path / "wide" / "__init__.py").write_text("from wide.small import runs\nruns.append(1)\nanswer = 42")
    (tmp_path / "wide" / "small.py").write_text("runs = []")
    (tmp_path / "narrow.py").write_text("import wide\nfrom wide.small import runs")
    monkeypatch.syspath_prepend(tmp_path)
    finders = list(sys.meta_path)
    narrow = preload("narrow", ["wide"])
    assert narrow.runs == [] and sys.meta_path == finders
    assert narrow.wide.answer == 42 and not hasattr(narrow.wide, "absent") and narrow.runs == [1]


def test_the_writer_logs_even_if_mlflow_cannot_be_imported_the_quick_way(cli, store, logged):
    cli("problem=toy", "hydra.run.dir=run")
    request = {"kind": "run", "folder": "run", "uri": store.uri, "tracking": store.to_record(), "again": False}
    code = (
        "from pipeline.tracking import writer\n"
        "writer.OPTIONAL += ('alembic',)\n"
        f"writer.load_mlflow()\nprint(writer.handle({request})['id'])"
    )
    shown = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert [run.info.run_id for run in logged(store)] == shown.split()
