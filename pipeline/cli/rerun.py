"""Repeat a run from its record, at the same thread count, and say whether the iterates are the same."""

from pipeline.cli.main import CommandLine


def main(argv: list[str]) -> int:
    parser = CommandLine("rerun", __doc__)
    parser.add_argument("run", metavar="RUN", help="a run folder, or an MLflow run ID")
    parser.add_argument("overrides", nargs="*", metavar="KEY=VALUE", help="tracking.* and hydra.run.dir")
    parser.add_config_dir()
    arguments = parser.parse_intermixed_args(argv)

    from pipeline.cli.single import exit_status, show
    from pipeline.cli.terminal import out, uploading
    from pipeline.runs.rerun import comparison, find, repetition
    from pipeline.tracking.store import Store

    uri = [word for word in arguments.overrides if word.startswith("tracking.uri=")]
    original = find(arguments.run, Store.from_words(uri))
    wanted = repetition(original, arguments.overrides, arguments.config_dir)
    with uploading(soon=wanted.store is not None) as uploader:
        run = show(wanted, uploader)
    out.field("rerun", comparison(original, run))
    return exit_status(run)
