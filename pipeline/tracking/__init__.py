"""MLflow as a copy of the run folders: written after them, in a process of its own, and able to fail without loss."""

import os

ENVIRONMENT = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_DISABLE_AGENT_HINT": "true",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_LOGGING_LEVEL": "ERROR",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    # Left to itself, MLflow retries a dead server for minutes.
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "1",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "60",
}
"""Defaults for every process that imports MLflow. The user's own environment goes first."""

for _name, _value in ENVIRONMENT.items():  # MLflow reads some as it is imported, which any module here may do
    os.environ.setdefault(_name, _value)
