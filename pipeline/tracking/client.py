"""Open an MLflow store: quietly, safely when many processes do so at once, and giving up within seconds."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import mlflow
from filelock import FileLock
from mlflow.exceptions import MlflowException

from pipeline.paths import expanded
from pipeline.tracking.layout import offered_by
from pipeline.tracking.moved import rehome
from pipeline.tracking.store import ARTIFACTS, ELSEWHERE_TAG, Store
from pipeline.tracking.view import EXPERIMENT_TAGS

PATIENCE = 5
"""Seconds that a store has to answer a first request."""
QUEUEING = 600
"""Seconds to wait while other runs take their turns at a SQLite store."""

Client = Any
DATABASES = ("postgresql", "mysql", "mssql")
LOCKS = {
    "postgresql": "SELECT pg_advisory_lock(hashtext('mlflow schema'))",
    "mysql": f"SELECT GET_LOCK('mlflow schema', {QUEUEING})",
}
"""Each is held until its connection closes."""


def connect(uri: str) -> Client:
    """A client of a store that answers."""
    _probe(uri)
    if file := Store(uri).file:
        with suppress(sqlite3.OperationalError):  # it may be read-only
            rehome(file)
    return mlflow.MlflowClient(uri)


@contextmanager
def writing(uri: str) -> Iterator[Client]:
    """A client that may write. A SQLite store is created if it is absent.

    Our processes take turns at such a store, as they would race to create it and starve each other of its lock. So if
    it is locked, another program holds it, and we give up within seconds where MLflow would wait 20 s for each call.
    """
    if not (file := Store(uri).file):
        _probe(uri)
        yield _opened_in_turn(uri)
        return
    file.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(file.with_name(f".{file.name}.lock"), timeout=QUEUEING):
        if not (file.exists() and file.stat().st_size):
            _create(file)
        with closing(sqlite3.connect(file, timeout=PATIENCE, isolation_level=None)) as database:
            database.execute("BEGIN EXCLUSIVE")
        rehome(file)
        yield mlflow.MlflowClient(uri)


def _probe(uri: str) -> None:
    """Raise within seconds if the store is locked or does not answer."""
    if file := Store(uri).file:
        with closing(sqlite3.connect(file, timeout=PATIENCE)) as database:
            database.execute("SELECT 1 FROM sqlite_master")
    elif uri.startswith("http"):
        import requests  # type: ignore[import-untyped, unused-ignore]

        try:  # any answer will do, even a refusal or a certificate that only MLflow knows how to trust
            with suppress(requests.exceptions.SSLError):
                requests.get(f"{uri.rstrip('/')}/health", timeout=PATIENCE, allow_redirects=False)
        except requests.RequestException:
            raise ConnectionError("the server does not answer") from None
    elif uri.startswith(DATABASES):
        import sqlalchemy

        timeout = {"timeout" if uri.startswith("mssql") else "connect_timeout": PATIENCE}
        sqlalchemy.create_engine(uri, connect_args=timeout, poolclass=sqlalchemy.NullPool).connect().close()


@cache
def _opened_in_turn(uri: str) -> Client:
    """MLflow builds a database's tables when it first opens it, and two that do so at once leave it broken."""
    lock = next((statement for kind, statement in LOCKS.items() if uri.startswith(kind)), None)
    if not lock:
        return mlflow.MlflowClient(uri)
    import sqlalchemy

    engine = sqlalchemy.create_engine(uri, poolclass=sqlalchemy.NullPool, isolation_level="AUTOCOMMIT")
    with engine.connect() as connection:
        connection.execute(sqlalchemy.text(lock))
        (client := mlflow.MlflowClient(uri)).search_experiments(max_results=1)
    return client


def _usual_artifacts(store: Store) -> str | None:
    """A server places them itself. For a database, MLflow would take the folder where the first run was started."""
    if store.file:
        return (store.file.parent / ARTIFACTS).as_uri()
    data = expanded(os.environ.get("XDG_DATA_HOME") or "~/.local/share").absolute()
    return (data / "pipeline" / ARTIFACTS).as_uri() if store.uri.startswith(DATABASES) else None


def experiment_id(client: Client, store: Store) -> str:
    name = store.experiment
    experiment = client.get_experiment_by_name(name)
    if experiment is None:
        tags = EXPERIMENT_TAGS | ({ELSEWHERE_TAG: "given"} if store.artifacts else {})
        try:
            return client.create_experiment(name, store.artifacts or _usual_artifacts(store), tags)
        except MlflowException:
            experiment = client.get_experiment_by_name(name)  # another process may have come first
            if experiment is None:
                raise
    if experiment.lifecycle_stage != "active":
        raise LookupError(f"the experiment {name} was deleted: restore it, or set another tracking.experiment")
    if store.artifacts and store.artifacts.rstrip("/") != (place := experiment.artifact_location).rstrip("/"):
        raise LookupError(f"the experiment {name} keeps its files at {place}: tracking.artifacts needs a new one")
    return experiment.experiment_id


def log_report(client: Client, run_id: str, page: Path) -> None:
    """MLflow shows a page in a frame that allows no downloads, so its tables and figures go into the folder report."""
    client.log_artifact(run_id, str(page))
    for name in sorted(offered_by(page)):
        if (page.parent / name).is_file():
            client.log_artifact(run_id, str(page.parent / name), "report")


def _create(file: Path) -> None:
    """Build the schema under another name and then rename it, so that no process ever meets half a store."""
    with TemporaryDirectory(prefix=".new-store-", dir=file.parent) as folder:
        with _disconnecting(new := Path(folder, "new.db")):
            mlflow.MlflowClient(f"sqlite:///{new}").search_experiments()
        new.replace(file)


@contextmanager
def _disconnecting(file: Path) -> Iterator[None]:
    """Windows cannot rename an open file. MLflow has no call to close a store, so its engines are noted here."""
    from sqlalchemy import Engine, event

    engines = set()

    def note(connection: Any) -> None:
        if file.parent.name in (connection.engine.url.database or ""):
            engines.add(connection.engine)

    event.listen(Engine, "engine_connect", note)
    try:
        yield
    finally:
        event.remove(Engine, "engine_connect", note)
        for engine in engines:
            engine.dispose()
