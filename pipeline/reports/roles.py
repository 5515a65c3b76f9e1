"""Which settings make an instance, which a solver and which a repeat, and what each is called.

The problem and the accuracy asked for make the instance. The seed and the diagnostics make a repeat. The rest make the
solver, but for options that only follow the instance: a rule that is tuned for each problem is still one solver.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from pipeline.config.catalogue import GROUPS
from pipeline.config.overrides import key_of
from pipeline.records import Run
from pipeline.records.run import spell
from pipeline.reports.text import legible
from pipeline.sweeps.guesses import GUESS
from pipeline.sweeps.planner import short_values

INSTANCE_KEYS = ("problem", "tol", "termination")
REPEAT_KEYS = ("seed", "diagnostics")
LONGEST_NAME = 48

Settings = Mapping[str, Any]


@dataclass(eq=False)
class Group:
    """The runs of one instance, or of one solver."""

    runs: list[Run]
    settings: dict[str, Any]
    """Those of its kind on which its runs agree."""
    adapted: dict[str, list[Any]]
    """The values of those on which they do not."""
    name: str = ""
    in_full: str = ""
    """All that sets a solver apart, if its name leaves some of it out."""

    @property
    def size(self) -> dict[str, Any]:
        """The `variables` and `rows` of an instance; empty if it was never built."""
        return next((run.problem for run in self.runs if run.problem), {})

    @property
    def is_peer(self) -> bool:
        return any(run.peer for run in self.runs)

    def __str__(self) -> str:
        return self.name


def instances_of(runs: Sequence[Run]) -> list[Group]:
    settings = [_of_instance(run.params) for run in runs]
    if _is_named_grid(runs):
        return _by_label(runs, settings, "problem")
    marks = [frozenset((key, _text(value)) for key, value in own.items()) for own in settings]
    groups = _grouped(runs, settings, marks)
    chosen = _telling(groups, _refining(_keys(settings), settings, [None] * len(runs)))
    # A study may name its file through a key of its own.
    chosen = [own | _pick(group.settings, ["problem.path"]) for group, own in zip(groups, chosen, strict=True)]
    with_family = len(groups) == 1 or len({group.settings.get("problem") for group in groups}) > 1
    for group, own in zip(groups, short_values(chosen), strict=True):
        bare = own.pop("problem.path", None) or (group.settings.get("problem") if with_family or not own else None)
        options = [f"{key.removeprefix('problem.')}={text}" for key, text in own.items() if key != "problem"]
        group.name = " ".join([*([str(bare)] if bare else []), *options]) or "unknown problem"
    return _named_apart(groups)


def solvers_of(runs: Sequence[Run], instances: Sequence[Group]) -> list[Group]:
    """Within one sweep a solver is what was asked for. Across sweeps, where defaults may differ, it is what ran."""
    settings = [_of_solver(run.varied | run.params) for run in runs]
    if _is_named_grid(runs):
        return _by_label(runs, settings, "solver")
    asked = [_of_solver(run.varied) for run in runs] if _is_one_sweep(runs) else settings
    instance_of = {id(run): place for place, group in enumerate(instances) for run in group.runs}
    typed = list(_typed(runs))
    choices = [key for key in typed if key in GROUPS]
    marks = [(instance_of[id(run)], _mark(own, choices)) for run, own in zip(runs, asked, strict=True)]
    options = _refining(_keys([typed, *asked]), asked, marks)
    groups = _grouped(runs, settings, [_mark(own, choices + options) for own in asked])
    told = short_values(_telling(groups, choices + options))
    brief = _briefly(told) if max(len(_words(own)) for own in told) > LONGEST_NAME else told
    for group, whole, part in zip(groups, told, brief, strict=True):
        group.name, group.in_full = _words(part) or "default settings", legible(_words(whole)) * (part != whole)
    return _named_apart(groups)


def matches(settings: Settings, wanted: Settings) -> bool:
    """Whether each wanted key has the value given, or one of those in its list."""
    return all(
        key in settings and (settings[key] == value or (isinstance(value, list) and settings[key] in value))
        for key, value in wanted.items()
    )


def _is_one_sweep(runs: Sequence[Run]) -> bool:
    return all(run.job and runs[0].job and run.job["sweep"] == runs[0].job["sweep"] for run in runs)


def _is_named_grid(runs: Sequence[Run]) -> bool:
    """Whether they are of one call of `pipeline.compare` or one replay, where the user's names say what is what."""
    return _is_one_sweep(runs) and not {"call", "replay"}.isdisjoint(runs[0].environment)


