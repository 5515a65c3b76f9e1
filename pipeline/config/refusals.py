"""What Hydra refuses, in our words."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import yaml
from hydra.errors import HydraException, MissingConfigException
from omegaconf.errors import OmegaConfBaseException

from pipeline.config.catalogue import CONF, GROUPS, suggest
from pipeline.config.files import read_yaml
from pipeline.contracts.errors import InputError


@contextmanager
def hydra_errors() -> Iterator[None]:
    """Restate what Hydra refuses as one `InputError`."""
    try:
        yield
    except MissingConfigException as error:
        group, _, name = (error.missing_cfg_file or "").rpartition("/")
        if not group:
            raise InputError(f"there is no {name}.yaml: name its folder with --config-dir or --config-path") from None
        raise InputError(f"{group}={name} is not a choice. {suggest(name, error.options or [])}") from None
    except (HydraException, OmegaConfBaseException) as error:
        raise InputError(_restate(str(error))) from None
    except yaml.YAMLError as error:
        raise InputError(f"a config file is not valid YAML: {' '.join(str(error).split())}") from None


def _restate(message: str) -> str:
    if unknown := re.match(r"Could not override '([^']+)'", message):
        if unknown[1] in GROUPS:
            return f"{unknown[1]} is not in the defaults list of your config: add it there, or write +{unknown[1]}="
        common = read_yaml(CONF / "config.yaml")
        section = unknown[1].rpartition(".")[0]
        if isinstance(common.get(section), dict):
            keys = [f"{section}.{key}" for key in common[section]]
        else:
            keys = [*GROUPS, *(key for key in common if key not in ("defaults", "hydra"))]
        return f"{unknown[1]} is not a setting. {suggest(unknown[1], keys)}"
    if missing := re.search(r"Missing mandatory value.*full_key: (\S+)", message, re.DOTALL):
        return f"{missing[1]} must be given"
    return " ".join(message.split("\n\n")[0].split())
