import base64
import csv
import math
import shutil
import subprocess
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest

from pipeline import InputError
from pipeline.config.overrides import quote
from pipeline.records import read_sweep
from pipeline.reports import page
from pipeline.reports.command import main


class Page(HTMLParser):
    def __init__(self, folder):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed((folder / "report.html").read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data

    def embedded(self, tag, link, name):
        found = [own for kind, own in self.tags if kind == tag]
        return {own[name]: base64.b64decode(own[link].partition(",")[2]) for own in found}


def rows(file):
    return list(csv.DictReader(file.read_text(encoding="utf-8").splitlines()))


@pytest.fixture
def undrawn(monkeypatch):
    """The figures are built but not rendered, which is most of a report's cost."""
    monkeypatch.setattr(page.Chart, "render", lambda self, form: b"")


@pytest.mark.filterwarnings("error")
def test_the_page_is_whole_and_names_stay_text(job, saved):
    model, option = r"=$\frac{$ <i>&模型.mps", "_mine"
    runs = [
        job([f"problem.path={quote(path)}", f"{option}={quote(value)}", f"seed={seed}"], 1 + seed + size, size=size)
        for path, size in ((model, 10), ("plain.mps", 20))
        for value in ("<script>", "$x^$")
        for seed in (0, 1)
    ]
    runs[0].history[1] |= {"gap": math.nan, "primal_residual": math.inf, "dual_residual": 0.0}
    runs.append(job(["problem.path=plain.mps", f"{option}=odd"], 0.0, "skipped"))
    runs[-1].message = "<img src=x> does not pair"
    folder = saved(runs, study="mine") / "report"
    assert main([]) == 0

    html = Page(folder)
    assert {"script", "link", "iframe"}.isdisjoint(tag for tag, _ in html.tags)
    assert all(own[key].startswith("data:") for _, own in html.tags for key in own.keys() & {"src", "href"})
    assert all(text in html.text for text in (model, "_mine=<script>", "1 skipped", runs[-1].message))

    files = {file.name: file.read_bytes() for file in folder.iterdir() if file.suffix != ".html"}
    assert html.embedded("a", "href", "download") == files
    assert [content[:4] for name, content in files.items() if name.endswith(".pdf")] == [b"%PDF"] * 5
    assert rows(folder / "instances.csv")[0]["instance"] == "'" + model
    assert r"\_mine=\$x\textasciicircum{}\$" in files["ranking.tex"].decode()

    figures = html.embedded("img", "src", "alt")
    assert len(figures) == 5
    texts = {title: set(ElementTree.fromstring(svg).itertext()) for title, svg in figures.items()}
    assert all({"_mine=<script>", "_mine=$x^$"} <= own for own in texts.values())
    assert model in texts["Convergence"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("statuses", "headline"),
    [
        (["optimal"], "Only one solver ran"),
        (["skipped"], "No solver is best"),
        (["numerical_error", "skipped"], "No solver is best"),
    ],
)
def test_sweeps_with_little_to_compare(job, saved, undrawn, statuses, headline):
    runs = [job(f"stop=rule{place}", 0.0, status) for place, status in enumerate(statuses)]
    for row in runs[0].history:
        row["primal_residual"] = math.nan
    folder = saved(runs)
    assert main([str(folder)]) == 0
    assert headline in Page(folder / "report").text
    assert [row["status"] for row in rows(folder / "report" / "jobs.csv")] == statuses


@pytest.mark.filterwarnings("error")
def test_figures_that_are_nan(job, saved, undrawn):
    runs = [job(f"problem.n={n} stop={name}", size=n) for n in (1, 2) for name in "ab"]
    for run in runs[:3]:
        run.solve_seconds, run.history = math.nan, [dict.fromkeys(row, math.nan) for row in run.history]
    folder = saved(runs) / "report"
    main([])
    assert "nan" not in Page(folder).text.split()
    assert [row["solver"] for row in rows(folder / "ranking.csv")] == ["stop=b", "stop=a"]


def test_long_tables_are_cut_on_the_page_only(job, saved, undrawn, monkeypatch):
    monkeypatch.setattr(page, "MOST_ROWS", 2)
    folder = saved([job(f"stop.eps={eps}", eps) for eps in range(1, 11)]) / "report"
    main([])
    assert "the first 2 of 10 rows" in Page(folder).text
    assert len(rows(folder / "ranking.csv")) == 10


def test_options_and_several_folders(job, saved, undrawn, tmp_path):
    quick = saved([job("stop=a stop.tol=1e-6", 1, inner_iterations=90, sweep="one")], "one")
    lean = saved([job("stop=b", 2, inner_iterations=45, sweep="two")], "two")
    main([str(lean), str(quick / "0"), "--by", "inner_iterations", "--baseline", "stop.tol=1e-6", "-o", "out"])
    assert [row["solver"] for row in rows(tmp_path / "out" / "ranking.csv")] == ["stop=b", "stop=a stop.tol=1e-06"]
    assert float(rows(tmp_path / "out" / "savings.csv")[0]["saved %: inner"]) == pytest.approx(50)


def test_a_new_report_leaves_nothing_of_the_old_one(job, saved, undrawn, tmp_path):
    main([str(saved([job("stop=a", 1, "skipped")], "before")), "-o", "out"])
    (tmp_path / "out" / "failures.csv").rename(tmp_path / "out" / "mine.csv")
    main([str(saved([job("stop=a", history=[])], "after")), "-o", "out"])
    assert {file.stem for file in (tmp_path / "out").iterdir()} == {"report", "ranking", "solvers", "jobs", "mine"}


def test_a_search_is_ranked_by_what_it_minimized(job, saved, undrawn, capsys):
    runs = [job("stop.eps=1", 1, operator_products=9), job("stop.eps=2", 2, operator_products=5)]
    folder = saved(runs, search={"minimize": "operator_products", "best": None})
    main([])
    assert "Best by operator products: stop.eps=2" in Page(folder / "report").text


def test_a_damaged_record_and_a_lost_store_cost_no_report(job, saved, undrawn, tmp_path, capsys):
    tracking = {"uri": f"sqlite:///{tmp_path}/gone.db", "experiment": "pipeline"}
    folder = saved([job("stop=a"), job("stop=b")], tracking=tracking, mlflow_run_id="0")
    (folder / "1" / "result.json").write_text("{")
    assert main([]) == 0
    assert "Only 1 of the sweep's 2 jobs" in Page(folder / "report").text
    warnings = capsys.readouterr().err
    assert "not valid JSON" in warnings
    assert "not attached" in warnings


@pytest.mark.parametrize(
    ("argv", "message"),
    [
        (["absent"], "there is no folder absent"),
        (["outputs"], "not the folder of a sweep"),
        ([], "has a result yet"),
        (["outputs", "--filter", ""], "not both"),
        (["tracking.uri=x.db"], "go with --filter"),
        (["--filter", ""], "no MLflow store"),
        (["--by", "luck"], "invalid choice"),
        (["--baseline", "residual"], "write key=value"),
        (["--baseline", "stop=a,b"], "write key=value"),
        (["-o", "outputs/sweeps/sweep/sweep.json"], "must be a folder"),
    ],
)
def test_bad_input(saved, argv, message):
    saved([])
    with pytest.raises(InputError, match=message):
        main(argv)


def test_a_real_study_and_its_store(cli, store, here, undrawn):
    """The page reaches the parent run, and a filter finds the same figures as the folder."""
    from pipeline.tracking.client import connect

    cli(
        "-m",
        "study=gmres_banded",
        "study.guesses=null",
        "problem.n=20",
        "problem.k=2",
        "hydra.sweep.dir=s",
        "threads=1",
        store=store,
    )
    assert main(["s"]) == 0
    sweep = read_sweep("s")
    assert "report.html" in [file.path for file in connect(store.uri).list_artifacts(sweep.mlflow_run_id)]
    assert "None of the paper's instances" in Page(here / "s" / "report").text

    tracking = [f"tracking.uri={store.uri}", f"tracking.experiment={store.experiment}"]
    assert main(["--filter", "params.system = 'condensed'", "-o", "found", *tracking]) == 0
    assert [int(row["inner"]) for row in rows(here / "found" / "jobs.csv")] == [sweep.runs()[1].inner_iterations]
    with pytest.raises(InputError, match="passes the filter"):
        main(["--filter", "params.system = 'other'", *tracking])


def test_uncounted_factorizations_the_time_split_and_the_whole_command(job, saved, undrawn, capsys, tmp_path):
    split = {"seconds.factorization": 3.0, "seconds.other": 1.0, "krylov.factorizations": 9}
    runs = [job("krylov=direct", 4.0, operator_products=5, details=split), job("krylov=cg")]
    environment = {"cwd": str(tmp_path), "config_dirs": [str(tmp_path / "my plugins")]}
    folder = saved(runs, overrides=["krylov=direct,cg"], environment=environment) / "report"
    main([])
    assert "not counted" not in capsys.readouterr().out
    main(["--by", "operator_products"])
    assert "Factorizations are not counted among the operator products" in capsys.readouterr().out
    assert "python -m pipeline -m --config-dir 'my plugins' krylov=direct,cg" in Page(folder).text
    [row] = rows(folder / "phases.csv")
    assert [float(value) for value in list(row.values())[1:]] == [1, 4, 0, 0, 75, 0, 0, 25]


@pytest.mark.skipif(not shutil.which("chromium"), reason="it needs a browser")
def test_each_instance_fits_a_laptops_screen(job, saved, undrawn, tmp_path):
    solvers = [f"precond=augmented_lagrangian stop=baryamureeba_steihaug_{k} stop.tolerance=1e-{k}" for k in range(8)]
    runs = [job(f"problem.path=model_{k}.mps.gz {solver}", 1234.5) for k in range(30) for solver in solvers]
    folder = saved(runs) / "report"
    main([])
    probe = """<script>const frame = document.querySelector("#instances-table .frame");
        document.title = `hidden ${frame.scrollWidth - frame.clientWidth} ${frame.scrollHeight - frame.clientHeight}`
    </script>"""
    html = (folder / "report.html").read_text("utf-8").replace("Content-Security-Policy", "")
    (file := tmp_path / "probed.html").write_text(html + probe, "utf-8")
    flags = ["--headless", "--no-sandbox", "--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    command = ["chromium", *flags, f"--user-data-dir={tmp_path}/profile", "--window-size=1366,768", "--dump-dom", file]
    assert "<title>hidden 0 0</title>" in subprocess.run(command, capture_output=True, text=True).stdout
