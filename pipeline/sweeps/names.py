"""Names for a sweep's jobs that a narrow column can tell apart: "nc=5 schur", for problem.nc=5 precond=schur."""

from collections import Counter
from collections.abc import Mapping, Sequence

from pipeline.config.catalogue import GROUPS

VISIBLE = 34
"""Characters of a name that MLflow's table shows."""


def job_names(jobs: Sequence[Mapping[str, str]]) -> list[str]:
    """From the values of the keys that vary. If long names differ only late, each gets its job's number in front."""
    keys = list(dict.fromkeys(key for job in jobs for key in job))
    names = _names(jobs, keys)
    if len(jobs) > 1 and max(map(len, names)) > VISIBLE:
        names = _names(jobs, _telling(jobs, keys))
    if len({name[:VISIBLE] for name in names}) < len(set(names)):
        names = [f"{number}: {name}" for number, name in enumerate(names)]
    return names


def _names(jobs: Sequence[Mapping[str, str]], keys: Sequence[str]) -> list[str]:
    """An option goes without its group and a choice without its key, where that is unambiguous."""
    endings = Counter(key.rpartition(".")[2] for key in keys)

    def word(key: str, value: str) -> str:
        if key == "problem.path" or (key in GROUPS and value not in ("none", "auto")):
            return value
        ending = key.rpartition(".")[2]
        return f"{ending if endings[ending] == 1 else key}={value}"

    return [" ".join(word(key, job[key]) for key in keys if key in job) for job in jobs]


def _telling(jobs: Sequence[Mapping[str, str]], keys: Sequence[str]) -> list[str]:
    """Without the keys whose values follow from those before them."""
    kept: list[str] = []
    kinds = 1
    for key in keys:
        if (finer := len({tuple(map(job.get, [*kept, key])) for job in jobs})) > kinds:
            kept, kinds = [*kept, key], finer
    return kept
