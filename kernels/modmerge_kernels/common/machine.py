"""What numba cannot say by itself: prefetching, atomic counters, raw addresses, and integers of 128 bits.

Each function is plain Python, which runs when the JIT is off, with a twin in `intrinsics`. A `Big` is a Python
integer in the first and an i128 in the second; compiled code can only pass it to the functions here.
"""

import ctypes
import threading
from typing import Any, NewType

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Big = NewType("Big", int)

_COUNTING = threading.Lock()


def word(value: Any) -> int:
    """A stored integer of any width, as one that will not overflow 32 bits."""
    return int(value)


def prefetch(array: Array, index: int) -> None:
    """Start loading an element into the cache. An index out of range does no harm."""


def count_up(counters: Array, index: int, amount: int) -> int:
    """Add to a 64-bit counter that threads share, and give what it was."""
    with _COUNTING:
        counters[index] += amount
        return int(counters[index]) - amount


def peek(counters: Array, index: int) -> int:
    """A shared counter. What was written before it was counted up is then in sight."""
    return int(counters[index])


def call_at(address: int) -> None:
    """A C function without arguments."""
    ctypes.CFUNCTYPE(None)(int(address))()


def eight_bytes(data: Array, at: int) -> int:
    return int(data[at : at + 8].view(np.int64)[0])


def mixed(one: int, other: int) -> int:
    """The two halves of the unsigned product, laid over each other. Every bit of it depends on every bit of both."""
    high, low = divmod((one % 2**64) * (other % 2**64), 2**64)
    return ((high ^ low) + 2**63) % 2**64 - 2**63


def times(a: int, b: int) -> Big:
    return Big(int(a) * int(b))


def plus(a: Big, b: Big) -> Big:
    return Big(a + b)


def minus(a: Big, b: Big) -> Big:
    return Big(a - b)


def high_half(value: Big) -> int:
    """All but the low 63 bits. Gains stay under 2^126, so both halves fit signed words."""
    return value >> 63


def low_half(value: Big) -> int:
    return value & (2**63 - 1)


def from_halves(high: int, low: int) -> Big:
    return Big(int(high) << 63 | int(low))


def outranks(gain: int, edge: int, other_gain: int, other_edge: int) -> bool:
    """The tie rule, for two gains of one width: the higher gain, then the smaller edge number."""
    return gain > other_gain or (gain == other_gain and edge < other_edge)


def aligned(*fields: tuple[str, Any]) -> np.dtype[Any]:
    return np.dtype(list(fields), align=True)
