import html
from pathlib import Path

from pipeline.cli import ui
from pipeline.records import Run
from pipeline.tracking.client import connect
from pipeline.tracking.layout import DESCRIPTION, run_entry


def test_the_terminal_the_report_and_mlflow_give_one_advice(cli, store, logged, last_sweep, monkeypatch):
    monkeypatch.setattr("pipeline.reports.page.Chart.render", lambda self, form: b"")
    words = ("-m", "problem.nc=3", "precond=none", "krylov.max_iter=2", "max_iter=2,3")
    printed = cli(*words, store=store).out
    parent, job, _ = logged(store)
    assert (parent.info.status, parent.data.tags["status"]) == ("FAILED", "failed")

    from pipeline import report

    page, details = html.unescape(report().path.read_text("utf-8")), last_sweep().runs()[0].details
    for text in (printed, page, job.data.tags[DESCRIPTION], parent.data.tags[DESCRIPTION]):
        assert details["advice"] in text and f"{details['capped_solves']} of {details['inner_solves']} inner" in text

    client = connect(store.uri)
    assert {"report/ranking.tex", "report/convergence.pdf"} <= {
        file.path for file in client.list_artifacts(parent.info.run_id, "report")
    }
    report(by="outer_iterations", output="elsewhere")
    assert html.unescape(Path(client.download_artifacts(parent.info.run_id, "report.html", ".")).read_text()) == page

    client.set_tag(parent.info.run_id, DESCRIPTION, "my notes")
    cli(*words, "resume=true", store=store)
    assert client.get_run(parent.info.run_id).data.tags[DESCRIPTION] == "my notes"


def test_a_message_stays_text_and_residuals_have_their_logarithms():
    message = "![x](http://host/x) <b>*a* _b_"
    stages = [{"name": "interior", "seconds": 0.12345}, {"name": "polish"}]
    entry = run_entry(Run("error", message, history=[{"gap": 1e-3, "mu": 0.0}], details={"stages": stages}))
    assert entry.tags["details.stages"] == "name=interior seconds=0.123\nname=polish"
    description = entry.tags[DESCRIPTION].removeprefix("**error**: ")
    assert html.unescape(description) == message and not set(description) & set("[]<>*_")
    assert [metric[:2] for metric in entry.metrics if "log10" in metric[0]] == [("convergence/log10_gap", -3)]


def test_ui_names_the_experiment_that_was_meant(cli, write, monkeypatch):
    class Server:
        returncode = None

        def poll(self):
            return None

    write({"outputs/mlflow.db": ""})
    monkeypatch.setattr(ui, "_start", lambda *arguments: Server())
    monkeypatch.setattr(ui, "_stop", lambda server: None)
    monkeypatch.setattr(ui, "_ask", lambda *call, **content: {"experiments": [{"name": "paper"}]})
    shown = cli("ui", "--port", "0", "tracking.experiment=papre")
    assert shown.status == 2 and "Did you mean paper?" in shown.err
