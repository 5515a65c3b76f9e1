"""Read runs back from MLflow, and attach a report to a sweep's parent run. Whatever fails raises `InputError`."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from tempfile import TemporaryDirectory

from pipeline.contracts.errors import InputError
from pipeline.records import Run, Sweep, read_run
from pipeline.records.run import RESULT
from pipeline.tracking.client import Client, connect, log_report, writing
from pipeline.tracking.store import Store


def search_runs(store: Store, where: str = "") -> list[Run]:
    """The solves in the store's experiment that pass an MLflow filter such as "params.stop = 'ipminres'", oldest first.

    A result that several sweeps share counts once.
    """
    with _client(store) as client:
        experiment = client.get_experiment_by_name(store.experiment)
        if experiment is None:
            raise LookupError(f"it has no experiment {store.experiment}")
        runs: dict[str, Run] = {}
        token = None
        while True:
            page = client.search_runs([experiment.experiment_id], where, order_by=["start_time"], page_token=token)
            for found in page:
                if found.data.tags.get("pipeline.kind") == "run" and found.info.status != "RUNNING":
                    run = _download(client, found.info.run_id)
                    runs[run.copy_of or run.id] = run
            if not (token := page.token):
                return list(runs.values())


def fetch_run(store: Store, run_id: str) -> Run:
    with _client(store) as client:
        if client.get_run(run_id).data.tags.get("pipeline.kind") != "run":
            raise LookupError(f"{run_id} is not the run of a single solve")
        return _download(client, run_id)


def experiment_name(store: Store, number: str) -> str:
    with _client(store) as client:
        return client.get_experiment(number).name


def attach(sweep: Sweep, pages: Iterable[Path]) -> None:
    """Log reports as artifacts of the sweep's parent run."""
    if not (sweep.tracking and sweep.mlflow_run_id):
        raise InputError(f"{sweep.folder} is not in MLflow: `python -m pipeline upload` puts it there")
    store = Store.from_record(sweep.tracking, sweep.folder)
    with _client(store, write=True) as client:
        for page in pages:
            log_report(client, sweep.mlflow_run_id, page)


@contextmanager
def _client(store: Store, write: bool = False) -> Iterator[Client]:
    if store.file and not store.file.exists():
        raise InputError(f"there is no MLflow store at {store.file}")
    try:
        with writing(store.uri) if write else nullcontext(connect(store.uri)) as client:
            yield client
    except Exception as error:
        raise InputError(f"MLflow at {store.public}: {' '.join(store.scrub(str(error)).split())}") from None


def _download(client: Client, run_id: str) -> Run:
    with TemporaryDirectory() as folder:
        run = read_run(client.download_artifacts(run_id, RESULT, folder))
    run.folder = None
    return run
