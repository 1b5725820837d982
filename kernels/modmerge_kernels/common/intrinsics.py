"""What numba is taught: arrays whose references are not counted, and the functions of `machine` in LLVM."""

from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import NativeValue, lower_builtin, models, register_model, type_callable, unbox

from modmerge_kernels.common import machine

_I32, _I64, _I128 = ir.IntType(32), ir.IntType(64), ir.IntType(128)


class BorrowedArray(types.Array):  # type: ignore[misc]
    """An array that the kernel's caller keeps alive.

    numba would count the references to each array of a state, atomically, whenever a function is handed that state.
    """

    @classmethod
    def like(cls, array: Any) -> "BorrowedArray":
        return cls(array.dtype, array.ndim, array.layout, readonly=not array.mutable, name=f"borrowed {array}")

    @property
    def counted(self) -> Any:
        return types.Array(self.dtype, self.ndim, self.layout, readonly=not self.mutable)

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        """Spell the type out in symbols. numba's number for a record type means another in the next process."""
        return self.name, ()


class _BorrowedArrayModel(models.StructModel):  # type: ignore[misc]
    """The fields of numba's arrays, with a bare pointer where those have a counted one."""

    def __init__(self, manager: Any, array: Any) -> None:
        counted = manager.lookup(array.counted)
        names = "parent", "nitems", "itemsize", "data", "shape", "strides"
        fields = [("meminfo", types.voidptr), *((name, counted.get_type(name)) for name in names)]
        super().__init__(manager, array, fields)


def _borrow(array: Any, given: Any, unboxer: Any) -> Any:
    """Take the array from Python as numba does, and give its reference back at once."""
    counted = unboxer.unbox(array.counted, given)
    unboxer.context.nrt.decref(unboxer.builder, array.counted, counted.value)
    without_meminfo = unboxer.builder.insert_value(counted.value, cgutils.voidptr_t(None), 0)
    return NativeValue(without_meminfo, is_error=counted.is_error)


class _BigType(types.Type):  # type: ignore[misc]
    pass


def _register() -> None:
    register_model(BorrowedArray)(_BorrowedArrayModel)
    unbox(BorrowedArray)(_borrow)
    big, word = _BigType("Big"), numba.int64
    register_model(_BigType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _I128))
    _lower(machine.word, word, lambda builder, value: value)
    _lower(machine.prefetch, types.none, _prefetch)
    _lower(machine.count_up, word, _count_up)
    _lower(machine.peek, word, lambda builder, array, at: builder.load_atomic(_item(builder, array, at), "acquire", 8))
    _lower(machine.call_at, types.none, _call_at)
    _lower(machine.eight_bytes, word, _eight_bytes)
    _lower(machine.mixed, word, _mixed)
    _lower(machine.times, big, lambda builder, a, b: builder.mul(_wide(builder, a), _wide(builder, b)))
    _lower(machine.plus, big, lambda builder, a, b: builder.add(a, b))
    _lower(machine.minus, big, lambda builder, a, b: builder.sub(a, b))
    _lower(machine.high_half, word, lambda builder, value: builder.trunc(builder.ashr(value, _I128(63)), _I64))
    _lower(machine.low_half, word, lambda builder, value: builder.and_(builder.trunc(value, _I64), _I64(2**63 - 1)))
    _lower(machine.from_halves, big, _from_halves)
    _lower(machine.outranks, types.boolean, _outranks)


def _lower(function: Callable[..., Any], returns: Any, emit: Callable[..., Any]) -> None:
    """Compile calls of the function by `emit`, which gets an integer as an i64, and an array as a struct."""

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


def _item(builder: Any, array: Any, index: Any) -> Any:
    return builder.gep(array.data, [index])


def _wide(builder: Any, value: Any) -> Any:
    return value if value.type == _I128 else builder.sext(value, _I128)


def _prefetch(builder: Any, array: Any, index: Any) -> None:
    address = builder.bitcast(_item(builder, array, index), cgutils.voidptr_t)
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _I32, _I32, _I32])
    hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(hint, [address, _I32(0), _I32(3), _I32(1)])  # for reading, into every cache, as data


def _count_up(builder: Any, array: Any, index: Any, amount: Any) -> Any:
    return builder.atomic_rmw("add", _item(builder, array, index), amount, "acq_rel")


def _call_at(builder: Any, address: Any) -> None:
    builder.call(builder.inttoptr(address, ir.FunctionType(_I32, []).as_pointer()), [])


def _eight_bytes(builder: Any, array: Any, index: Any) -> Any:
    return builder.load(builder.bitcast(_item(builder, array, index), _I64.as_pointer()), align=1)


def _mixed(builder: Any, one: Any, other: Any) -> Any:
    product = builder.mul(builder.zext(one, _I128), builder.zext(other, _I128))
    return builder.trunc(builder.xor(product, builder.lshr(product, _I128(64))), _I64)


def _from_halves(builder: Any, high: Any, low: Any) -> Any:
    return builder.or_(builder.shl(_wide(builder, high), _I128(63)), _wide(builder, low))


def _outranks(builder: Any, gain: Any, edge: Any, other_gain: Any, other_edge: Any) -> Any:
    # Gains are integers, so adding 1 for the smaller edge number settles a tie without a branch.
    bonus = builder.zext(builder.icmp_signed("<", edge, other_edge), gain.type)
    return builder.icmp_signed(">", builder.add(gain, bonus), other_gain)


_register()
