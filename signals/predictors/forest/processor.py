"""What processors can do and Numba has no words for: fetching ahead, and atomic steps.

Whatever a thread wrote before an atomic step is seen by the thread that sees the step's result.
Only compiled code can call these.
"""

from collections.abc import Callable
from typing import Any

from numba import extending, types
from numba.core import cgutils

intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = extending.intrinsic
_IR: Any = vars(cgutils)["ir"]  # That of the llvmlite which Numba brings.
_ORDER = "seq_cst"
_FOR_READING, _IN_EVERY_CACHE, _AS_DATA = 0, 3, 1


def _start(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """The address of the array that is the first argument."""
    return context.make_array(signature.args[0])(context, builder, arguments[0]).data


@intrinsic
def fetch_ahead(_: Any, array: Any, offset: Any) -> Any:
    """Begin to load the array's byte at `offset` into the cache, and do not wait for it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        first = builder.bitcast(_start(context, builder, signature, arguments), cgutils.voidptr_t)
        hints = [cgutils.int32_t(hint) for hint in (_FOR_READING, _IN_EVERY_CACHE, _AS_DATA)]
        kind = _IR.FunctionType(_IR.VoidType(), [first.type, *(hint.type for hint in hints)])
        prefetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")  # type: ignore[no-untyped-call]
        builder.call(prefetch, [builder.gep(first, [arguments[1]]), *hints])

    return types.void(array, types.int64), generate


@intrinsic
def read(_: Any, counter: Any) -> Any:
    """The value of a counter, which is an array of one integer."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load_atomic(_start(context, builder, signature, arguments), _ORDER, 8)

    return types.int64(counter), generate


@intrinsic
def add(_: Any, counter: Any, amount: Any) -> Any:
    """Add to a counter, and return its new value."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address, amount = _start(context, builder, signature, arguments), arguments[1]
        return builder.add(builder.atomic_rmw("add", address, amount, _ORDER), amount)

    return types.int64(counter, types.int64), generate


@intrinsic
def replace(_: Any, counter: Any, old: Any, new: Any) -> Any:
    """Set a counter to `new` if it is still `old`, and say whether it was."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _start(context, builder, signature, arguments)
        return builder.extract_value(builder.cmpxchg(address, *arguments[1:], _ORDER, _ORDER), 1)

    return types.boolean(counter, types.int64, types.int64), generate
