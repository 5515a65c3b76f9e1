"""How a record appears in MLflow: its parameters, metrics and tags. docs/runs.md has the table."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

from pipeline.records import FIGURES, Run, Sweep
from pipeline.records.remarks import advice, capped, remarks
from pipeline.records.run import COSTS, spell
from pipeline.records.sweep import command

ANSWERS = ("optimal", "local", "infeasible", "unbounded", "replayed", "finished")
STATUSES = {**dict.fromkeys(ANSWERS, "FINISHED"), "interrupted": "KILLED", "skipped": "KILLED", "running": "RUNNING"}
LONGEST_KEY, LONGEST_VALUE = 250, 5000

LOGARITHMIC = ("primal_residual", "dual_residual", "gap", "mu")
"""MLflow's charts open on a linear axis, so these are also logged as logarithms, in the section that comes first."""
DESCRIPTION, SUMMARY = "mlflow.note.content", "pipeline.summary"
"""The second is our copy of the first, by which we know whether the user has edited it."""
MOST_REMARKS = 10
MARKUP = re.compile(r"[\\`*\[\]<>&~$|@]|\b_|_\b|:(?=//)|(?<=www)\.")


@dataclass
class Entry:
    """One MLflow run, within the limits of every store. Times are in milliseconds."""

    id: str
    name: str
    status: str
    started: int
    ended: int | None
    params: dict[str, str]
    tags: dict[str, str]
    metrics: list[tuple[str, float, int, int]]
    """Name, value, time and step."""


def run_entry(run: Run) -> Entry:
    numeric = {key: value for key, value in run.details.items() if type(value) in (int, float)}
    sizes = {key: run.problem.get(key) for key in ("variables", "rows")}
    figures = {key: getattr(run, key) for key in FIGURES} | sizes
    figures |= _under("quality/", run.quality) | _under("solver/", numeric)
    tags = {"pipeline.kind": "run", "message": run.message, "rerun_of": run.rerun_of, "copy_of": run.copy_of}
    tags |= _under("details.", {key: _lines(value) for key, value in run.details.items() if key not in numeric})
    tags[DESCRIPTION] = _markdown([(run.status, run.message), ("capped", capped(run)), ("advice", advice(run))])
    if run.job:
        tags |= {"pipeline.sweep": run.job["sweep"]}
        tags |= {"job": run.job["number"], "repeat": run.job["repeat"], "trial": run.job["trial"]}
    entry = _entry(run, run.params | ({"threads": run.threads} if run.threads else {}), tags, figures)
    for step, row in enumerate(run.history):
        time = entry.started + (round(1000 * row["seconds"]) if _finite(row.get("seconds")) else 0)
        figures = _under("iteration/", {key: row[key] for key in row if key != "iteration"})
        figures |= {f"convergence/log10_{key}": math.log10(row[key]) for key in LOGARITHMIC if row.get(key, 0) > 0}
        entry.metrics += _metrics(figures, time, step)
    return entry


def totals(runs: Sequence[Run]) -> dict[str, float]:
    """The costs of a sweep's jobs, and how many ended in each way."""
    costs = {key: sum(value for run in runs if _finite(value := getattr(run, key))) for key in COSTS}
    return costs | _under("jobs/", Counter(run.status for run in runs))


def summary(runs: Sequence[Run]) -> str:
    """A parent run's description: how its jobs ended, and why."""
    statuses = ", ".join(f"{jobs:,} {status}" for status, jobs in Counter(run.status for run in runs).most_common())
    return _markdown([("jobs", statuses), *remarks(runs)[:MOST_REMARKS]])


def sweep_entry(sweep: Sweep, totals: Mapping[str, float], description: str = "") -> Entry:
    """A sweep that ran to its end has failed if none of its jobs reached an answer."""
    typed = {key.lstrip("+"): value for key, _, value in (word.partition("=") for word in sweep.overrides)}
    tags = {"pipeline.kind": "sweep", "study": sweep.study, "varies": " ".join(sweep.varies)}
    figures: dict[str, Any] = {}
    if sweep.status != "running":
        figures = {"jobs": len(sweep.jobs), "jobs/error": 0, "jobs/interrupted": 0}  # replaces an earlier launch's
        figures |= totals
    if sweep.search and (best := sweep.search["best"]):
        figures[f"best/{sweep.search['minimize']}"] = best["value"]
        tags |= _under("best.", best["varied"])
    tags |= dict.fromkeys([DESCRIPTION, SUMMARY], description or None)
    has_failed = sweep.status == "finished" and not any(totals.get(f"jobs/{status}") for status in ANSWERS)
    return _entry(replace(sweep, status="failed") if has_failed else sweep, typed, tags, figures)


