"""Pointers for compiled kernels: `p = pointers(array)`, then `p[i]` and `p + i` as in C.

Unlike an array, a pointer has no reference count for threads to contend over and no test for negative indices, and is
passed in one register. It does not keep its array alive, so take pointers only to the arguments of the outer kernel.
"""

import operator
from typing import Annotated, Any, TypeAlias

import numpy as np
from numba import from_dtype, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

Pointer: TypeAlias = Any
Int32s: TypeAlias = Annotated[Any, np.dtype("i4")]
Int64s: TypeAlias = Annotated[Any, np.dtype("i8")]
"""A field of a named tuple, which is an array in Python and a pointer after `pointers`."""


def type_of(arrays: Any) -> Any:
    """Numba's type for a class of named tuples whose fields are annotated with their dtypes."""
    fields = [from_dtype(field.__metadata__[0])[::1] for field in arrays.__annotations__.values()]
    return types.BaseTuple.from_types(fields, arrays)


def plain(*kinds: Any) -> Any:
    """The type of a tuple of such tuples without their names, which Numba takes from Python three times as fast."""
    return types.Tuple([types.BaseTuple.from_types([*kind]) for kind in kinds])


class PointerType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"pointer({dtype})")


@register_model(PointerType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: PointerType) -> None:
        super().__init__(manager, kind, manager.lookup(kind.dtype).get_data_type().as_pointer())


@intrinsic
def pointers(typing: Any, value: Any) -> Any:
    """The value, with each contiguous array in it or in its nested tuples replaced by a pointer to its start."""

    def converted(kind: Any) -> Any:
        if isinstance(kind, types.BaseTuple):
            return types.BaseTuple.from_types([*map(converted, kind)], getattr(kind, "instance_class", None))
        return PointerType(kind.dtype) if isinstance(kind, types.Array) else types.unliteral(kind)

    def convert(context: Any, builder: Any, kind: Any, value: Any) -> Any:
        if isinstance(kind, types.BaseTuple):
            items = [convert(context, builder, item, builder.extract_value(value, i)) for i, item in enumerate(kind)]
            return context.make_tuple(builder, converted(kind), items)
        return context.make_array(kind)(context, builder, value).data if isinstance(kind, types.Array) else value

    return converted(value)(value), lambda context, builder, _, args: convert(context, builder, value, args[0])


@intrinsic
def address(typing: Any, p: Any) -> Any:
    """As an integer, which is how the team's atomic operations take a pointer."""
    return types.intp(p), lambda context, builder, _, args: builder.ptrtoint(
        args[0], context.get_value_type(types.intp)
    )


@type_callable(operator.add)
def _type_sum(typing: Any) -> Any:
    return lambda p, i: p if isinstance(p, PointerType) else None


@type_callable(operator.getitem)
def _type_element(typing: Any) -> Any:
    return lambda p, i: p.dtype if isinstance(p, PointerType) else None


@type_callable(operator.setitem)
def _type_assignment(typing: Any) -> Any:
    return lambda p, i, value: types.none if isinstance(p, PointerType) else None


@lower_builtin(operator.add, PointerType, types.Integer)
def _offset(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.gep(args[0], [context.cast(builder, args[1], signature.args[1], types.intp)], inbounds=True)


@lower_builtin(operator.getitem, PointerType, types.Integer)
def _element(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return context.unpack_value(builder, signature.return_type, _offset(context, builder, signature, args))


@lower_builtin(operator.setitem, PointerType, types.Integer, types.Number)
def _assign(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    value = context.cast(builder, args[2], signature.args[2], signature.args[0].dtype)
    builder.store(value, _offset(context, builder, signature, args))
    return context.get_dummy_value()
