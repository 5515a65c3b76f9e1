"""The libraries of the frame are used through their public names alone."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LIBRARIES = ("hydra", "omegaconf", "mlflow", "optuna", "cvxpy", "linopy", "pulp", "pyomo", "submitit", "joblib")
FORBIDDEN = (
    "hydra_plugins",
    "unittest.mock",
    "submitit.core",
    "submitit.slurm",
    "submitit.local",
    "mlflow.store",
    "mlflow.utils",
)


def private_imports(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import | ast.ImportFrom):
            for alias in node.names:
                parts = [*filter(None, [getattr(node, "module", None)]), alias.name]
                if is_private(name := ".".join(parts)):
                    yield name
        elif isinstance(node, ast.Call) and "import_module" in ast.unparse(node.func):
            yield from (word.value for word in node.args if isinstance(word, ast.Constant) and is_private(word.value))


def is_private(name):
    top, *rest = name.split(".")
    return name.startswith(FORBIDDEN) or (top in LIBRARIES and any(part.startswith("_") for part in rest))


def test_the_product_imports_nothing_private():
    folders = ("pipeline", "plugins", "problems", "examples", "benchmarks")
    files = [file for folder in folders for file in (ROOT / folder).rglob("*.py")]
    assert files and not [(file, name) for file in files for name in private_imports(file.read_text("utf-8"))]


@pytest.mark.parametrize(
    "line",
    [
        "from hydra._internal.utils import a",
        "from hydra import _internal",
        "import optuna.samplers._grid",
        "from mlflow.tracking.fluent import _active_run_stack",
        "from cvxpy.cvxcore.python import _cvxcore",
        "from submitit.core import utils",
        "import_module('hydra._internal')",
    ],
)
def test_a_private_import_is_noticed(line):
    assert list(private_imports(line))
