"""Run the papers' studies, and write their verdicts, tables and figures into docs/studies.md and docs/images/."""

import io
import os
import re
import subprocess
import sys
from argparse import Namespace
from itertools import groupby
from pathlib import Path

from PIL import Image

from benchmarks.common import arguments
from pipeline.records import find_sweeps, read_sweep
from pipeline.records.files import now
from pipeline.reports.comparison import Comparison
from pipeline.reports.measures import INNER
from pipeline.reports.plotting import Chart, styled
from pipeline.reports.published import PAPERS, STATUS, beside_paper
from pipeline.reports.table import Column, Table, Value
from pipeline.reports.text import markdown

DOCS = Path(__file__).resolve().parents[1] / "docs"
STUDIES = sorted(file.stem for file in PAPERS.glob("*.yaml"))
SHORTENED = {
    "ipcg_tomo": [
        ["study.sizes.paper='32,64,128,256'"],
        ["problem.q=512", "sweep.jobs=['${study.baseline} max_iter=3','${study.rule} stop.guard=false']"],
    ],
}
"""The sweeps that stand in for a study whose largest cases would take as long as all the rest."""
TIMES = ("seconds", "time saved %")


def run(study: str, output: Path, options: Namespace) -> None:
    """A job that fails still has its row, so the sweep need only have finished."""
    sweeps = [[]] if options.quick or options.whole else SHORTENED.get(study, [[]])
    for number, words in enumerate(sweeps):
        folder, size = output / str(number), "quick" if options.quick else "paper"
        words = [f"study={study}", f"study.size={size}", *words, f"threads={options.threads}"]
        frame = [f"hydra.sweep.dir={folder}", "tracking.enabled=false", "pictures=false", "resume=true"]
        launched, environment = now(), os.environ | {"PIPELINE_DATA": str(options.data)}
        subprocess.run([sys.executable, "-m", "pipeline", "-m", *words, *frame], env=environment)
        sweep = read_sweep(folder) if folder.is_dir() else None
        if not (sweep and sweep.status == "finished" and sweep.ended > launched):
            sys.exit(f"{study} did not finish")


def untimed(table: Table) -> Table:
    """Counts depend less on the machine than times do. A paper keeps its times only if it has nothing else."""
    counted = any(column.published and column.heading not in TIMES for column in table.columns)
    return table.only(lambda column: column.heading not in TIMES or (column.published and not counted))


def narrow(table: Table) -> Table:
    """With one column for each solver."""
    groups = [list(group) for _, group in groupby(enumerate(table.columns), lambda pair: pair[1].under)]
    columns = [
        Column(
            " / ".join(column.heading for _, column in group if column.heading != STATUS),
            group[0][1].form,
            tuple(word for word in group[0][1].under if word != "measured"),
        )
        for group in groups
    ]
    rows: list[list[Value]] = [
        [" / ".join(filter(None, (column.text(row[place]) for place, column in group))) for group in groups]
        for row in table.rows
    ]
    return Table(table.name, table.title, table.note, columns, rows)


def save(chart: Chart, name: str) -> str:
    image = Image.open(io.BytesIO(chart.render("png", dpi=80))).convert("RGB")
    image.quantize(32, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE).save(DOCS / "images" / name, optimize=True)
    return f"images/{name}"


def section(study: str, folder: Path) -> str:
    sweeps = [read_sweep(own) for own in sorted(find_sweeps(folder))]
    if not sweeps:
        sys.exit(f"there is no sweep in {folder}")
    comparison = Comparison([run for sweep in sweeps for run in sweep.runs()], INNER)
    paper = beside_paper(study, comparison)
    assert paper
    verdicts: list[list[Value]] = [[verdict.claim, verdict.outcome, verdict.finding] for verdict in paper.verdicts]
    claims = Table("", "", "", [Column("Claim"), Column("Verdict"), Column("Measured")], verdicts)
    parts = [f"{markdown(paper.citation)}.", claims.markdown().rstrip(), markdown(paper.legend)]
    for table in paper.tables:
        text = narrow(untimed(table)).markdown().rstrip()
        folded = f"<details><summary>The table</summary>\n\n{text}\n\n</details>"
        parts += [f"**{markdown(table.title)}**", folded if len(table.rows) > 20 else text]
    with styled():
        for chart in paper.charts():
            image = save(chart, f"{study}{chart.name.removeprefix('paper')}.png")
            parts += [f"**{markdown(chart.title)}.** {markdown(chart.note)}", f"![{markdown(chart.title)}]({image})"]
    parts += ["Where the study differs from the paper:", "\n".join(f"- {markdown(own)}" for own in paper.differences)]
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
