"""The process that writes to MLflow. It only reads the folders; `Uploader` starts it and notes what it answers."""

import sys
from pathlib import Path
from typing import Any

from pipeline.imports import preload
from pipeline.processes import Message, serve
from pipeline.records import read_run, read_sweep
from pipeline.records.files import to_json
from pipeline.records.run import RESULT
from pipeline.records.sweep import SWEEP, TABLE
from pipeline.tracking.layout import Entry, run_entry, sweep_entry

OPTIONAL = ("pandas", "pygments")
"""MLflow imports these if it can, and logs without them."""
UNUSED = ("mlflow.gateway", "mlflow.genai", "mlflow.genai.judges", "mlflow.genai.scorers")
"""A store needs a few small modules of these packages, which would bring in a web framework and much else."""


class Writer:
    def __init__(self, client: Any, experiment: str) -> None:
        self.client, self.experiment = client, experiment

    def run(self, folder: str, tracking: dict[str, str], again: bool) -> str:
        run = read_run(folder)
        entry = run_entry(run, tracking.get("parent_run_id"))
        run_id = (again and self._begun(entry)) or self._create(entry)
        for name in run.files:
            file = Path(folder, name)
            if file.is_file() and file.resolve().is_relative_to(Path(folder).resolve()):
                self.client.log_artifact(run_id, str(file), name.rpartition("/")[0] or None)
        run.mlflow_run_id, run.tracking = run_id, tracking
        self._close(run_id, entry, RESULT, run.to_record())
        for earlier in Path(folder).glob(f"earlier/*/{RESULT}") if run.job else ():
            superseded = read_run(earlier).mlflow_run_id  # a parent keeps one child for each job
            if superseded and self._active(superseded):
                self.client.delete_run(superseded)
        return run_id

    def sweep(self, folder: str, tracking: dict[str, str], again: bool, statuses: list[str]) -> str:
        sweep = read_sweep(folder)
        entry = sweep_entry(sweep, statuses)
        known = sweep.mlflow_run_id if sweep.mlflow_run_id and self._active(sweep.mlflow_run_id) else None
        run_id = known or (again and self._begun(entry)) or self._create(entry)
        if Path(folder, TABLE).is_file():
            self.client.log_artifact(run_id, str(Path(folder, TABLE)))
        sweep.mlflow_run_id, sweep.tracking = run_id, tracking
        self._close(run_id, entry, SWEEP, sweep.to_record())
        return run_id

    def _create(self, entry: Entry) -> str:
        tags, entry.tags = entry.tags, {}  # they need not be logged again
        return self.client.create_run(self.experiment, entry.started, tags, entry.name).info.run_id

    def _begun(self, entry: Entry) -> str | None:
        """The run that an earlier attempt to log this record got as far as creating."""
        found = self.client.search_runs([self.experiment], f"tags.`pipeline.id` = '{int(entry.id, 16):032x}'")
        return found[0].info.run_id if found else None

    def _active(self, run_id: str) -> bool:
        from mlflow.exceptions import MlflowException

        try:
            info = self.client.get_run(run_id).info
        except MlflowException as error:
            if error.error_code != "RESOURCE_DOES_NOT_EXIST":
                raise
            return False
        return info.lifecycle_stage == "active" and info.experiment_id == self.experiment

    def _log(self, run_id: str, entry: Entry) -> None:
        from mlflow.entities import Metric, Param, RunTag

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
    from pipeline.tracking.client import experiment_id, writing

    uri, writer = request.pop("uri"), None
    try:
        with writing(uri) as client:
            writer = Writer(client, experiment_id(client, uri, request["tracking"]["experiment"]))
            return {"id": getattr(writer, request.pop("kind"))(**request)}
    except Exception as error:
        return {"error": str(error) or type(error).__name__, "unreachable": writer is None}


def load_mlflow() -> None:
    sys.modules.update(dict.fromkeys(OPTIONAL))  # type: ignore[arg-type]
    try:
        preload("pipeline.tracking.client", UNUSED)
        preload("mlflow.store.tracking.sqlalchemy_store", UNUSED)
    except (ImportError, AttributeError):  # a release whose imports work only in their own order: it loads as usual
        for name in ["pipeline.tracking.client", *(name for name in sys.modules if name.startswith("mlflow"))]:
            sys.modules.pop(name, None)
    finally:
        for name in OPTIONAL:
            del sys.modules[name]


def main() -> None:
    requests, answer = serve()
    load_mlflow()
    for request in requests:
        answer(handle(request))