def offered_by(page: Path) -> set[str]:
    """The names of the files that were written beside a report's page."""
    html = page.read_text("ascii", "replace") if page.is_file() else ""
    return set(re.findall(r'<a download="([\w-]+\.\w+)" href="data:', html))


def _entry(
    record: Run | Sweep, params: Mapping[str, Any], tags: Mapping[str, Any], figures: Mapping[str, Any]
) -> Entry:
    environment = record.environment
    common = {
        "pipeline.id": record.id,
        "status": record.status,
        "command": command(record),
        "mlflow.parentRunId": (record.tracking or {}).get("parent_run_id"),
        "mlflow.user": environment.get("user"),
        "mlflow.source.name": "pipeline",
        "mlflow.source.type": "LOCAL",
        "mlflow.source.git.commit": environment.get("commit"),
        **{key: environment.get(key) for key in ("commit", "dirty", "code", "host")},
        **_under("version.", environment.get("versions", {})),
    }
    started, ended = _milliseconds(record.started), _milliseconds(record.ended) if record.ended else None
    return Entry(
        record.id,
        _text(record.name)[:LONGEST_KEY],
        STATUSES.get(record.status, "FAILED"),
        started,
        ended,
        {_key(key): _text(value) for key, value in params.items()},
        {
            _key(key): _text(value)
            for key, value in {**common, **tags, **_own_tags(record, {*common, *tags})}.items()
            if value is not None
        },
        _metrics(figures, ended or started, 0),
    )


def _own_tags(record: Run | Sweep, taken: set[str]) -> dict[str, str]:
    """A user's tag gives way to one of ours by the same name, unless it is the description."""
    return {f"user.{key}" if key in taken - {DESCRIPTION} else key: text for key, text in record.tags.items()}


def _markdown(fields: Sequence[tuple[str, str]]) -> str:
    """A paragraph for each. Character references keep a message from being read as Markdown or HTML."""

    def plain(text: str) -> str:
        return MARKUP.sub(lambda match: f"&#{ord(match[0])};", " ".join(text.split()))

    return "\n\n".join(f"**{label}**: {plain(text)}" for label, text in fields if text)


def _metrics(figures: Mapping[str, Any], time: int, step: int) -> list[tuple[str, float, int, int]]:
    return [(_key(key), float(value), time, step) for key, value in figures.items() if _finite(value)]


def _lines(value: Any) -> Any:
    """A list of sentences or of records, such as the stages, has a line for each."""
    if not (isinstance(value, list) and all(isinstance(item, str | dict) for item in value)):
        return value
    return "\n".join(item if isinstance(item, str) else _fields(item) for item in value) or None


def _fields(record: Mapping[str, Any]) -> str:
    return " ".join(f"{key}={f'{own:.3g}' if isinstance(own, float) else spell(own)}" for key, own in record.items())


def _finite(value: Any) -> bool:
    return isinstance(value, int | float) and math.isfinite(value)


def _under(prefix: str, items: Mapping[str, Any]) -> dict[str, Any]:
    return {prefix + key: value for key, value in items.items()}


def _key(name: str) -> str:
    """MLflow takes only names that could be normalized relative paths."""
    parts = (re.sub(r"[^\w. -]|^\.+", "_", part) or "_" for part in name[:LONGEST_KEY].split("/"))
    return "/".join(parts)[:LONGEST_KEY]


def _text(value: Any) -> str:
    return spell(value).encode(errors="backslashreplace").decode().replace("\0", "")[:LONGEST_VALUE]


def _milliseconds(time: str) -> int:
    return round(1000 * datetime.fromisoformat(time).timestamp())
