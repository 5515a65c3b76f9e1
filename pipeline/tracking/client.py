"""Open an MLflow store: quietly, safely when many processes do so at once, and giving up within seconds."""

import os
import sqlite3
from contextlib import closing, suppress
from pathlib import Path
from typing import Any
from uuid import uuid4

from filelock import FileLock

from pipeline.tracking import ENVIRONMENT

PATIENCE = 5
"""Seconds that a store has to answer a first request."""
CREATION = 300
"""Seconds to wait for another process that is creating the store."""

# MLflow reads these as it is imported.
for _name, _value in ENVIRONMENT.items():
    os.environ.setdefault(_name, _value)

import mlflow  # noqa: E402
from mlflow.exceptions import MlflowException  # noqa: E402

Client = Any


def connect(uri: str) -> Client:
    """A client of a store that answers. A SQLite store is created if it is absent."""
    if uri.startswith("sqlite:"):
        _create(_file(uri))
    probe(uri)
    return mlflow.MlflowClient(uri)


def probe(uri: str) -> None:
    """Raise within seconds if the store is locked or does not answer."""
    if uri.startswith("sqlite:"):
        with closing(sqlite3.connect(_file(uri), timeout=PATIENCE)) as database:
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


def probe_writing(uri: str) -> None:
    """Raise within seconds if another program holds a SQLite store's lock. MLflow would wait 20 s for each call."""
    if uri.startswith("sqlite:"):
        with closing(sqlite3.connect(_file(uri), timeout=PATIENCE, isolation_level=None)) as database:
            database.execute("BEGIN EXCLUSIVE")


def experiment_id(client: Client, uri: str, name: str) -> str:
    experiment = client.get_experiment_by_name(name)
    if experiment is None:
        # A server places artifacts itself. The tag opens the UI on the table of runs.
        location = (_file(uri).parent / "mlartifacts").as_uri() if uri.startswith("sqlite:") else None
        try:
            return client.create_experiment(name, location, {"mlflow.experimentKind": "custom_model_development"})
        except MlflowException:
            experiment = client.get_experiment_by_name(name)  # another process may have come first
            if experiment is None:
                raise
    if experiment.lifecycle_stage != "active":
        raise LookupError(f"the experiment {name} was deleted: restore it, or set another tracking.experiment")
    return experiment.experiment_id


def _file(uri: str) -> Path:
    return Path(uri.removeprefix("sqlite:///").partition("?")[0])


def _create(file: Path) -> None:
    """Build the schema under another name and then rename it, so that no process ever meets half a store."""
    if file.exists() and file.stat().st_size:
        return
    file.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(file.with_name(f".{file.name}.lock"), timeout=CREATION):
        if not (file.exists() and file.stat().st_size):
            for stale in file.parent.glob(".new-store.*"):
                if stale.name.startswith(f".new-store.{file.name}."):
                    stale.unlink()
            partial = file.with_name(f".new-store.{file.name}.{uuid4().hex}")
            mlflow.MlflowClient(f"sqlite:///{partial}").search_experiments()
            partial.replace(file)
