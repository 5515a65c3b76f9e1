"""What the user has told MLflow itself: an experiment, a store, a run that is active."""

import os
import sys
import warnings
from dataclasses import replace

from pipeline.contracts import InputError
from pipeline.tracking.store import Store


def ambient_store(uri: str | None = None, experiment: str | None = None) -> Store:
    """The store at `uri`. What is None is taken from MLflow's own state and variables, or else is our default."""
    store = Store.at(uri, experiment)
    mlflow = sys.modules.get("mlflow")  # whoever has not imported it has no active run
    active = mlflow.active_run() if mlflow else None
    number = active.info.experiment_id if active else os.environ.get("MLFLOW_EXPERIMENT_ID")
    if not number or (experiment and not active):
        return store
    try:
        theirs = Store.at(mlflow.get_tracking_uri() if mlflow else uri)
        if uri and theirs.uri != store.uri:
            return store
        from pipeline.tracking.query import experiment_name

        name = experiment or experiment_name(theirs, number)
        return replace(theirs, experiment=name, parent=active.info.run_id if active else None)
    except InputError as error:
        warnings.warn(f"MLflow's active experiment is not used: {error}", stacklevel=1)
        return store
