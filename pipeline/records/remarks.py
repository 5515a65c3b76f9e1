"""What a run has to say of how it went, in the same words for the terminal, the report and MLflow."""

from collections import defaultdict
from collections.abc import Iterable

from pipeline.records.run import Run


def capped(run: Run) -> str:
    """Empty if its stopping rule ended every inner solve."""
    if not (solves := run.details.get("capped_solves")):
        return ""
    return f"{solves:,} of {run.details['inner_solves']:,} inner solves ended at krylov.max_iter"


def cause(run: Run) -> str:
    """Why it was not solved; for a solved run, only its capped solves."""
    return "; ".join(filter(None, ["" if run.solved else run.message, capped(run)]))


def advice(run: Run) -> str:
    return run.details.get("advice") or ""


def remarks(runs: Iterable[Run]) -> list[tuple[str, str]]:
    """Each distinct cause with its advice, after the jobs that it concerns: ("jobs 1, 4", "...")."""
    jobs = defaultdict(list)
    for run in runs:
        if run.job and (text := ". ".join(filter(None, [cause(run), advice(run)]))):
            jobs[text].append(str(run.job["number"]))
    return [(_named(numbers), text) for text, numbers in jobs.items()]


def _named(jobs: list[str]) -> str:
    more = f" and {len(jobs) - 8:,} more" if len(jobs) > 8 else ""
    return f"job{'s' * (len(jobs) > 1)} {', '.join(jobs[:8])}{more}"
