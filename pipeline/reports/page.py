"""Write the page, and each of its tables and figures as files beside it. The page also holds a copy of them all."""

import base64
import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from pipeline.cli.terminal import count, tally
from pipeline.records.files import atomic
from pipeline.reports import charts, replayed, summaries
from pipeline.reports.comparison import Comparison
from pipeline.reports.conclusion import Conclusion
from pipeline.reports.plotting import COLOURS, Chart, styled
from pipeline.reports.published import beside_paper
from pipeline.reports.roles import Group
from pipeline.reports.table import Table
from pipeline.reports.text import legible, listed
from pipeline.tracking.layout import offered_by

PAGE = "report.html"
MOST_ROWS = 200
"""Of a table on the page. Its files have them all."""
TYPES = {"csv": "text/csv", "tex": "application/x-tex", "pdf": "application/pdf", "svg": "image/svg+xml"}
CHARTS = (charts.profiles, charts.convergence, charts.inner_iterations, charts.scaling, charts.spread)
REPLAY_CHARTS = (replayed.by_iteration, charts.profiles, charts.scaling, charts.spread)
TABLES = (
    summaries.ranking,
    summaries.savings,
    summaries.instances,
    summaries.quality,
    summaries.phases,
    summaries.spread,
    summaries.failures,
    summaries.solvers,
    summaries.jobs,
    replayed.totals,
    replayed.solves,
)


@dataclass
class Source:
    """Where the runs came from."""

    title: str
    command: str
    study: str | None = None
    doubts: list[str] = field(default_factory=list)


def write_report(comparison: Comparison, conclusion: Conclusion, source: Source, folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    paper = beside_paper(source.study, comparison)
    measured = [table for make in TABLES if (table := make(comparison)).rows]
    with styled():
        drawn = [chart for draw in (REPLAY_CHARTS if comparison.is_replay else CHARTS) if (chart := draw(comparison))]
        redrawn = paper.charts() if paper else []
    files: dict[str, bytes] = {}
    for table in [*measured, *(own for own in ([*paper.tables, paper.sensitivity] if paper else ()) if own.rows)]:
        files |= _save_table(table, folder)
    for chart in drawn + redrawn:
        files |= _save_chart(chart, folder)

    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.tests["group"] = lambda value: isinstance(value, Group)
    environment.filters |= {"count": count, "legible": legible, "breakable": _breakable}
    html = environment.get_template("page.html").render(
        comparison=comparison,
        conclusion=conclusion,
        source=source,
        paper=paper,
        tables={table.name: table for table in measured},
        charts={chart.name: chart for chart in drawn + redrawn},
        redrawn=[chart.name for chart in redrawn],
        links={name: _link(name, content) for name, content in files.items()},
        colours=dict(zip(comparison.shown, COLOURS, strict=False)),
        statuses=tally(Counter(run.status for run in comparison.runs)),
        provenance=_provenance(comparison),
        most_rows=MOST_ROWS,
    )
    for name in offered_by(folder / PAGE) - files.keys():  # such as the failures of a sweep that has since been resumed
        (folder / name).unlink(missing_ok=True)
    _save(folder / PAGE, html.encode(errors="backslashreplace"))
    return folder / PAGE


def _breakable(text: str) -> Markup:
    """A line may end after each separator within a setting, so that many solvers fit side by side."""
    return Markup("<wbr>").join(re.split(r"(?<=[=_,/])|(?<=[a-z]\.)", text))


def _save_table(table: Table, folder: Path) -> dict[str, bytes]:
    csv, tex = folder / f"{table.name}.csv", folder / f"{table.name}.tex"
    table.write_csv(csv)
    return {csv.name: csv.read_bytes(), tex.name: _save(tex, table.latex().encode())}


def _save_chart(chart: Chart, folder: Path) -> dict[str, bytes]:
    pdf = folder / f"{chart.name}.pdf"
    return {f"{chart.name}.svg": chart.render("svg"), pdf.name: _save(pdf, chart.render("pdf"))}


def _save(path: Path, content: bytes) -> bytes:
    with atomic(path, "wb") as file:
        file.write(content)
    return content


def _link(name: str, content: bytes) -> str:
    return f"data:{TYPES[name.rpartition('.')[2]]};base64,{base64.b64encode(content).decode()}"


def _provenance(comparison: Comparison) -> dict[str, str]:
    runs = comparison.runs
    environments = [run.environment for run in runs]
    facts = {
        "started": [min(run.started for run in runs)[:16].replace("T", " ") + " UTC"],
        "machine": [f"{own['host']} ({own.get('platform')})" for own in environments if own.get("host")],
        "threads": [str(run.threads) for run in runs if run.threads],
        "commit": [
            own["commit"][:10] + " with edits" * bool(own.get("dirty")) for own in environments if own.get("commit")
        ],
        "versions": [f"{name} {version}" for own in environments for name, version in own.get("versions", {}).items()],
    }
    return {label: listed(list(dict.fromkeys(values)), 12) for label, values in facts.items() if values}
