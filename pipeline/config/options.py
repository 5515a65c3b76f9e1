"""Build a component from its settings, checking each option against the constructor's annotations."""

import inspect
import math
import typing
from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import Any

from pydantic import ConfigDict, TypeAdapter, ValidationError

from pipeline.config.catalogue import Catalogue, suggest
from pipeline.config.modules import load
from pipeline.config.objects import OBJECT, UNRECORDED
from pipeline.contracts import (
    DirectSolver,
    InputError,
    KrylovMethod,
    Method,
    PairingError,
    Preconditioner,
    Problem,
    StoppingRule,
    System,
)
from pipeline.newton.smoothed import SmoothingMethod
from pipeline.pdhg.method import FirstOrderMethod
from pipeline.peers.peer import NoPeer, Peer

RESERVED = ("_name_", "_target_", "prefer", OBJECT, UNRECORDED)
KINDS: dict[str, tuple[type, ...]] = {
    "problem": (Problem,),
    "method": (Method, SmoothingMethod, FirstOrderMethod),
    "system": (System,),
    "krylov": (KrylovMethod, DirectSolver),
    "precond": (Preconditioner,),
    "stop": (StoppingRule,),
    "peer": (Peer, NoPeer),
}


def instantiate(group: str, settings: Mapping[str, Any], catalogue: Catalogue) -> Any:
    return factory(group, settings, catalogue)()


def factory(group: str, settings: Mapping[str, Any], catalogue: Catalogue) -> Callable[[], Any]:
    """What builds the component, once its options are checked."""
    held = catalogue.objects.get(settings.get(OBJECT, ""))
    if held and not isinstance(held.value, type):
        return held.instance
    cls = held.value if held else target(group, settings, catalogue)
    parameters = _parameters(cls)
    options = {key: value for key, value in settings.items() if key not in RESERVED}
    for key in options.keys() - parameters.keys():
        # If another choice has the option, a sweep over the group skips this job and runs that one.
        others = (name for name in catalogue.files(group) if name != settings["_name_"])
        owners = [name for name in others if key in catalogue.settings(group, name)]
        error, hint = (PairingError, f", but {group}={'|'.join(owners)} does") if owners else (InputError, "")
        raise error(f"{group}={settings['_name_']} has no option {key}{hint}. {suggest(key, parameters)}")
    for key, parameter in parameters.items():
        if key not in options and parameter.default is parameter.empty:
            raise InputError(f"{group}.{key} must be given")
    return partial(cls, **checked(cls, options, f"{group}."))


def target(group: str, settings: Mapping[str, Any], catalogue: Catalogue) -> type:
    """The class that `_target_` names."""
    choice = f"{group}={settings['_name_']}"
    if UNRECORDED in settings:
        raise InputError(f"{choice} was a Python object, and cannot be rebuilt: {settings[UNRECORDED]}")
    if "_target_" not in settings:
        raise InputError(f"the YAML file of {choice} names no _target_")
    try:
        cls = load(str(settings["_target_"]), catalogue)
    except (ImportError, AttributeError, SyntaxError, ValueError) as error:
        raise InputError(f"{choice}: cannot load {settings['_target_']}: {error}") from None
    require_kind(group, cls, f"{choice}: {settings['_target_']}")
    return cls


def require_kind(group: str, cls: Any, name: str) -> None:
    if not (isinstance(cls, type) and issubclass(cls, KINDS[group])):
        home = "peers" if group == "peer" else "contracts"
        raise InputError(f"{name} must subclass pipeline.{home}.{KINDS[group][0].__name__}")
    if missing := sorted(getattr(cls, "__abstractmethods__", ())):
        raise InputError(f"{name} must define {', '.join(missing)}")


def checked(cls: type, options: Any, prefix: str = "") -> dict[str, Any]:
    """The options, converted to the types that the constructor of `cls` declares."""
    keys = [prefix + key for key in _parameters(cls)]
    if not isinstance(options, Mapping):
        raise InputError(f"{prefix.rstrip('.')}={_spell(options)} is not valid: set one of {', '.join(keys)}")
    for key in options.keys() - _parameters(cls).keys():
        raise InputError(f"{prefix}{key} is not a setting. {suggest(prefix + key, keys)}")
    return {key: _check(f"{prefix}{key}", value, _adapter(cls, key)) for key, value in options.items()}


@cache
def _parameters(cls: Any) -> Mapping[str, inspect.Parameter]:
    parameters = inspect.signature(cls).parameters.items()
    return {key: own for key, own in parameters if own.kind not in (own.VAR_POSITIONAL, own.VAR_KEYWORD)}


@cache
def _adapter(cls: Any, key: str) -> TypeAdapter[Any]:
    try:
        hint = typing.get_type_hints(cls.__init__, include_extras=True).get(key, Any)
    except NameError:  # a class within a function, whose annotations are strings
        hint = Any
    return TypeAdapter(hint, config=ConfigDict(coerce_numbers_to_str=True, arbitrary_types_allowed=True))


def _check(key: str, value: Any, adapter: TypeAdapter[Any]) -> Any:
    try:
        result = adapter.validate_python(value)
    except ValidationError as error:
        wanted = dict.fromkeys(problem["msg"].removeprefix("Input should be ") for problem in error.errors())
        expected = " or ".join(wanted).split(", unable to")[0].replace("less than inf", "finite")
        raise InputError(f"{key}={_spell(value)} is not valid: it must be {expected}") from None
    if (isinstance(value, bool) and not isinstance(result, bool)) or (isinstance(result, float) and math.isnan(result)):
        raise InputError(f"{key}={_spell(value)} is not valid: it must be a number")
    return result


def _spell(value: Any) -> str:
    return "null" if value is None else str(value).lower() if isinstance(value, bool) else str(value)
