"""Which MLflow store a run goes to. Credentials stay in memory: what is shown or saved is `public`."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self
from urllib.parse import unquote

from pipeline.contracts import InputError
from pipeline.paths import expanded

DEFAULT_FILE = Path("outputs", "mlflow.db")
DEFAULT_EXPERIMENT = "pipeline"
SQLITE = "sqlite:///"
ARTIFACTS = "mlartifacts"
"""The folder beside a SQLite store that holds its artifacts."""

# A password may hold any character, so the user part is taken to reach the last @.
_USER = re.compile(r"(?<=://)(?!/)(.*)@", re.DOTALL)
_SECRET_PARAMETER = re.compile(r"(?<=[?&])[\w.-]*(?:pass|pwd|token|secret|key|sig|credential)[\w.-]*=([^&]*)&?", re.I)


@dataclass(frozen=True)
class Store:
    uri: str = field(repr=False)
    experiment: str = DEFAULT_EXPERIMENT

    @classmethod
    def at(cls, uri: str | None = None, experiment: str = DEFAULT_EXPERIMENT) -> Self:
        """The store at `uri`, or else at MLFLOW_TRACKING_URI, or else the default one under the current folder."""
        uri = str(uri or os.environ.get("MLFLOW_TRACKING_URI") or f"{SQLITE}{DEFAULT_FILE}")
        if uri.endswith((".db", ".sqlite")) and ":/" not in uri:
            uri = SQLITE + uri
        if uri.startswith(SQLITE) and uri.removeprefix(SQLITE) not in ("", ":memory:"):
            uri = SQLITE + str(expanded(uri.removeprefix(SQLITE)).absolute())
        elif not re.match(r"(?!file:|sqlite:)[a-zA-Z][\w+.-]*://.|databricks$", uri):
            raise InputError(
                f"the tracking URI {redact(uri)} is not valid: it must name a database or a server, "
                f"as in {SQLITE}{DEFAULT_FILE} or http://127.0.0.1:5000"
            )
        if not experiment.strip():
            raise InputError("tracking.experiment must not be empty")
        return cls(uri, experiment)

    @classmethod
    def from_settings(cls, tracking: Any) -> Self | None:
        """The store that the `tracking` keys name; None if tracking is off."""
        if not isinstance(tracking, dict) or not isinstance(tracking.get("enabled"), bool):
            raise InputError("tracking.enabled must be true or false")
        experiment = tracking.get("experiment")
        return (
            cls.at(tracking.get("uri"), "" if experiment is None else str(experiment)) if tracking["enabled"] else None
        )

    @classmethod
    def from_words(cls, words: Sequence[str]) -> Self:
        """For the commands that compose no run: `tracking.uri=...` and `tracking.experiment=...`, each optional."""
        given = {key: value.strip("'\"") for key, _, value in (word.partition("=") for word in words)}
        for key in given.keys() - {"tracking.uri", "tracking.experiment"}:
            raise InputError(f"{key} does not apply here. Valid: tracking.uri=URI, tracking.experiment=NAME.")
        return cls.at(given.get("tracking.uri"), given.get("tracking.experiment", DEFAULT_EXPERIMENT))

    @classmethod
    def from_record(cls, tracking: Mapping[str, str]) -> Self:
        """The store that a record names, with the credentials of MLFLOW_TRACKING_URI if that is the same store."""
        current = os.environ.get("MLFLOW_TRACKING_URI", "")
        return cls(current if redact(current) == tracking["uri"] else tracking["uri"], tracking["experiment"])

    def to_record(self) -> dict[str, str]:
        return {"uri": self.public, "experiment": self.experiment}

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


def redact(word: str) -> str:
    """A URI, or an override that holds one, without its user, password and tokens."""
    return _SECRET_PARAMETER.sub("", _USER.sub("", word)).rstrip("?&") if "://" in word else word
