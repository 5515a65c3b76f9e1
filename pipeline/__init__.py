"""A workbench for inexact interior point methods.

The public names load on first use, so that numerical code never pays for Hydra or MLflow.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pipeline.config.api import generate, solve
    from pipeline.config.component import component
    from pipeline.config.conflict import conflict
    from pipeline.config.workspace import Workspace
    from pipeline.contracts import NLP, QP, InputError, Result, Status
    from pipeline.reports.api import compare, replay, report
    from pipeline.reports.report import Report
    from pipeline.runs.single import run
    from pipeline.simplex.ranging import ranging

__version__ = "0.1.0"
__all__ = [
    "NLP",
    "QP",
    "InputError",
    "Report",
    "Result",
    "Status",
    "Workspace",
    "compare",
    "component",
    "conflict",
    "generate",
    "ranging",
    "replay",
    "report",
    "run",
    "solve",
]

_HOMES = {
    "Report": "reports.report",
    "compare": "reports.api",
    "replay": "reports.api",
    "report": "reports.api",
    "component": "config.component",
    "Workspace": "config.workspace",
    "generate": "config.api",
    "conflict": "config.conflict",
    "ranging": "simplex.ranging",
    "run": "runs.single",
    "solve": "config.api",
}
_SOLVING = ("Workspace", "conflict", "generate", "run", "solve")


def __dir__() -> list[str]:
    """So that a notebook completes the names that are not loaded yet."""
    return [*{*globals(), *__all__}]


def __getattr__(name: str) -> Any:
    if name in ("adapters", "contracts", "peers", "records", "testing"):
        return import_module(f"pipeline.{name}")
    if name not in __all__:
        raise AttributeError(f"module 'pipeline' has no attribute {name!r}")
    if name in _SOLVING:
        import_module("pipeline.precompile").before_first_solve()
    return getattr(import_module(f"pipeline.{_HOMES.get(name, 'contracts')}"), name)
