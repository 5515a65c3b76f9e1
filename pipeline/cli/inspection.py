"""Hydra's flags that show a config instead of running it, and tab completion."""

import os
import shlex
import sys
from argparse import ArgumentParser, Namespace
from contextlib import suppress
from typing import Any

import hydra
import yaml
from omegaconf import OmegaConf

from pipeline.cli.terminal import out
from pipeline.config.catalogue import Catalogue
from pipeline.config.compose import current, literal, value_at
from pipeline.config.lifecycle import is_multirun
from pipeline.config.overrides import is_frame_key, normalize
from pipeline.config.plan import plan
from pipeline.config.refusals import hydra_errors
from pipeline.config.source import VERSION_BASE, searching
from pipeline.contracts import InputError
from pipeline.runs.launch import disclose
from pipeline.runs.single import request
from pipeline.sweeps.spec import first_configuration
from pipeline.tracking.store import redact

# Hydra's own script knows `python app.py`, but not `python -m`.
COMPLETION = """\
_pipeline_completion() {
    local line=${COMP_LINE:0:COMP_POINT} words
    read -ra words <<< "$line"
    [[ ${words[1]} == -m && ${words[2]} == pipeline ]] || return 0
    local choices=$(COMP_LINE=$line "${words[0]}" -m pipeline -sc query=bash 2>/dev/null)
    read -ra COMPREPLY <<< "$choices"
}
COMP_WORDBREAKS=${COMP_WORDBREAKS//=}
complete -o nospace -o default -F _pipeline_completion python python3"""
SCRIPTS = {"install=bash": COMPLETION, "uninstall=bash": "complete -r python python3; unset -f _pipeline_completion"}


def catalogue_of(arguments: Namespace) -> Catalogue:
    return Catalogue.of(*arguments.config_dir, config_path=arguments.config_path, config_name=arguments.config_name)


def asks_for_sweep(overrides: list[str], catalogue: Catalogue) -> bool:
    """By `hydra.mode`. Whatever is wrong with the command is reported later."""
    with suppress(InputError):
        return is_multirun(first_configuration(normalize(overrides, catalogue), catalogue))
    return False


def main(arguments: Namespace) -> int:
    catalogue = catalogue_of(arguments)
    if arguments.shell_completion:
        _complete(" ".join(arguments.overrides))
    elif arguments.cfg:
        out.print(yaml.safe_dump(_part(_shown(arguments, catalogue), arguments.package), sort_keys=False), end="")
    else:
        flags = ["--info", arguments.info] if arguments.info else ["--hydra-help"]
        _ask_hydra([*normalize(list(map(redact, arguments.overrides)), catalogue), *flags], catalogue)
    return 0


def _shown(arguments: Namespace, catalogue: Catalogue) -> Any:
    """The settings of a single run, or else the config as Hydra has it."""
    is_setting = not (arguments.package and is_frame_key(arguments.package))
    if arguments.cfg == "job" and is_setting and not asks_for_sweep(arguments.overrides, catalogue):
        return plan(request(arguments.overrides, catalogue).settings, catalogue).settings
    config = first_configuration(normalize(arguments.overrides, catalogue), catalogue)
    config.hydra.job.num, config.hydra.job.id = 0, "0"
    config.hydra.runtime.output_dir = literal(value_at(config, "hydra.run.dir"))
    disclose(config, None)
    with hydra_errors(), current(config):
        plain: Any = OmegaConf.to_container(config, resolve=arguments.resolve, enum_to_str=True)
    own = {"hydra": plain.pop("hydra")}
    return {"job": plain, "hydra": own, "all": own | plain}[arguments.cfg]


def _part(content: Any, package: str | None) -> Any:
    for key in package.split(".") if package and package != "_global_" else ():
        if not isinstance(content, dict) or key not in content:
            raise InputError(f"--package {package} is not in the config")
        content = content[key]
    return content


def _complete(wanted: str) -> None:
    if wanted in SCRIPTS:
        out.print(SCRIPTS[wanted])
    elif wanted == "query=bash":
        line = os.environ.get("COMP_LINE", "").partition(" pipeline")[2]
        parser = ArgumentParser(add_help=False, allow_abbrev=False)
        parser.add_argument("-cd", "--config-dir", action="append", default=[])
        parser.add_argument("-cp", "--config-path")
        parser.add_argument("-cn", "--config-name", default="config")
        arguments, words = parser.parse_known_args(shlex.split(line))
        os.environ["COMP_LINE"] = " ".join(["pipeline", *words]) + " " * line.endswith(" ")
        _ask_hydra(["--shell-completion", wanted], catalogue_of(arguments))
    else:
        raise InputError(f"--shell-completion takes {' or '.join(SCRIPTS)}")


def _ask_hydra(words: list[str], catalogue: Catalogue) -> None:
    """As an app of Hydra's, which reads its command line from `sys.argv`."""
    earlier, sys.argv = sys.argv, ["pipeline", *words]
    try:
        with hydra_errors(), searching(catalogue):
            hydra.main(None, catalogue.config_name, VERSION_BASE)(_nothing)()
    finally:
        sys.argv = earlier


def _nothing(config: Any) -> None:
    pass
