"""Which MLflow store a run goes to. Credentials stay in memory: what is shown or saved is `public`."""

import os
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self
from urllib.parse import unquote

from pipeline.contracts import InputError
from pipeline.paths import expanded

DEFAULT_FILE = Path("outputs", "mlflow.db")
DEFAULT_EXPERIMENT = "pipeline"
SQLITE = "sqlite:///"
ARTIFACTS = "mlartifacts"
"""The folder beside a SQLite store that holds its artifacts."""
ELSEWHERE_TAG = "pipeline.artifacts"
"""Marks an experiment whose artifacts the user has placed."""

_SCHEME = re.compile(r"[a-zA-Z][\w+.-]+:/")
"""Of two letters or more, as one is a drive on Windows."""
# A password may hold any character, so the user part is taken to reach the last @.
_USER = re.compile(r"(?<=://)(?!/)(.*)@", re.DOTALL)
_SECRET_PARAMETER = re.compile(r"(?<=[?&])[\w.-]*(?:pass|pwd|token|secret|key|sig|credential)[\w.-]*=([^&]*)&?", re.I)


@dataclass(frozen=True)
class Store:
    uri: str = field(repr=False)
    experiment: str = DEFAULT_EXPERIMENT
    parent: str | None = None
    """The MLflow run under which runs are nested."""
    artifacts: str | None = field(default=None, repr=False)
    """Where the user wants a new experiment's files."""

    @classmethod
    def at(cls, uri: str | None = None, experiment: str | None = None) -> Self:
        """The store at `uri`, or else at MLFLOW_TRACKING_URI, or else the default one under the current folder."""
        uri = str(uri or os.environ.get("MLFLOW_TRACKING_URI") or f"{SQLITE}{DEFAULT_FILE}")
        if uri.endswith((".db", ".sqlite")) and not _SCHEME.search(uri):
            uri = SQLITE + uri
        if uri.startswith(SQLITE) and uri.removeprefix(SQLITE) not in ("", ":memory:"):
            uri = SQLITE + str(expanded(uri.removeprefix(SQLITE)).absolute())
        elif not re.match(r"(?!file:|sqlite:)[a-zA-Z][\w+.-]*://.|databricks$", uri):
            raise InputError(
                f"the tracking URI {redact(uri)} is not valid: it must name a database or a server, "
                f"as in {SQLITE}{DEFAULT_FILE} or http://127.0.0.1:5000"
            )
        if experiment is None:
            experiment = os.environ.get("MLFLOW_EXPERIMENT_NAME") or DEFAULT_EXPERIMENT
        if not experiment.strip():
            raise InputError("tracking.experiment must not be empty")
        return cls(uri, experiment)

    @classmethod
    def from_words(cls, words: Sequence[str]) -> Self:
        """For the commands that compose no run: `tracking.uri=...` and `tracking.experiment=...`, each optional."""
        given = {key: value.strip("'\"") for key, _, value in (word.partition("=") for word in words)}
        for key in given.keys() - {"tracking.uri", "tracking.experiment"}:
            raise InputError(f"{key} does not apply here. Valid: tracking.uri=URI, tracking.experiment=NAME.")
        return cls.at(given.get("tracking.uri"), given.get("tracking.experiment"))

    @classmethod
    def from_record(cls, tracking: Mapping[str, str], folder: Path | None = None) -> Self:
        """The store that the record in `folder` names, with the credentials of MLFLOW_TRACKING_URI if that is it."""
        current, uri = os.environ.get("MLFLOW_TRACKING_URI", ""), tracking["uri"]
        if folder and (file := cls(uri).file):
            uri = uri.replace(str(file), str(_followed(file, tracking.get("path"), folder)))
        where = (tracking["experiment"], tracking.get("parent_run_id"), tracking.get("artifacts"))
        return cls(current if redact(current) == uri else uri, *where)

    def to_record(self, folder: Path | None = None) -> dict[str, str]:
        path = None
        with suppress(ValueError):  # no relative path leads to another drive
            path = Path(os.path.relpath(self.file, folder)).as_posix() if self.file and folder else None
        optional = {"path": path, "parent_run_id": self.parent, "artifacts": self.artifacts and redact(self.artifacts)}
        return {"uri": self.public, "experiment": self.experiment} | {
            key: text for key, text in optional.items() if text
        }

    @property
    def public(self) -> str:
        return redact(self.uri)

    @property
    def file(self) -> Path | None:
        return Path(self.uri.removeprefix(SQLITE).partition("?")[0]) if self.uri.startswith(SQLITE) else None

    def scrub(self, text: str) -> str:
        """A library's message without this store's secrets."""
        text = text.replace(self.uri.rstrip("/"), self.public.rstrip("/"))
        passwords = [user.partition(":")[2] or user for user in _USER.findall(self.uri)]
        for secret in filter(None, [*passwords, *_SECRET_PARAMETER.findall(self.uri)]):
            text = text.replace(secret, "***").replace(unquote(secret), "***")
        return text


def artifact_uri(place: str | None) -> str | None:
    return place if not place or _SCHEME.match(place) else expanded(place).absolute().as_uri()


def _followed(file: Path, path: str | None, folder: Path) -> Path:
    """Where a SQLite store is now, if it was moved or copied with a record from whose folder `path` led to it."""
    if path is None:  # an early record, which has only the usual layout to go by
        if file.parts[-2:] != DEFAULT_FILE.parts or folder.parent.name not in ("runs", "sweeps"):
            return file
        path = f"../../{file.name}"
    beside = Path(os.path.normpath(folder.absolute() / path))
    is_above = set(Path(path).parent.parts) <= {".."}
    return beside if beside.exists() or (is_above and not file.parent.exists()) else file


def redact(word: str) -> str:
    """A URI, or an override that holds one, without its user, password and tokens."""
    return _SECRET_PARAMETER.sub("", _USER.sub("", word)).rstrip("?&") if "://" in word else word
