"""Run the papers' studies, and write their tables into docs/studies.md and one figure into docs/images/."""

import io
import os
import re
import subprocess
import sys
from argparse import Namespace
from pathlib import Path

from PIL import Image

from benchmarks.common import arguments
from pipeline.records import read_sweep
from pipeline.records.files import now
from pipeline.reports import charts
from pipeline.reports.comparison import Comparison
from pipeline.reports.measures import INNER
from pipeline.reports.plotting import styled
from pipeline.reports.published import beside_paper
from pipeline.reports.table import Table
from pipeline.reports.text import markdown

DOCS = Path(__file__).resolve().parents[1] / "docs"
SIZES = {
    "ipcg_tomo": "quick",
    "ipcg_sparco": "quick",
    "ipminres_pde": "quick",
    "natural_netlib": "quick",
    "constraint_qp": "quick",
    "gmres_banded": "paper",
}
"""The paper's size where it takes under two minutes."""
PICTURED = "ipcg_tomo"
TIMES = ("seconds", "time saved %")


def run(study: str, size: str, options: Namespace) -> Comparison:
    """A job that fails still has its row, so the sweep need only have finished."""
    folder = options.output / study
    words = [f"study={study}", f"study.size={size}", f"threads={options.threads}", f"hydra.sweep.dir={folder}"]
    command = [sys.executable, "-m", "pipeline", "-m", *words, "tracking.enabled=false", "resume=true"]
    launched = now()
    subprocess.run(command, env=os.environ | {"PIPELINE_DATA": str(options.data)})
    sweep = read_sweep(folder) if folder.is_dir() else None
    if not (sweep and sweep.status == "finished" and sweep.ended > launched):
        sys.exit(f"{study} did not finish")
    return Comparison(sweep.runs(), INNER)


def untimed(table: Table) -> Table:
    """Counts depend less on the machine than times do. A paper keeps its times only if it has nothing else."""
    counted = any(column.published and column.heading not in TIMES for column in table.columns)
    return table.only(lambda column: column.heading not in TIMES or (column.published and not counted))


def section(study: str, size: str, comparison: Comparison) -> str:
    paper = beside_paper(study, comparison)
    assert paper
    parts = [f"{markdown(paper.citation)}.", f"```\npython -m pipeline -m study={study} study.size={size}\n```"]
    for table in paper.tables:
        parts += [f"**{markdown(table.title)}**", untimed(table).markdown().rstrip()]
    parts.append("\n".join(f"- {markdown(difference)}" for difference in paper.differences))
    return "\n\n".join(parts)


def picture(comparison: Comparison) -> None:
    with styled():
        chart = charts.inner_iterations(comparison)
    assert chart
    chart.figure.set_size_inches(9, 3.4)
    image = Image.open(io.BytesIO(chart.render("png", dpi=130))).convert("RGB")
    image.quantize(128, dither=Image.Dither.NONE).save(DOCS / "images" / "inner-iterations.png", optimize=True)


def main() -> None:
    parser = arguments(__doc__, data=True)
    parser.add_argument("studies", nargs="*", default=list(SIZES), metavar="STUDY", help="default: all")
    parser.add_argument("--paper", action="store_true", help="the papers' sizes for all")
    parser.add_argument("--output", type=Path, default=Path("outputs", "studies"), help="for the sweeps' folders")
    options = parser.parse_args()
    for study in options.studies:
        size = "paper" if options.paper else "quick" if options.quick else SIZES.get(study, "quick")
        comparison, page = run(study, size, options), DOCS / "studies.md"
        before, _, after = re.split(f"<!-- /?{study} -->", page.read_text("utf-8"))
        text = section(study, size, comparison)
        page.write_text(f"{before}<!-- {study} -->\n{text}\n<!-- /{study} -->{after}", "utf-8")
        if study == PICTURED:
            picture(comparison)


if __name__ == "__main__":
    main()
