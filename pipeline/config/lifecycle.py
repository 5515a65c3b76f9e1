"""What Hydra does around a job: its callbacks, the `.hydra` folder, the environment and logging."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import yaml
from hydra.core.utils import JobReturn, JobStatus, configure_log, env_override
from hydra.errors import InstantiationException
from hydra.utils import instantiate
from omegaconf import DictConfig, OmegaConf

from pipeline.config.catalogue import Catalogue
from pipeline.config.compose import current, value_at
from pipeline.config.modules import user_code
from pipeline.config.refusals import hydra_errors
from pipeline.contracts import InputError

REFUSED = {
    "hydra.job.chdir": "the paths in the settings are relative to where a run is started",
    "hydra.verbose": "the terminal shows each iteration already",
}


def require_honoured(config: DictConfig) -> None:
    for key, reason in REFUSED.items():
        if OmegaConf.select(config, key):
            raise InputError(f"{key} has no effect here: {reason}")
    if not isinstance(value_at(config, "pictures"), bool):
        raise InputError("pictures must be true or false")


def is_multirun(config: DictConfig) -> bool:
    return getattr(config.hydra.mode, "name", None) == "MULTIRUN"


def write_yaml(path: Path, content: Any) -> None:
    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    path.write_text(yaml.dump(content, Dumper=dumper, sort_keys=False), "utf-8")


class Lifecycle:
    """Of one composed config, which must hold no credentials."""

    def __init__(self, config: DictConfig, catalogue: Catalogue) -> None:
        self.config = config
        try:
            with user_code(catalogue):
                self.callbacks = list(map(instantiate, value_at(config, "hydra.callbacks").values()))
        except InstantiationException as error:
            raise InputError(f"hydra.callbacks: {' '.join(str(error).split())}") from None

    def notify(self, event: str, **arguments: Any) -> None:
        """As in Hydra, an end is told in reverse order, and a callback's exception is a warning."""
        for callback in self.callbacks[:: -1 if event.endswith("_end") else 1]:
            try:
                with current(self.config):
                    getattr(callback, event, lambda **unheard: None)(config=self.config, **arguments)
            except Exception as error:
                warnings.warn(f"{type(callback).__name__}.{event} raised {error!r}", stacklevel=1)

    @contextmanager
    def launch(self, mode: str) -> Iterator[dict[str, Any]]:
        """Around a "run" or a "multirun". What is put in the dict is passed on at its end."""
        self._configure_logging("hydra_logging")
        arguments = {"config_name": self.config.hydra.job.config_name}
        self.notify(f"on_{mode}_start", **arguments)
        yield arguments
        self.notify(f"on_{mode}_end", **arguments)

    def job(self, task: Callable[[], Any]) -> JobReturn:
        config, hydra = self.config, self.config.hydra
        with current(config), env_override({key: str(value) for key, value in hydra.job.env_set.items()}):
            self._configure_logging("job_logging")
            self.notify("on_job_start", task_function=task)
            outcome = JobReturn(list(hydra.overrides.task), working_dir=str(Path.cwd()), task_name=hydra.job.name)
            if self.callbacks:  # nobody else reads these copies
                outcome.cfg = OmegaConf.masked_copy(config, [str(key) for key in config if key != "hydra"])
                outcome.hydra_cfg = OmegaConf.masked_copy(config, "hydra")
            outcome.return_value, outcome.status = task(), JobStatus.COMPLETED
            self.notify("on_job_end", job_return=outcome)
        return outcome

    def plain(self) -> Any:
        return OmegaConf.to_container(self.config, enum_to_str=True)

    def save(self, folder: Path) -> None:
        """The three files of `.hydra`."""
        folder.mkdir(parents=True)
        content = self.plain()
        write_yaml(folder / "overrides.yaml", list(self.config.hydra.overrides.task))
        write_yaml(folder / "hydra.yaml", {"hydra": content.pop("hydra")})
        write_yaml(folder / "config.yaml", content)

    def _configure_logging(self, key: str) -> None:
        if self.config.hydra[key].get("root"):
            with hydra_errors(), current(self.config):
                configure_log(self.config.hydra[key])
