"""What numba cannot say by itself: prefetching, atomic counters, words at any address, and integers of 128 bits.

Each function is plain Python, which runs when the JIT is off, with a twin in LLVM. A `Big` is a Python integer in
the first and an i128 in the second; compiled code can only pass it to the functions here.
"""

import os
import threading
from collections.abc import Callable
from typing import Any, NewType, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

Array = NDArray[Any]
Big = NewType("Big", int)
Function = TypeVar("Function", bound=Callable[..., Any])

_COUNTING = threading.Lock()
_I32, _I64, _I128 = ir.IntType(32), ir.IntType(64), ir.IntType(128)


class _BigType(types.Type):  # type: ignore[misc]
    pass


_BIG = _BigType("Big")
register_model(_BigType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _I128))


def _lowered(returns: Any, emit: Callable[..., Any]) -> Callable[[Function], Function]:
    """Give a function its twin. `emit(builder, *arguments)` gets each integer as an i64 and each array as a struct."""

    def register(function: Function) -> Function:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            def prepared(kind: Any, value: Any) -> Any:
                if isinstance(kind, types.Array):
                    return context.make_array(kind)(context, builder, value)
                return context.cast(builder, value, kind, types.int64) if isinstance(kind, types.Integer) else value

            result = emit(builder, *map(prepared, signature.args, arguments))
            return context.get_dummy_value() if returns is types.none else result

        typers = [lambda: returns, lambda a: returns, lambda a, b: returns, lambda a, b, c: returns]
        typers.append(lambda a, b, c, d: returns)
        type_callable(function)(lambda context: typers[function.__code__.co_argcount])
        lower_builtin(function, types.VarArg(types.Any))(generate)
        return function

    return register


@_lowered(types.int64, lambda builder, value: value)
def word(value: Any) -> int:
    """A stored integer of any width, as one that will not overflow 32 bits."""
    return int(value)


def _emit_prefetch(builder: Any, array: Any, index: Any) -> None:
    address = builder.bitcast(builder.gep(array.data, [index]), cgutils.voidptr_t)
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _I32, _I32, _I32])
    hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(hint, [address, _I32(0), _I32(3), _I32(1)])  # for reading, into every cache, as data


@_lowered(types.none, _emit_prefetch)
def prefetch(array: Array, index: int) -> None:
    """Start loading an element into the cache. An index out of range does no harm."""


def _emit_count(builder: Any, array: Any, index: Any, amount: Any) -> Any:
    return builder.atomic_rmw("add", builder.gep(array.data, [index]), amount, "acq_rel")


@_lowered(types.int64, _emit_count)
def count_up(counters: Array, index: int, amount: int) -> int:
    """Add to a 64-bit counter that threads share, and give what it was."""
    with _COUNTING:
        counters[index] += amount
        return int(counters[index]) - amount


@_lowered(
    types.int64, lambda builder, array, index: builder.load_atomic(builder.gep(array.data, [index]), "acquire", 8)
)
def peek(counters: Array, index: int) -> int:
    """A shared counter. What was written before it was counted up is then in sight."""
    return int(counters[index])


def _emit_give_way(builder: Any) -> None:
    builder.call(cgutils.get_or_insert_function(builder.module, ir.FunctionType(_I32, []), "sched_yield"), [])


@_lowered(types.none, _emit_give_way)
def give_way() -> None:
    """Let another thread have this core."""
    os.sched_yield()


def _wide(builder: Any, value: Any) -> Any:
    return value if value.type == _I128 else builder.sext(value, _I128)


def _emit_eight_bytes(builder: Any, array: Any, index: Any) -> Any:
    return builder.load(builder.bitcast(builder.gep(array.data, [index]), _I64.as_pointer()), align=1)


@_lowered(types.int64, _emit_eight_bytes)
def eight_bytes(data: Array, at: int) -> int:
    return int(data[at : at + 8].view(np.int64)[0])


def _emit_mixed(builder: Any, one: Any, other: Any) -> Any:
    product = builder.mul(builder.zext(one, _I128), builder.zext(other, _I128))
    return builder.trunc(builder.xor(product, builder.lshr(product, _I128(64))), _I64)


@_lowered(types.int64, _emit_mixed)
def mixed(one: int, other: int) -> int:
    """The two halves of the unsigned product, laid over each other. Every bit of it depends on every bit of both."""
    high, low = divmod((one % 2**64) * (other % 2**64), 2**64)
    return ((high ^ low) + 2**63) % 2**64 - 2**63


@_lowered(_BIG, lambda builder, a, b: builder.mul(_wide(builder, a), _wide(builder, b)))
def times(a: int, b: int) -> Big:
    return Big(int(a) * int(b))


@_lowered(_BIG, lambda builder, a, b: builder.add(a, b))
def plus(a: Big, b: Big) -> Big:
    return Big(a + b)


@_lowered(_BIG, lambda builder, a, b: builder.sub(a, b))
def minus(a: Big, b: Big) -> Big:
    return Big(a - b)


@_lowered(types.int64, lambda builder, value: builder.trunc(builder.ashr(value, _I128(63)), _I64))
def high_half(value: Big) -> int:
    """All but the low 63 bits. Gains stay under 2^126, so both halves fit signed words."""
    return value >> 63


@_lowered(types.int64, lambda builder, value: builder.and_(builder.trunc(value, _I64), _I64(2**63 - 1)))
def low_half(value: Big) -> int:
    return value & (2**63 - 1)


@_lowered(
    _BIG, lambda builder, high, low: builder.or_(builder.shl(_wide(builder, high), _I128(63)), _wide(builder, low))
)
def from_halves(high: int, low: int) -> Big:
    return Big(int(high) << 63 | int(low))


def _emit_outranks(builder: Any, gain: Any, edge: Any, other_gain: Any, other_edge: Any) -> Any:
    # Gains are whole, so adding 1 for the smaller edge number settles a tie without a branch.
    bonus = builder.zext(builder.icmp_signed("<", edge, other_edge), gain.type)
    return builder.icmp_signed(">", builder.add(gain, bonus), other_gain)


@_lowered(types.boolean, _emit_outranks)
def outranks(gain: int, edge: int, other_gain: int, other_edge: int) -> bool:
    """The tie rule, for two gains of one width: the higher gain, then the smaller edge number."""
    return gain > other_gain or (gain == other_gain and edge < other_edge)


def aligned(*fields: tuple[str, Any]) -> np.dtype[Any]:
    return np.dtype(list(fields), align=True)
