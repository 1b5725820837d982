"""Views between Arrow and NumPy. They go through buffers, since pyarrow's own converters import pandas."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

Numbers = NDArray[Any]


def to_arrow(values: Numbers) -> pa.Array:
    buffer = pa.py_buffer(np.ascontiguousarray(values))
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [None, buffer])


def to_numpy(values: pa.Array, dtype: type[np.generic]) -> Numbers:
    """The values of an array of this very type, without nulls."""
    return np.frombuffer(values.buffers()[1], dtype, values.offset + len(values))[values.offset :]


def from_column(array: pa.Array) -> Numbers:
    """A read-only view of an int64 or float64 array without nulls."""
    kind = np.float64 if pa.types.is_floating(array.type) else np.int64
    return read_only(to_numpy(array, kind))


def to_column(values: Numbers, valid: NDArray[np.bool_] | None = None) -> pa.Array:
    """A copy as float64 or int64, with nulls where `valid` is false."""
    array = to_arrow(values.astype(np.float64 if values.dtype.kind == "f" else np.int64))
    return array if valid is None else with_nulls(array, valid)


def read_only(values: Numbers) -> Numbers:
    values.flags.writeable = False
    return values


def flags(values: pa.Array) -> Numbers:
    return to_numpy(values.cast(pa.uint8()), np.bool_)


def mask_of(values: Numbers) -> pa.Array:
    return to_arrow(values.view(np.uint8)).cast(pa.bool_())


def text_parts(texts: pa.Array) -> tuple[Numbers, Numbers]:
    """The bytes of a string or binary array, and the offsets into them, from 0."""
    _, offsets, data = texts.buffers()
    bounds = np.frombuffer(offsets, np.int32, texts.offset + len(texts) + 1)[texts.offset :]
    return np.frombuffer(data or b"", np.uint8)[bounds[0] : bounds[-1]], bounds - bounds[0]


def text_array(data: bytes, offsets: Numbers) -> pa.Array:
    """A string array over bytes that the caller knows to be UTF-8."""
    buffers = [None, pa.py_buffer(offsets.astype(np.int32, copy=False)), pa.py_buffer(data)]
    return pa.Array.from_buffers(pa.string(), len(offsets) - 1, buffers)


def strings(texts: list[bytes]) -> pa.Array:
    """A string array of texts that are UTF-8, or are yet to be checked."""
    return text_array(b"".join(texts), np.cumsum([0, *map(len, texts)]))


def with_nulls(values: pa.Array, valid: NDArray[np.bool_] | list[bool]) -> pa.Array:
    """An array that is no slice and has no nulls, with nulls where `valid` is false."""
    bitmap = pa.py_buffer(np.packbits(valid, bitorder="little"))
    return pa.Array.from_buffers(values.type, len(values), [bitmap, *values.buffers()[1:]])


def end_to_end(texts: pa.Array) -> bytes:
    """The texts of an array that has some, joined: that is how Arrow already holds them."""
    _, offsets, data = texts.buffers()
    starts = memoryview(offsets).cast("q" if pa.types.is_large_string(texts.type) else "i")
    return bytes(data[starts[texts.offset] : starts[texts.offset + len(texts)]])


def text_column(texts: Iterable[str]) -> pa.Array:
    """Built from buffers, since `pa.array` imports pandas."""
    return strings([text.encode(errors="backslashreplace") for text in texts])
