"""Problems hold closures, in their operators and interpreters, which `pickle` alone cannot carry."""

import copy
import io
import pickle
import pkgutil
from contextlib import suppress
from typing import Any, Self

import cloudpickle

PROTOCOL = 5


class Picklable:
    """Pickles as usual if that works, and else as one string by cloudpickle, which the same Python version can read."""

    def __reduce_ex__(self, protocol: Any) -> Any:
        with suppress(pickle.PicklingError, AttributeError, TypeError):
            _Trial(io.BytesIO(), PROTOCOL, buffer_callback=lambda buffer: False).dump(self)  # it copies no array
            return object.__reduce_ex__(self, protocol)
        _WithClosures(stream := io.BytesIO(), PROTOCOL).dump(self)
        return pickle.loads, (stream.getvalue(),)

    def __copy__(self) -> Self:
        vars(other := object.__new__(type(self))).update(vars(self))
        return other

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        other = memo[id(self)] = object.__new__(type(self))
        vars(other).update(copy.deepcopy(vars(self), memo))
        return other


class _Trial(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        return object.__reduce_ex__(value, PROTOCOL) if isinstance(value, Picklable) else NotImplemented


class _WithClosures(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, Picklable):
            return object.__reduce_ex__(value, PROTOCOL)
        if name := _name_of_kernel(value):
            return pkgutil.resolve_name, (name,)
        return super().reducer_override(value)


def _name_of_kernel(value: Any) -> str | None:
    """Numba would pickle a kernel's code, and the receiver would compile that again."""
    if hasattr(type(value), "nopython_signatures") and value.__module__ != "__main__":
        with suppress(ValueError, ImportError, AttributeError):
            if pkgutil.resolve_name(name := f"{value.__module__}:{value.__qualname__}") is value:
                return name
    return None
