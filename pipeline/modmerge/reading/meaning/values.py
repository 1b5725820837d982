"""Type and check ids and weights. Every format's values pass through here."""

import re
from collections.abc import Callable, Sequence
from typing import NoReturn

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmerge.reading.base import Edges
from modmerge.reading.questions import answer, ask
from modmerge.runtime.batches.arrays import (
    Numbers,
    flags,
    mask_of,
    strings,
    text_array,
    text_column,
    text_parts,
    to_arrow,
    to_numpy,
)
from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Message, Option, Text
from modmerge.spec.source import Missing

# Names the file and the place of a batch's row, such as "edges.csv, line 7".
Where = Callable[[int], str]

NUMBER = r"[-+]?(?:(?:[0-9]+(?:\.[0-9]*|,[0-9]+)?|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?)"
NO_END = "\0"
NO_WEIGHT = 5e-324  # of a row that is to be removed, and has none
LONG_VALUE = 1 << 16  # bytes
_WEIGHT_HELP = Message(
    "give ", Option("unweighted", True), " to ignore the weights, or ", Option("weight"), " to name another column"
)
_MASS_HELP = Message("each vertex needs a positive number in the column of ", Option("vertex_weight"))
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}([,.'\u2019_\s])\d{3}(\1\d{3})*([.,]\d+)?")
_ID_HELP = Message("give ", Option("source"), " and ", Option("target"), " if the ends are in other columns")


class BadId(InputError):
    """A value that is no id. `fault` says where and why, without the advice."""

    def __init__(self, fault: str, *advice: Text) -> None:
        super().__init__(fault, "; " if advice else "", *advice)
        self.fault = fault


class NegativeWeight(InputError):
    """Its reader may know a remedy that suits the input."""


def on_lines(name: str, lines: Sequence[int]) -> Where:
    """For a batch whose rows stand on these lines of a file."""
    return lambda row: f"{name}, line {lines[row]}"


def checked_edges(
    source: pa.Array, target: pa.Array, weight: pa.Array | None, where: Where, *, signed: bool = False
) -> Edges:
    """A batch from columns of any type, which have at least one row."""
    source, target = checked_ids(source, "source", where), checked_ids(target, "target", where)
    if source.type != target.type:
        source, target = source.cast(pa.string()), target.cast(pa.string())
    return Edges(source, target, None if weight is None else checked_weights(weight, where, signed))


def edges_with_gaps(
    source: pa.Array, target: pa.Array, weight: pa.Array | None, where: Where, missing: Missing, signed: bool
) -> Edges:
    """As `checked_edges`, but the weight of a row with a missing end is not looked at. An empty end becomes NO_END."""
    try:
        return checked_edges(source, target, weight, where, signed=signed)
    except InputError:
        is_empty = np.array([is_absent(ends) for ends in (source, target)])
        if is_empty.any() and not missing.empty:
            _ask_of_empty_ends(is_empty, (source, target), where)
        if not (is_lost := is_absent(source, missing.marks) | is_absent(target, missing.marks)).any():
            raise
    if weight is not None:
        weight = to_arrow(np.ones(len(is_lost))) if is_lost.all() else _filled(weight, is_lost)
        weight = checked_weights(weight, where, signed)
    return Edges(with_absent_marked(source, "source", where), with_absent_marked(target, "target", where), weight)


def _ask_of_empty_ends(is_empty: Numbers, ends: tuple[pa.Array, pa.Array], where: Where) -> NoReturn:
    rows = np.flatnonzero(is_empty.any(axis=0))[:3].tolist()
    texts = [["" if is_empty[end, row] else str(ends[end][row].as_py()) for end in (0, 1)] for row in rows]
    ask(
        "empty-end",
        f"{where(rows[0])}: the {'source' if is_empty[0, rows[0]] else 'target'} is missing. Is the row meant so?",
        answer("such a row is no edge, and its other end is a vertex", assume="empty-ends"),
        rows=list(map(shown_row, texts)),
        remedy=Message("mend the row, or ", _ID_HELP),
        always_stops=True,
    )


def with_gaps_marked(weights: pa.Array, where: Where, signed: bool) -> pa.Array:
    """Put NO_WEIGHT in the place of each empty weight."""
    if not (gaps := is_absent(weights)).any():
        return weights
    numbers = 0.0 if gaps.all() else to_numpy(checked_weights(_filled(weights, gaps), where, signed), np.float64)
    return to_arrow(np.where(gaps, NO_WEIGHT, numbers))


def is_absent(ids: pa.Array, marks: Sequence[str] = ()) -> Numbers:
    """Which values are null, empty, or one of the marks."""
    ids = decoded(ids)
    absent = flags(ids.is_null(nan_is_null=True))
    ids = ids.cast(pa.string()) if marks and pa.types.is_integer(ids.type) else ids
    if _is_text(ids.type):
        wanted = text_column(["", *marks]).cast(pa.binary())
        return np.asarray(absent | flags(pc.is_in(ids.cast(pa.binary()), value_set=wanted)))
    return absent


def with_absent_marked(ids: pa.Array, role: str, where: Where) -> pa.Array:
    absent = is_absent(ids)
    texts = pa.nulls(len(ids), pa.string()) if absent.all() else checked_ids(_filled(ids, absent), role, where)
    return pc.if_else(mask_of(absent), strings([NO_END.encode()])[0], texts.cast(pa.string()))


def _filled(values: pa.Array, absent: Numbers) -> pa.Array:
    """With the next value that is there in the place of each absent one, so that the rows keep their numbers."""
    values, there = decoded(values), np.flatnonzero(~absent)
    values = values.cast(pa.binary()) if values.type in (pa.string_view(), pa.binary_view()) else values
    return values.take(to_arrow(there.take(there.searchsorted(np.arange(len(absent))), mode="clip")))


def checked_ids(ids: pa.Array, role: str, where: Where) -> pa.Array:
    """The ids as int64 if that keeps every one exactly, else as string."""
    ids = decoded(ids)

    def missing(row: int) -> NoReturn:
        raise BadId(f"{where(row)}: the {role} is missing", "mend the row, or ", _ID_HELP)

    if ids.null_count:
        missing(int(flags(ids.is_null()).argmax()))
    if ids.type == pa.binary(16):
        ids = _uuids(ids)
    if pa.types.is_floating(ids.type):
        return _floats_as_integers(ids, role, where)
    if pa.types.is_integer(ids.type):
        try:
            return ids.cast(pa.int64())
        except pa.ArrowInvalid:
            return ids.cast(pa.string())
    if pa.types.is_temporal(ids.type):
        raise BadId(
            f"{where(0)}: the {role} is a time, of type {ids.type}, but ids are integers or text",
            _ID_HELP,
            ". If the times are the vertices, make them text, as with ::VARCHAR in SQL or astype(str) in pandas",
        )
    if not (_is_text(ids.type) or (pa.types.is_decimal(ids.type) and ids.type.scale == 0)):
        raise BadId(f"{where(0)}: the {role} has type {ids.type}, but ids are integers or text", _ID_HELP)
    ids = _as_text(ids, role, where, BadId)
    data, offsets = text_parts(ids)
    lengths = np.diff(offsets)
    if not lengths.all():
        missing(int(lengths.argmin()))

    # Arrow also parses 007, -0 and 0x1F, none of which spells back the same.
    if data.max() > ord("9"):
        return ids
    first = data.take(offsets[:-1])
    if ((first == ord("0")) & (lengths > 1)).any():
        return ids
    try:
        numbers = ids.cast(pa.int64())
    except pa.ArrowInvalid:
        return ids
    return numbers if first.min() >= ord("0") or numbers.cast(pa.string()).equals(ids) else ids


def checked_weights(weights: pa.Array, where: Where, signed: bool) -> pa.Array:
    numbers = _finite_numbers(weights, where, _WEIGHT_HELP)
    if not signed and (negative := to_numpy(numbers, np.float64) < 0).any():
        row = int(negative.argmax())
        raise NegativeWeight(
            f"{where(row)}: the weight {shown(str(decoded(weights)[row].as_py()))} is negative; give ",
            Option("objective", "signed"),
            ", or take the negative weights out of the input. With ",
            Option("unweighted", True),
            ", a negative edge would join its ends like any other",
        )
    return numbers


def checked_masses(masses: pa.Array, where: Where) -> pa.Array:
    numbers = _finite_numbers(masses, where, _MASS_HELP)
    if (bad := to_numpy(numbers, np.float64) <= 0).any():
        row = int(bad.argmax())
        raise InputError(
            f"{where(row)}: the weight {shown(str(decoded(masses)[row].as_py()))} is not above 0; ", _MASS_HELP
        )
    return numbers


def _finite_numbers(weights: pa.Array, where: Where, advice: Text) -> pa.Array:
    weights = decoded(weights)

    def refuse(row: int, cause: str) -> NoReturn:
        value = weights[row].as_py()
        fault = "is missing" if value in (None, "") else f"{shown(str(value))} is {cause}"
        raise InputError(f"{where(row)}: the weight {fault}; ", advice)

    kind = weights.type
    if weights.null_count:
        refuse(int(flags(weights.is_null()).argmax()), "missing")
    if pa.types.is_integer(kind) or pa.types.is_boolean(kind) or kind == pa.float64():
        numbers = weights.cast(pa.float64(), safe=False)
    elif pa.types.is_floating(kind) or pa.types.is_decimal(kind) or _is_text(kind):
        # By way of the shortest spelling, so that a float32 of 0.1 is the same weight as 0.1 in a text file.
        texts = pc.ascii_trim_whitespace(_as_text(weights, "weight", where, InputError))
        try:
            numbers = texts.cast(pa.float64())
        except pa.ArrowInvalid:
            row = _first_failure(texts, pa.float64())
            if _THOUSANDS.fullmatch(texts[row].as_py()):
                refuse(row, "not a number, as it seems to hold a thousands separator; write it without one")
            refuse(row, "not a number")
    else:
        raise InputError(f"{where(0)}: the weight has type {kind}, which is not a number; ", advice)
    if not (good := np.isfinite(to_numpy(numbers, np.float64))).all():
        refuse(int(good.argmin()), "not a finite number")
    return numbers


def shown(text: str) -> str:
    """A user's text, fit for a message."""
    return repr(text[:60]) + ("..." if len(text) > 60 else "")


def shown_row(fields: Sequence[str], line: int | None = None) -> str:
    text = ", ".join(map(shown, fields[:8])) + (", ..." if len(fields) > 8 else "")
    return text if line is None else f"line {line}: {text}"


def chosen_among(names: Sequence[str], asked: str, name: str, option: str) -> int:
    """Find the one of `names` that the user asked for: by all of it, or else by its end or its position from 1."""
    if asked in names:
        return names.index(asked)
    found = [at for at, own in enumerate(names) if f"/{own}".casefold().endswith(f"/{asked}".casefold())]
    if not found:
        found = [at for at in range(len(names)) if asked == str(at + 1)]
    if len(found) != 1:
        raise InputError(f"{name}: ", Option(option, asked), f": not just one of {', '.join(map(shown, names[:30]))}")
    return found[0]


def row_bytes(values: pa.Array) -> int:
    """Estimate the size of a row once it is decoded. Every row may repeat the one long entry of a dictionary."""
    if pa.types.is_dictionary(values.type):
        values = values.dictionary
        if values.nbytes > LONG_VALUE and _is_text(values.type):
            longest = pc.max(pc.binary_length(values.cast(pa.large_binary()))).as_py() or 0
            if longest > LONG_VALUE:
                return int(longest)
    return int(values.nbytes) // max(1, len(values))


def decoded(values: pa.Array) -> pa.Array:
    kind = values.type
    if pa.types.is_dictionary(kind):
        # Arrow cannot take from views, which is how Polars stores its categories.
        is_view = kind.value_type in (pa.string_view(), pa.binary_view())
        return decoded(
            (values.dictionary.cast(pa.large_binary()) if is_view else values.dictionary).take(values.indices)
        )
    if pa.types.is_run_end_encoded(kind):
        return decoded(pc.run_end_decode(values))
    # Other extension types, such as pandas' periods, do not mean what they store.
    return values.storage if getattr(kind, "extension_name", None) == "arrow.uuid" else values


def _uuids(ids: pa.Array) -> pa.Array:
    """Values of 16 bytes in the usual spelling, so that they equal the same ids in a text file."""
    data = text_parts(ids.cast(pa.binary()))[0]
    digits = np.frombuffer(data.tobytes().hex().encode(), np.uint8).reshape(-1, 32)
    spelled = np.insert(digits, [8, 12, 16, 20], ord("-"), axis=1)
    texts = text_array(spelled.tobytes(), np.arange(len(ids) + 1) * 36)
    # A standard UUID has a byte above 127, so these are text that happens to be 16 bytes long.
    is_text = ((data >= 32) & (data < 127)).reshape(-1, 16).all(axis=1)
    if not is_text.any():
        return texts
    plain = text_array(data.tobytes(), np.arange(len(ids) + 1) * 16)
    return pc.if_else(mask_of(np.asarray(is_text)), plain, texts)


def _is_text(kind: pa.DataType) -> bool:
    varying = (pa.string(), pa.large_string(), pa.string_view(), pa.binary(), pa.large_binary(), pa.binary_view())
    return kind in varying or bool(pa.types.is_fixed_size_binary(kind))


def _as_text(values: pa.Array, role: str, where: Where, refusal: type[InputError]) -> pa.Array:
    if not _is_text(values.type):
        return values.cast(pa.string())
    # Through binary, since a damaged file can hold a string that is not UTF-8.
    raw = values.cast(pa.binary())
    if text_parts(raw)[0].max(initial=0) < 128:
        return raw.cast(pa.string(), safe=False)
    try:
        return raw.cast(pa.string())
    except pa.ArrowInvalid:
        row = _first_failure(raw, pa.string())
        raise refusal(f"{where(row)}: the {role} {raw[row].as_py()[:40]!r} is not UTF-8 text") from None


def _floats_as_integers(ids: pa.Array, role: str, where: Where) -> pa.Array:
    # From this power of two on, neighbouring ids may have been rounded into one.
    bits = {16: 11, 32: 24, 64: 53}[ids.type.bit_width]
    values = to_numpy(ids.cast(pa.float64()), np.float64)
    with np.errstate(invalid="ignore"):
        good = (np.abs(values) < 2.0**bits) & (values == np.floor(values))
    if not good.all():
        row = int(good.argmin())
        raise BadId(
            f"{where(row)}: the {role} {values[row]} is a float, and not a whole number below 2^{bits}",
            "store the ids as integers or text, or ",
            _ID_HELP,
        )
    return to_arrow(values.astype(np.int64))


def _first_failure(values: pa.Array, kind: pa.DataType) -> int:
    """The first row that cannot be cast, found by halving, since Arrow does not name it."""
    low, high = 0, len(values)
    while high - low > 1:
        middle = (low + high) // 2
        try:
            values[low:middle].cast(kind)
            low = middle
        except pa.ArrowInvalid:
            high = middle
    return low
