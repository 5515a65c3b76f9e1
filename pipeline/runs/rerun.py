"""Repeat a run from its record, and compare the two."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from pipeline.config.catalogue import GROUPS, Catalogue
from pipeline.config.compose import Settings, adopt, literal
from pipeline.config.objects import UNRECORDED
from pipeline.config.overrides import is_frame_key, quote
from pipeline.contracts import InputError
from pipeline.records import Run, read_run, read_sweep
from pipeline.records.sweep import SWEEP, is_replay
from pipeline.runs.artifacts import PROBLEM
from pipeline.runs.provenance import file_digests
from pipeline.runs.single import Request, request
from pipeline.tracking.store import Store


def find(name: str, store: Store) -> Run:
    """The run in a folder, or the one with this MLflow run ID."""
    if Path(name, SWEEP).exists():
        sweep = read_sweep(name)
        first = sweep.folder_of(sweep.jobs[0]) if sweep.jobs else Path(name, "0")
        raise InputError(f"{name} is a sweep: name one of its jobs, as in {first}")
    if Path(name).exists():
        return read_run(name)
    if not re.fullmatch("[0-9a-f]{32}", name):
        raise InputError(f"{name} is neither a run folder nor an MLflow run ID")
    from pipeline.tracking.query import fetch_run

    return fetch_run(store, name)


def repetition(original: Run, overrides: Sequence[str], config_dirs: Sequence[str]) -> Request:
    """The original's settings and thread count. `overrides` may only say where the new run is recorded."""
    for word in overrides:
        if not is_frame_key(word):
            raise InputError(f"rerun repeats the recorded settings, so it takes no {word}")
    if is_replay(original):
        raise InputError("the run is a job of a replay, whose Newton systems were not kept: run the replay again")
    if original.environment.get("warm_start"):
        raise InputError("the run began at a point that was passed as start=, which its record does not hold")
    catalogue = Catalogue.of(*config_dirs) if config_dirs else Catalogue.from_record(original.environment)
    experiment = [f"tracking.experiment={quote(literal(original.tracking['experiment']))}"] if original.tracking else []
    placed = request([*experiment, *overrides], catalogue)
    newer = {key: value for key, value in placed.settings.items() if key not in GROUPS}  # an old record may lack some
    settings = newer | _with_inputs(original) | ({"threads": original.threads} if original.threads else {})
    own = [word for word in original.overrides if not is_frame_key(word)]
    adopt(placed.config, settings, own)  # or .hydra/ would describe the default problem
    return replace(placed, settings=settings, overrides=own, rerun_of=original.id)


def comparison(original: Run, repeat: Run) -> str:
    def iterates(run: Run) -> list[str]:  # as text, so that NaN equals NaN
        return [repr(sorted((row | {"seconds": 0}).items())) for row in run.history]

    before, after = iterates(original), iterates(repeat)
    parting = next((k for k, (old, new) in enumerate(zip(before, after, strict=False)) if old != new), None)
    if parting is not None:
        verdict = f"the iterates differ from the original's from iteration {parting} on"
    elif not (before and after):
        verdict = "there are no iterates to compare"
    elif len(before) == len(after):
        verdict = "the same iterates as the original"
    else:
        verdict = (
            f"the same iterates as the original up to iteration {min(len(before), len(after)) - 1}, where one ended"
        )
    then, now = ({**run.environment, **run.environment["versions"]} for run in (original, repeat))
    changed = [key for key in ("code", "host", *now["versions"]) if then.get(key) != now[key]]
    return verdict + (f"; changed since: {', '.join(changed)}" if changed else "")


def _with_inputs(run: Run) -> Settings:
    """The settings, with each input file found again: from here, or else from where the run was started."""
    if UNRECORDED in run.settings["problem"] and run.folder and PROBLEM in run.files:
        return run.settings | {"problem": Catalogue().settings("problem", "file") | {"path": str(run.folder / PROBLEM)}}
    moved = {}
    for name, content in run.inputs.items():
        places = [Path(name), Path(run.environment["cwd"], name)]
        found = file_digests(places)
        same = [place for place, digest in found.items() if digest == content]
        if not same:
            raise InputError(f"the run's input {name} {'has changed since' if found else 'is missing'}")
        moved[Path(name)] = same[0]
    return run.settings | {"problem": {key: _moved(value, moved) for key, value in run.settings["problem"].items()}}


def _moved(option: Any, places: Mapping[Path, str]) -> Any:
    """An option may name a file, an array in one as FILE:KEY, or a list of those."""
    if not isinstance(option, str):
        return [_moved(item, places) for item in option] if isinstance(option, list) else option
    for file in (option, option.rpartition(":")[0]):
        if Path(file) in places:
            return places[Path(file)] + option.removeprefix(file)
    return option
