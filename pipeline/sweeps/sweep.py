"""A sweep from start to end."""

from omegaconf import OmegaConf

from pipeline.records import Sweep
from pipeline.runs.provenance import digest, environment
from pipeline.sweeps import search
from pipeline.sweeps.driver import Driver, SweepWatcher
from pipeline.sweeps.grid import expand
from pipeline.sweeps.planner import PlannedJob, Planner, require_runnable, varying
from pipeline.sweeps.spec import Spec
from pipeline.tracking.uploader import Uploader


def run_sweep(spec: Spec, uploader: Uploader, watcher: SweepWatcher) -> Driver:
    """Bad input raises `InputError` before there is a folder. No job's failure raises anything."""
    trials = search.samples(spec) if spec.searching else [expand(spec.grids(), spec.catalogue)]
    jobs = [job for trial in trials for job in trial]
    varies = list(dict.fromkeys([*(search.searched_keys(spec) if spec.searching else ()), *varying(jobs)]))
    record = Sweep(spec.folder, overrides=spec.typed, varies=varies, environment=environment(spec.catalogue))
    planned = Planner(spec, record.environment["code"], varies).plan(jobs)
    require_runnable(planned)
    names_jobs = describe(record, spec, planned)
    keys = [[own.job.key, own.job.subdir] if own.job.subdir else own.job.key for own in planned]
    record.key = digest([keys, search.identity(spec) if spec.searching else None])
    driver = Driver(spec, record, uploader, watcher, names_jobs)
    if spec.searching:
        sweeper = search.OptunaSweeper(spec, Planner(spec, record.environment["code"], varies), driver)
        with driver.opened(sweeper.trials * len(planned) // len(trials)):
            sweeper.run()
    else:
        record.jobs = [own.job for own in planned]
        with driver.opened(len(planned)):
            driver.run(planned)
    return driver


def describe(record: Sweep, spec: Spec, planned: list[PlannedJob], name: str | None = None) -> bool:
    """Give it a name, and the tags that all its jobs share. Returns whether `tracking.run_name` is for the jobs."""
    names = {own.tracking.run_name for own in planned}
    names_jobs = len(names) > 1 or (spec.searching and OmegaConf.is_interpolation(spec.config.tracking, "run_name"))
    kind, record.study = "search" if spec.searching else "sweep", spec.config.hydra.runtime.choices.get("study")
    usual = name or record.study or (f"{kind} over {', '.join(record.varies)}" if record.varies else kind)
    record.name = (None if names_jobs else names.pop()) or usual
    record.tags = dict(sorted(set.intersection(*(set(own.tracking.flat_tags().items()) for own in planned))))
    return names_jobs
