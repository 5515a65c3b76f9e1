"""A sweep from start to end."""

from pipeline.records import Sweep
from pipeline.runs.provenance import digest, environment
from pipeline.sweeps import search
from pipeline.sweeps.driver import Driver, SweepWatcher
from pipeline.sweeps.grid import expand, require_few
from pipeline.sweeps.spec import Spec
from pipeline.sweeps.tasks import Planner, require_runnable, varying
from pipeline.tracking.uploader import Uploader


def run_sweep(spec: Spec, uploader: Uploader, watcher: SweepWatcher) -> Driver:
    """Bad input raises `InputError` before there is a folder. No job's failure raises anything."""
    trials = search.samples(spec) if spec.searching else [expand(spec.params, spec.lines, spec.words, spec.catalogue)]
    jobs = [job for trial in trials for job in trial]
    require_few(len(jobs) * spec.options.repeats)
    varies = list(dict.fromkeys([*(search.searched_keys(spec) if spec.searching else ()), *varying(jobs)]))
    study = spec.config.hydra.runtime.choices.get("study")
    kind = "search" if spec.searching else "sweep"
    record = Sweep(
        spec.folder,
        name=study or (f"{kind} over {', '.join(varies)}" if varies else kind),
        study=study,
        overrides=spec.typed,
        varies=varies,
        environment=environment(spec.catalogue),
        tracking=spec.store.to_record() if spec.store else None,
    )

    def planner() -> Planner:
        return Planner(spec.catalogue, record.environment["code"], varies, spec.options.repeats)

    tasks = planner().tasks(jobs)
    require_runnable(tasks)
    record.key = digest([[task.job.key for task in tasks], search.identity(spec) if spec.searching else None])
    driver = Driver(spec, record, uploader, watcher)
    if spec.searching:
        searcher = search.Search(spec, planner(), driver)
        with driver.opened(searcher.trials * len(trials[0]) * spec.options.repeats):
            searcher.run()
    else:
        record.jobs = [task.job for task in tasks]
        with driver.opened(len(tasks)):
            driver.run(tasks)
    return driver
