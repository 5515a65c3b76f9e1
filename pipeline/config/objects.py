"""Python objects as choices: a class, an instance or a `QP`, where a word would name a YAML file.

Settings stay plain. They describe the object and hold its token under `_object_`, by which the catalogue of the call
finds it. `_unrecorded_` says why that description would not do to build the object again.
"""

import copy
import hashlib
import inspect
import sys
from dataclasses import dataclass, field
from functools import reduce
from pathlib import PurePath
from typing import Any

import numpy as np

from pipeline.contracts import NLP, QP, Problem

OBJECT, UNRECORDED = "_object_", "_unrecorded_"
NOT_SAVED = "its data were in memory, and can be read again only if the run's folder holds problem.npz"


@dataclass(frozen=True)
class Held:
    value: Any
    settings: dict[str, Any]
    pristine: Any = None
    """A solver's part as it was passed, since a solve changes it."""
    is_copied: bool = False

    @staticmethod
    def of(value: Any, name: str, token: str) -> "Held":
        cls = value if isinstance(value, type) else type(value)
        settings = {"_name_": name, "_target_": target_of(cls), OBJECT: token}
        if isinstance(value, QP | NLP):
            return Held(Given(value), settings | {UNRECORDED: NOT_SAVED, "digest": _digest(value)})
        options, flaw = ({}, None) if value is cls else options_of(value)
        if not _is_importable(cls):
            flaw = f"{cls.__name__} was defined in a script, a notebook or a function, and not in a module"
        settings |= ({UNRECORDED: flaw} if flaw else {}) | options
        return Held(value, settings, None if isinstance(value, type | Problem) else copy.copy(value))

    def instance(self) -> Any:
        if not self.is_copied or self.pristine is None:
            return self.value
        try:
            return copy.deepcopy(self.pristine)
        except (TypeError, ValueError, copy.Error):  # it holds a factorization, a lock or the like
            return copy.copy(self.pristine)


@dataclass
class Given(Problem):
    """A problem that is built already."""

    qp: QP | NLP = field(repr=False)

    def build(self, rng: np.random.Generator) -> QP | NLP:
        return self.qp


def target_of(cls: type) -> str:
    return f"{cls.__module__}{':' if '.' in cls.__qualname__ else '.'}{cls.__qualname__}"


def options_of(instance: Any) -> tuple[dict[str, Any], str | None]:
    """The constructor's arguments, read from the attributes of their names, and why they would not build its like."""
    cls, absent = type(instance), object()
    values = {key: getattr(instance, key, absent) for key in inspect.signature(cls).parameters}
    options = {key: as_plain(value) for key, value in values.items() if is_plain(value)}
    if others := values.keys() - options.keys():
        kinds = {key: f"<{type(values[key]).__name__}>" for key in sorted(others) if values[key] is not absent}
        return options | kinds, f"the record does not hold its {', '.join(sorted(others))}"
    try:
        twin = cls(**options)
        is_faithful = all(as_plain(getattr(twin, key)) == value for key, value in options.items())
    except Exception:
        is_faithful = False
    return options, None if is_faithful else "its attributes are not the arguments that it was given"


def is_plain(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return all(map(is_plain, value))
    return value is None or isinstance(value, str | int | float | PurePath | np.integer | np.floating | np.bool_)


def as_plain(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return list(map(as_plain, value))
    if isinstance(value, np.generic):
        return value.item()
    return str(value) if isinstance(value, str | PurePath) else value


def _is_importable(cls: type) -> bool:
    module = sys.modules.get(cls.__module__)
    found = reduce(lambda owner, name: getattr(owner, name, None), cls.__qualname__.split("."), module)
    return found is cls and cls.__module__ != "__main__" and bool(getattr(module, "__file__", None))


def _digest(qp: QP | NLP) -> str:
    """Tells problems apart in a report. One product stands for each matrix, as it may be an operator."""
    if isinstance(qp, NLP):
        qp = qp.outline.replace(c=qp.gradient(qp.start), offset=qp.objective(qp.start) + qp.constraints(qp.start).sum())
    v = np.cos(np.arange(qp.n))
    parts = (qp.c, qp.Q @ v, qp.A @ v, qp.row_lower, qp.row_upper, qp.lower, qp.upper, [qp.offset, qp.maximize])
    weights = [qp.objective(v)]  # which a 1-norm enters
    return hashlib.sha256(np.concatenate([*parts, weights], axis=None, dtype=float).data).hexdigest()[:16]
