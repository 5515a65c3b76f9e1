"""From a composed config to where and how its run is recorded."""

from dataclasses import dataclass, replace
from typing import Any

from omegaconf import DictConfig

from pipeline.config.compose import literal, value_at
from pipeline.config.lifecycle import require_honoured
from pipeline.config.options import checked
from pipeline.contracts import InputError
from pipeline.records.run import spell
from pipeline.tracking.ambient import ambient_store
from pipeline.tracking.store import Store, artifact_uri, redact


@dataclass(frozen=True)
class Tracking:
    """`conf/config.yaml` holds their defaults and meanings."""

    enabled: bool
    uri: str | None
    experiment: str | None
    run_name: str | None
    tags: dict[str, Any] | None
    artifacts: str | None

    @staticmethod
    def of(config: DictConfig) -> "Tracking":
        """Checks the frame's other keys too."""
        require_honoured(config)
        given = value_at(config, "tracking")
        if not isinstance(given, dict) or not isinstance(given["enabled"], bool):
            raise InputError("tracking.enabled must be true or false")
        return Tracking(**checked(Tracking, given, "tracking."))

    def store(self) -> Store | None:
        if not self.enabled:
            return None
        return replace(ambient_store(self.uri, self.experiment), artifacts=artifact_uri(self.artifacts))

    def flat_tags(self) -> dict[str, str]:
        def flat(tags: dict[str, Any], prefix: str) -> dict[str, str]:
            nested = (flat(item, f"{prefix}{key}.") for key, item in tags.items() if isinstance(item, dict))
            own = {f"{prefix}{key}": spell(item) for key, item in tags.items() if not isinstance(item, dict)}
            return own | {key: item for inner in nested for key, item in inner.items()}

        return flat(self.tags or {}, "")


def disclose(config: DictConfig, store: Store | None) -> None:
    """Make the config fit to be shown and saved: with the experiment that applies, and without credentials."""
    for key in ("uri", "artifacts"):
        if "://" in str(uri := value_at(config, f"tracking.{key}")):
            config.tracking[key] = literal(redact(uri))
    if value_at(config, "tracking.experiment") is None:
        config.tracking.experiment = literal((store or Store.at()).experiment)
    for kind in ("task", "hydra"):
        config.hydra.overrides[kind] = [literal(redact(word)) for word in value_at(config, f"hydra.overrides.{kind}")]
