"""The saved view with which `ui` opens an experiment."""

import json

VIEW = "costs"
VIEW_TAG = f"mlflow.sharedViewState.{VIEW}"
COLUMNS = {
    "tags.`status`": 100,
    "metrics.`inner_iterations`": 130,
    "metrics.`solve_seconds`": 130,
    "metrics.`operator_products`": 150,
}
WIDTHS = {"attributes.`Run Name`": 360, **COLUMNS}
"""In pixels, to fit a screen of 1366. MLflow applies a width only to a column that `columnOrder` lists."""
STATE = json.dumps({"selectedColumns": list(COLUMNS), "columnOrder": list(WIDTHS), "columnWidths": WIDTHS})
EXPERIMENT_TAGS = {"mlflow.experimentKind": "custom_model_development", VIEW_TAG: STATE}
