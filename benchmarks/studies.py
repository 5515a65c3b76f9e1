"""Run the papers' studies, and write their verdicts and figures into docs/studies.md and docs/images/."""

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
from pipeline.reports import sensitivity
from pipeline.reports.comparison import Comparison
from pipeline.reports.measures import INNER
from pipeline.reports.plotting import Chart, styled
from pipeline.reports.published import PAPERS, beside_paper
from pipeline.reports.table import Column, Table, Value
from pipeline.reports.text import markdown

DOCS = Path(__file__).resolve().parents[1] / "docs"
STUDIES = sorted(file.stem for file in PAPERS.glob("*.yaml"))
SHORTENED = {"ipcg_tomo": ["study.sizes.paper='32,64,128'"], "ipcg_sparco": ["study.guard=false"]}
"""What leaves out a study's most expensive jobs."""


def run(study: str, output: Path, options: Namespace) -> None:
    """A job that fails still has its row, so the sweep need only have finished."""
    words = [f"study={study}", f"study.size={'quick' if options.quick else 'paper'}", f"threads={options.threads}"]
    words += [] if options.quick or options.whole else SHORTENED.get(study, [])
    frame = [f"hydra.sweep.dir={output}", "tracking.enabled=false", "pictures=false", "resume=true"]
    launched, environment = now(), os.environ | {"PIPELINE_DATA": str(options.data)}
    subprocess.run([sys.executable, "-m", "pipeline", "-m", *words, *frame], env=environment)
    sweep = read_sweep(output) if output.is_dir() else None
    if not (sweep and sweep.status == "finished" and sweep.ended > launched):
        sys.exit(f"{study} did not finish")


def save(chart: Chart, name: str) -> str:
    image = Image.open(io.BytesIO(chart.render("png", dpi=80))).convert("RGB")
    image.quantize(32, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE).save(DOCS / "images" / name, optimize=True)
    return f"images/{name}"


def section(study: str, folder: Path) -> str:
    """The verdicts and the paper's figures. The numbers under each guess are left to the sweep's report."""
    paper = beside_paper(study, Comparison(read_sweep(folder).runs(), INNER))
    assert paper
    rows: list[list[Value]] = [[own.claim, own.outcome] for own in paper.verdicts]
    parts = [Table("", "", "", [Column("Claim"), Column("Verdict")], rows).markdown().rstrip()]
    with styled():
        for chart in paper.charts():
            if chart.name != sensitivity.NAME:
                image = save(chart, f"{study}{chart.name.removeprefix('paper')}.png")
                parts.append(f"![{markdown(chart.title)}]({image})")
    return "\n\n".join(parts)


def main() -> None:
    parser = arguments(__doc__, data=True)
    parser.add_argument("studies", nargs="*", default=STUDIES, metavar="STUDY", help="default: all")
    parser.add_argument("--paper", action="store_true", help="the papers' sizes, which is the default")
    parser.add_argument("--whole", action="store_true", help="cut no case short")
    parser.add_argument("--no-run", action="store_true", help="only write the page, from the sweeps in --output")
    parser.add_argument("--output", type=Path, default=Path("outputs", "studies"), help="for the sweeps' folders")
    options, page = parser.parse_args(), DOCS / "studies.md"
    if unknown := set(options.studies) - set(STUDIES):
        parser.error(f"there is no study {min(unknown)}. Valid: {', '.join(STUDIES)}")
    for study in options.studies:
        output = options.output / ("quick" if options.quick else "whole" if options.whole else "paper") / study
        if not options.no_run:
            run(study, output, options)
        if options.quick:  # the page is of the papers' sizes
            continue
        text = section(study, output)
        before, _, after = re.split(f"<!-- /?{study} -->", page.read_text("utf-8"))
        page.write_text(f"{before}<!-- {study} -->\n{text}\n<!-- /{study} -->{after}", "utf-8")


if __name__ == "__main__":
    main()
