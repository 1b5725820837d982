"""The options that change which ids are one vertex: `--missing`, `--numeric-ids` and `--bipartite`."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmerge.reading.base import Batch, Edges, Hints, Vertices
from modmerge.reading.meaning.values import NO_END, checked_edges, checked_ids
from modmerge.runtime.batches.arrays import Numbers, flags, mask_of, strings

SIDES = ("left:", "right:")
_NUMBER = r"^[-+]?([0-9]{1,100}\.?[0-9]{0,100}|\.[0-9]{1,100})([eE][-+]?[0-9]{1,2})?$"
_PLAIN = r"^(0|-?[1-9][0-9]*|-?(0|[1-9][0-9]*)\.[0-9]*[1-9])$"


def without_missing(batch: Batch, mark: str, hints: Hints) -> Iterator[Batch]:
    """A row with the mark is no edge, and its other end is still a vertex."""
    marks = strings([NO_END.encode(), mark.encode(errors="replace")])
    ends = [batch.source, batch.target] if isinstance(batch, Edges) else [batch.vertex]
    there = [~flags(pc.is_in(ids.cast(pa.string()), value_set=marks)) for ids in ends]
    whole = np.logical_and.reduce(there)
    hints.met_missing |= not whole.all()
    if whole.all():
        yield batch
    elif isinstance(batch, Vertices):
        if whole.any():
            label, mass = (None if c is None else c.filter(mask_of(whole)) for c in (batch.label, batch.mass))
            yield Vertices(checked_ids(batch.vertex.filter(mask_of(whole)), "vertex", str), label, batch.side, mass)
    else:
        if whole.any():
            source, target = (ids.filter(mask_of(whole)) for ids in ends)
            weight = None if batch.weight is None else batch.weight.filter(mask_of(whole))
            yield checked_edges(source, target, weight, str, signed=True)
        for side, ids in enumerate(ends):
            if (alone := there[side] & ~whole).any():
                yield Vertices(checked_ids(ids.filter(mask_of(alone)), "vertex", str), None, side)


def oddly_spelled(ids: pa.Array) -> Numbers:
    """Which of these texts are numbers that have a plainer spelling."""
    odd = flags(pc.match_substring_regex(ids, _NUMBER))
    return np.asarray(odd & ~flags(pc.match_substring_regex(ids, _PLAIN))) if odd.any() else odd


def plain_number(text: str) -> str:
    spelled = f"{Decimal(text):f}"
    spelled = spelled.rstrip("0").rstrip(".") if "." in spelled else spelled
    return "0" if spelled == "-0" else spelled


def with_plain_numbers(batch: Batch) -> Batch:
    return _with_ids(batch, _plain)


def with_plain_spaces(batch: Batch) -> Batch:
    return _with_ids(batch, plain_spaces)


def _with_ids(batch: Batch, respell: Callable[[pa.Array], pa.Array]) -> Batch:
    if isinstance(batch, Vertices):
        return replace(batch, vertex=checked_ids(respell(batch.vertex.cast(pa.string())), "vertex", str))
    if batch.source.type != pa.string():
        return batch
    return checked_edges(respell(batch.source), respell(batch.target), batch.weight, "row {}".format, signed=True)


def plain_spaces(ids: pa.Array) -> pa.Array:
    ids = pc.replace_substring_regex(ids, "[\u200b\u2060\ufeff]", "")
    return pc.utf8_trim(pc.replace_substring_regex(ids, r"[\s\pZ]+", " "), " ")


def _plain(ids: pa.Array) -> pa.Array:
    ids = pc.replace_substring_regex(ids, r"^([1-9][0-9]*)\.0$", r"\1")  # by far the commonest
    if not (odd := oddly_spelled(ids)).any():
        return ids
    spelled = [plain_number(text).encode() for text in ids.filter(mask_of(odd)).to_pylist()]
    return pc.replace_with_mask(ids, mask_of(odd), strings(spelled))


def prefixed(batch: Batch, prefixes: tuple[str, str]) -> Batch:
    def behind(prefix: str, ids: pa.Array) -> pa.Array:
        return pc.binary_replace_slice(ids.cast(pa.string()), 0, 0, prefix)

    if isinstance(batch, Edges):
        return Edges(behind(prefixes[0], batch.source), behind(prefixes[1], batch.target), batch.weight)
    return replace(batch, vertex=behind(prefixes[batch.side or 0], batch.vertex))
