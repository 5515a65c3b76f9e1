"""Open an MLflow store: quietly, safely when many processes do so at once, and giving up within seconds."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from filelock import FileLock

from pipeline.tracking import ENVIRONMENT
from pipeline.tracking.layout import EXPERIMENT_TAGS
from pipeline.tracking.store import ARTIFACTS, Store

PATIENCE = 5
"""Seconds that a store has to answer a first request."""
QUEUEING = 600
"""Seconds to wait while other runs take their turns at a SQLite store."""

# MLflow reads these as it is imported.
for _name, _value in ENVIRONMENT.items():
    os.environ.setdefault(_name, _value)

import mlflow  # noqa: E402
from mlflow.exceptions import MlflowException  # noqa: E402

Client = Any


def connect(uri: str) -> Client:
    """A client of a store that answers."""
    _probe(uri)
    return mlflow.MlflowClient(uri)


@contextmanager
def writing(uri: str) -> Iterator[Client]:
    """A client that may write. A SQLite store is created if it is absent.

    Our processes take turns at such a store, as they would race to create it and starve each other of its lock. So if
    it is locked, another program holds it, and we give up within seconds where MLflow would wait 20 s for each call.
    """
    if not (file := Store(uri).file):
        yield connect(uri)
        return
    file.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(file.with_name(f".{file.name}.lock"), timeout=QUEUEING):
        if not (file.exists() and file.stat().st_size):
            _create(file)
        with closing(sqlite3.connect(file, timeout=PATIENCE, isolation_level=None)) as database:
            database.execute("BEGIN EXCLUSIVE")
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
    elif uri.startswith(("postgresql", "mysql", "mssql")):
        import sqlalchemy

        timeout = {"timeout" if uri.startswith("mssql") else "connect_timeout": PATIENCE}
        sqlalchemy.create_engine(uri, connect_args=timeout, poolclass=sqlalchemy.NullPool).connect().close()


def experiment_id(client: Client, uri: str, name: str) -> str:
    experiment = client.get_experiment_by_name(name)
    if experiment is None:
        # A server places artifacts itself.
        location = (file.parent / ARTIFACTS).as_uri() if (file := Store(uri).file) else None
        try:
            return client.create_experiment(name, location, EXPERIMENT_TAGS)
        except MlflowException:
            experiment = client.get_experiment_by_name(name)  # another process may have come first
            if experiment is None:
                raise
    if experiment.lifecycle_stage != "active":
        raise LookupError(f"the experiment {name} was deleted: restore it, or set another tracking.experiment")
    return experiment.experiment_id


def _create(file: Path) -> None:
    """Build the schema under another name and then rename it, so that no process ever meets half a store."""
    with TemporaryDirectory(prefix=".new-store-", dir=file.parent) as folder:
        mlflow.MlflowClient(f"sqlite:///{folder}/new.db").search_experiments()
        Path(folder, "new.db").replace(file)
