"""Log the runs and sweeps that are not in their MLflow store yet. None is logged twice."""

from collections import Counter
from pathlib import Path

from pipeline.cli.main import CommandLine


def main(argv: list[str]) -> int:
    parser = CommandLine("upload", __doc__)
    meaning = "where to look (default: outputs); tracking.uri=URI or tracking.experiment=NAME sends all to that store"
    parser.add_argument("words", nargs="*", metavar="FOLDER", help=meaning)
    words = parser.parse_args(argv).words

    from pipeline.cli.terminal import complain, out, uploading
    from pipeline.contracts import InputError
    from pipeline.runs.recovery import OUTPUTS, catch_up, records_under
    from pipeline.tracking.store import Store

    overrides = [word for word in words if word.startswith("tracking.")]
    roots = [Path(word).absolute() for word in words if word not in overrides] or [OUTPUTS.absolute()]
    store = Store.from_words(overrides) if overrides else None
    for root in roots:
        if not root.is_dir():
            raise InputError(f"there is no folder {root}")
    outcomes: Counter[bool | None] = Counter()
    with uploading() as uploader:
        for folder in (folder for root in roots for folder in records_under(root)):
            try:
                outcomes[catch_up(folder, uploader, store)] += 1
            except InputError as error:
                complain("warning", f"passed over: {error}")
    out.field("logged", f"{uploader.logged:,} now, counting each job of a sweep")
    if outcomes[False]:
        out.field("failed", f"{outcomes[False]:,} of the runs and sweeps")
    if outcomes[None]:
        out.field("untracked", f"{outcomes[None]:,}, made with tracking off; tracking.uri=URI logs them too")
    return 1 if outcomes[False] else 0
