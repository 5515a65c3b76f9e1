"""The overrides of a search as Optuna's distributions, and the sampler that draws from them."""

import inspect
from collections.abc import Mapping
from typing import Any

from hydra.core.override_parser.types import IntervalSweep, RangeSweep
from hydra.utils import get_class, instantiate

from pipeline.config.catalogue import Catalogue
from pipeline.config.overrides import parse
from pipeline.contracts import InputError
from pipeline.sweeps.grid import values
from pipeline.sweeps.launchers import extra


def distribution(word: str, catalogue: Catalogue) -> Any:
    """A range leaves out its end, as in a grid. A listed value is the text of an override."""
    kinds, span = extra("optuna").distributions, parse(word).value()
    if isinstance(span, IntervalSweep):
        is_whole = isinstance(span.start, int) and isinstance(span.end, int)
        return (kinds.IntDistribution if is_whole else kinds.FloatDistribution)(
            span.start, span.end, "log" in span.tags
        )
    listed = [value.partition("=")[2] for value in values(word, catalogue, most=10**7)]
    if not isinstance(span, RangeSweep) or span.shuffle:
        return kinds.CategoricalDistribution(listed)
    is_whole = all(isinstance(number, int) for number in (span.start, span.stop, span.step))
    kind, number = (kinds.IntDistribution, int) if is_whole else (kinds.FloatDistribution, float)
    return kind(*sorted(map(number, (listed[0], listed[-1]))), step=abs(span.step))


def points(axis: Any) -> list[Any]:
    """All the values of a distribution, for a grid."""
    if hasattr(axis, "choices"):
        return list(axis.choices)
    if not axis.step or axis.log:
        raise InputError("the grid sampler takes lists and ranges, not intervals")
    return [round(axis.low + k * axis.step, 12) for k in range(round((axis.high - axis.low) / axis.step) + 1)]


def sampler(options: Mapping[str, Any], seed: int) -> Any:
    """Always seeded, so that a resumed search proposes the same trials again."""
    kind = get_class(options["_target_"])
    given = {key: value for key, value in options.items() if value is not None and not key.startswith("_")}
    known = inspect.signature(kind).parameters
    for key in given.keys() - known.keys():
        raise InputError(f"hydra.sweeper.sampler.{key} is not an option of this Optuna's {kind.__name__}")
    return instantiate(
        {"_target_": options["_target_"]} | ({"seed": seed} if "seed" in known else {}) | given, _convert_="all"
    )
