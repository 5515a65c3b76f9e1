"""What a team of threads needs and Numba lacks: atomics, closures, and the system's threads.

Threads, locks and thread-local storage are those of Python's stable C interface, which is the same on every system and
works without the GIL. Pointers are passed as integers.
"""

import ctypes
import platform
import sys
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from llvmlite.binding import add_symbol
from numba import types
from numba.extending import intrinsic, overload

WORD, INT = ir.IntType(64), ir.IntType(32)


def _linked(name: str, signature: Any, library: Any = ctypes.pythonapi) -> Any:
    add_symbol(name, ctypes.cast(library[name], ctypes.c_void_p).value)
    return types.ExternalFunction(name, signature)


def _from_python(name: str, arguments: int) -> Any:
    return ctypes.PYFUNCTYPE(ctypes.c_ssize_t, *[ctypes.c_ssize_t] * arguments)((name, ctypes.pythonapi))


start_thread = _linked("PyThread_start_new_thread", types.long_(types.intp, types.intp))
allocate_lock = _linked("PyThread_allocate_lock", types.intp())
acquire_lock = _linked("PyThread_acquire_lock", types.intc(types.intp, types.intc))
release_lock = _linked("PyThread_release_lock", types.void(types.intp))
free_lock = _linked("PyThread_free_lock", types.void(types.intp))
if sys.platform == "win32":
    yield_core = _linked("SwitchToThread", types.intc(), ctypes.windll.kernel32)
else:
    yield_core = _linked("sched_yield", types.intc(), ctypes.CDLL(None))

_get = _linked("PyThread_tss_get", types.intp(types.intp))
_set = _linked("PyThread_tss_set", types.intc(types.intp, types.intp))
_python_get, _python_set = _from_python("PyThread_tss_get", 1), _from_python("PyThread_tss_set", 2)
_KEY = _from_python("PyThread_tss_alloc", 0)()
_from_python("PyThread_tss_create", 1)(_KEY)
add_symbol("pipeline_local_key", _KEY)


def get_local() -> int:
    """The one integer that each thread has to itself. It is zero at first."""
    return _python_get(_KEY)


def set_local(value: int) -> None:
    _python_set(_KEY, value)


def load(array: Any, i: int) -> int:
    """array[i], with all that was written before it was stored. Python passes an address, not an array."""
    return ctypes.c_int64.from_address(array + 8 * i).value


overload(get_local, strict=False)(lambda: lambda: _get(symbol("pipeline_local_key")))
overload(set_local, strict=False)(lambda value: lambda value: _set(symbol("pipeline_local_key"), value))
overload(load, strict=False)(lambda array, i: lambda array, i: _load(array, i))


def _declared(builder: Any, name: str, kind: Any) -> Any:
    return builder.module.globals.get(name) or ir.Function(builder.module, kind, name)


def _on_stack(builder: Any, kind: Any) -> Any:
    """Room that is reserved once, even if it is asked for in a loop."""
    with builder.goto_entry_block():
        return builder.alloca(kind)


def _pointer(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """To entry i of a contiguous int64 array, which may be given by its address."""
    if isinstance(kind := signature.args[0], types.Array):
        return builder.gep(context.make_array(kind)(context, builder, values[0]).data, [values[1]])
    return builder.gep(builder.inttoptr(values[0], WORD.as_pointer()), [values[1]])


@intrinsic(prefer_literal=True)
def symbol(typing: Any, name: Any) -> Any:
    """The address that `add_symbol` gave this name."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.ptrtoint(_declared(builder, name.literal_value, ir.FunctionType(WORD, [])), WORD)

    return types.intp(name), generate


@intrinsic(prefer_literal=True)
def room_on_stack(typing: Any, count: Any) -> Any:
    """The address of a fixed count of integers, which last until the calling function returns."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.ptrtoint(_on_stack(builder, ir.ArrayType(WORD, count.literal_value)), WORD)

    return types.intp(count), generate


@intrinsic
def address_of(typing: Any, array: Any, i: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.ptrtoint(_pointer(context, builder, signature, values), WORD)

    return types.intp(array, types.intp), generate


@intrinsic
def _load(typing: Any, array: Any, i: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load_atomic(_pointer(context, builder, signature, values), "acquire", 8)

    return types.int64(array, types.intp), generate


@intrinsic
def store(typing: Any, array: Any, i: Any, value: Any) -> Any:
    """array[i] ← value. A thread that loads it also sees all that this one wrote before."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store_atomic(values[2], _pointer(context, builder, signature, values), "release", 8)

    return types.void(array, types.intp, types.int64), generate


@intrinsic
def fetch_add(typing: Any, array: Any, i: Any, n: Any) -> Any:
    """Adds n to array[i] in one step, and returns what was there."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.atomic_rmw("add", _pointer(context, builder, signature, values), values[2], "seq_cst")

    return types.int64(array, types.intp, types.int64), generate


@intrinsic
def pause(typing: Any) -> Any:
    """Tells the processor that this is a spin loop. Elsewhere than on x86 a fence makes the short delay."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        if platform.machine().lower() in ("x86_64", "amd64"):
            builder.call(_declared(builder, "llvm.x86.sse2.pause", ir.FunctionType(ir.VoidType(), [])), [])
        else:
            builder.fence("seq_cst")

    return types.void(), generate


def closure(context: Any, builder: Any, values: Any, call: Callable[[Any, list[Any], Any], Any]) -> list[Any]:
    """The addresses of a new function and of a copy of `values`, for `call_closure`. It lasts until the caller returns.

    The function has Numba's calling convention. `call(builder, values, part)` writes its code and gives its status.
    """
    kind = context.call_conv.get_function_type(types.none, (types.intp, types.intp))
    function = ir.Function(builder.module, kind, builder.module.get_unique_name("part"))
    function.linkage = "internal"
    room = _on_stack(builder, ir.LiteralStructType([value.type for value in values]))
    inner, (address, part) = ir.IRBuilder(function.append_basic_block()), function.args[2:]
    copy, places = inner.inttoptr(address, room.type), [[INT(0), INT(k)] for k in range(len(values))]
    for value, place in zip(values, places, strict=True):
        builder.store(value, builder.gep(room, place))
    inner.ret(call(inner, [inner.load(inner.gep(copy, place)) for place in places], part))
    return [builder.ptrtoint(function, WORD), builder.ptrtoint(room, WORD)]


@intrinsic
def call_closure(typing: Any, function: Any, arguments: Any, part: Any) -> Any:
    """Returns a status, the address of the exception if that is not zero, and the bits of any result."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result, raised = _on_stack(builder, WORD), _on_stack(builder, WORD)
        kind = ir.FunctionType(INT, [result.type, raised.type, WORD, WORD])
        status = builder.call(builder.inttoptr(values[0], kind.as_pointer()), [result, raised, *values[1:]])
        returned = [builder.sext(status, WORD), builder.load(raised), builder.load(result)]
        return context.make_tuple(builder, signature.return_type, returned)

    return types.UniTuple(types.int64, 3)(types.intp, types.intp, types.intp), generate


def call_raising(context: Any, builder: Any, name: str, returns: Any, integers: list[Any]) -> Any:
    """Calls a linked function that has Numba's calling convention, and passes on its exception."""
    convention, kinds = context.call_conv, [types.intp] * len(integers)
    function = _declared(builder, name, convention.get_function_type(returns, kinds))
    status, result = convention.call_function(builder, function, returns, kinds, integers)
    with builder.if_then(status.is_error, likely=False):
        convention.return_status_propagate(builder, status)
    return result