def _by_label(runs: Sequence[Run], settings: Sequence[Settings], role: str) -> list[Group]:
    groups = _grouped(runs, settings, [run.varied[role] for run in runs])
    return _named_apart([replace(group, name=group.runs[0].varied[role]) for group in groups])


def _grouped(runs: Sequence[Run], settings: Sequence[Settings], marks: Sequence[Any]) -> list[Group]:
    members = defaultdict(list)
    for run, own, mark in zip(runs, settings, marks, strict=True):
        members[mark].append((run, own))
    groups = []
    for pairs in members.values():
        values: dict[str, dict[str, Any]] = defaultdict(dict)
        for key, value in (item for _, own in pairs for item in own.items()):
            values[key][_text(value)] = value
        adapted = {key: list(seen.values()) for key, seen in values.items() if len(seen) > 1}
        agreed = {key: value for key, seen in values.items() if key not in adapted for value in seen.values()}
        groups.append(Group([run for run, _ in pairs], agreed, adapted))
    return groups


def _refining(keys: Iterable[str], settings: Sequence[Settings], marks: Sequence[Any]) -> list[str]:
    """The keys that, taken in turn, tell apart runs which the marks and the earlier keys do not."""
    kept = []
    for key in keys:
        finer = [(mark, _mark(own, [key])) for mark, own in zip(marks, settings, strict=True)]
        if len(set(finer)) > len(set(marks)):
            kept.append(key)
            marks = finer
    return kept


def _telling(groups: Sequence[Group], needed: Sequence[str]) -> list[dict[str, Any]]:
    """For each group, what was typed for it and not for all alike; and the needed keys, where that is not enough."""
    keys = _keys(group.settings for group in groups)
    alike = {key for key in keys if len(groups) > 1 and len({_mark(group.settings, [key]) for group in groups}) == 1}
    told = [_pick(group.settings, (key for key in _typed(group.runs) if key not in alike)) for group in groups]
    uses = Counter(map(repr, told))
    return [
        own | _pick(group.settings, (key for key in needed if key not in alike)) if uses[repr(own)] > 1 else own
        for group, own in zip(groups, told, strict=True)
    ]


def _briefly(told: Sequence[dict[str, str]]) -> list[dict[str, str]]:
    """Without the choices and options that always come with an earlier choice."""
    keys = _keys(told)
    choices = _refining((key for key in keys if key in GROUPS), told, [None] * len(told))
    marks = [_mark(own, choices) for own in told]
    kept = [key for key in keys if key in choices or _refining([key], told, marks)]
    return [_pick(own, kept) or own for own in told]


def _words(values: Mapping[str, str]) -> str:
    return " ".join(map("=".join, values.items()))


def _named_apart(groups: list[Group]) -> list[Group]:
    uses: Counter[str] = Counter()
    for group in groups:
        name = legible(group.name)
        uses[name] += 1
        group.name = name if uses[name] == 1 else f"{name} ({uses[name]})"
    return groups


def _typed(runs: Iterable[Run]) -> list[str]:
    return _keys(map(key_of, run.overrides) for run in runs)


def _keys(collections: Iterable[Iterable[str]]) -> list[str]:
    """Each once, the choices before the options."""
    return sorted(dict.fromkeys(key for keys in collections for key in keys), key=lambda key: key not in GROUPS)


def _of_instance(settings: Settings) -> dict[str, Any]:
    return {key: value for key, value in settings.items() if key.partition(".")[0] in INSTANCE_KEYS}


def _of_solver(settings: Settings) -> dict[str, Any]:
    others = (*INSTANCE_KEYS, *REPEAT_KEYS)
    return {key: value for key, value in settings.items() if key.partition(".")[0] not in others and key != GUESS}


def _pick(settings: Settings, keys: Iterable[str]) -> dict[str, Any]:
    return {key: settings[key] for key in keys if key in settings}


def _mark(settings: Settings, keys: Iterable[str]) -> tuple[str | None, ...]:
    return tuple(_text(settings[key]) if key in settings else None for key in keys)


def _text(value: Any) -> str:
    """1 and 1.0 are the same setting."""
    return repr(float(value)) if type(value) in (int, float) else spell(value)
