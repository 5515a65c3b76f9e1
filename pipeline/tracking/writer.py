"""The process that writes to MLflow. It only reads the folders; `Uploader` starts it and notes what it answers."""

from pathlib import Path
from typing import Any

from mlflow.entities import Metric, Param, RunTag
from mlflow.exceptions import MlflowException

from pipeline.processes import Message, serve
from pipeline.records import read_run, read_sweep
from pipeline.records.files import to_json
from pipeline.records.run import RESULT
from pipeline.records.sweep import SWEEP, TABLE
from pipeline.tracking.client import experiment_id, log_report, writing
from pipeline.tracking.layout import DESCRIPTION, SUMMARY, Entry, run_entry, sweep_entry
from pipeline.tracking.store import Store


class Writer:
    """The store, and not a record, says what the store holds: either may have been moved, copied or deleted."""

    def __init__(self, client: Any, store: Store) -> None:
        self.client, self.store, self.experiment = client, store, experiment_id(client, store)

    def run(self, folder: str, again: bool) -> Message:
        run = read_run(folder)
        held = self._held(run.mlflow_run_id)
        is_whole = held and (not again or held.info.lifecycle_stage != "active")
        if is_whole and held.data.tags.get("mlflow.parentRunId") == self.store.parent:
            return {"id": run.mlflow_run_id, "new": False}
        run.tracking = self.store.to_record(Path(folder))
        entry = run_entry(run)
        run.mlflow_run_id = run_id = ((again or run.mlflow_run_id) and self._begun(entry)) or self._create(entry)
        for name in run.files:
            file = Path(folder, name)
            if file.is_file() and file.resolve().is_relative_to(Path(folder).resolve()):
                self.client.log_artifact(run_id, str(file), name.rpartition("/")[0] or None)
        self._close(run_id, entry, RESULT, run.to_record())
        for earlier in Path(folder).glob(f"earlier/*/{RESULT}") if run.job else ():
            superseded = self._held(read_run(earlier).mlflow_run_id)  # a parent keeps one child for each job
            if superseded and superseded.info.lifecycle_stage == "active":
                self.client.delete_run(superseded.info.run_id)
        return {"id": run_id, "new": True}

    def sweep(self, folder: str, again: bool, totals: dict[str, float], description: str, changed: bool) -> Message:
        sweep = read_sweep(folder)
        held = self._held(sweep.mlflow_run_id)
        if held and not (changed or (again and held.info.lifecycle_stage == "active")):
            return {"id": sweep.mlflow_run_id, "new": False}
        sweep.tracking = self.store.to_record(Path(folder))
        entry = sweep_entry(sweep, totals, description)
        if held and held.data.tags.get(DESCRIPTION) != held.data.tags.get(SUMMARY):
            entry.tags.pop(DESCRIPTION, None)
        sweep.mlflow_run_id = run_id = self._begun(entry) or self._create(entry)
        if (table := Path(folder, TABLE)).is_file():
            self.client.log_artifact(run_id, str(table))
        if (page := Path(folder, "report", "report.html")).is_file():
            log_report(self.client, run_id, page)
        self._close(run_id, entry, SWEEP, sweep.to_record())
        return {"id": run_id, "new": True}

    def _create(self, entry: Entry) -> str:
        tags, entry.tags = entry.tags, {}  # they need not be logged again
        return self.client.create_run(self.experiment, entry.started, tags, entry.name).info.run_id

    def _begun(self, entry: Entry) -> str | None:
        """The run that an earlier attempt to log this record got as far as creating."""
        found = self.client.search_runs([self.experiment], f"tags.`pipeline.id` = '{int(entry.id, 16):032x}'")
        return found[0].info.run_id if found else None

    def _held(self, run_id: str | None) -> Any:
        """The run, if it is in this experiment. One that the user has deleted counts, and so stays deleted."""
        try:
            found = self.client.get_run(run_id) if run_id else None
        except MlflowException as error:
            if error.error_code != "RESOURCE_DOES_NOT_EXIST":
                raise
            return None
        return found if found and found.info.experiment_id == self.experiment else None

    def _log(self, run_id: str, entry: Entry) -> None:
        metrics = [Metric(*metric) for metric in entry.metrics]
        params, tags = [Param(*item) for item in entry.params.items()], [RunTag(*item) for item in entry.tags.items()]
        self.client.log_batch(run_id, metrics, params, tags, synchronous=True)

    def _close(self, run_id: str, entry: Entry, name: str, record: dict[str, Any]) -> None:
        self.client.log_text(run_id, to_json(record).encode(errors="backslashreplace").decode(), name)
        self._log(run_id, entry)  # after the artifacts: to place the first, MLflow reads back all that the run holds
        if entry.status == "RUNNING":
            self.client.update_run(run_id, entry.status)
        else:
            self.client.set_terminated(run_id, entry.status, entry.ended)


def handle(request: Message) -> Message:
    store, writer = Store(**request.pop("store")), None
    try:
        with writing(store.uri) as client:
            writer = Writer(client, store)
            return getattr(writer, request.pop("kind"))(**request)
    except Exception as error:
        is_unreachable = writer is None and not isinstance(error, LookupError)
        return {"error": str(error) or type(error).__name__, "unreachable": is_unreachable}


def main() -> None:
    requests, answer = serve()
    for request in requests:
        answer(handle(request))
