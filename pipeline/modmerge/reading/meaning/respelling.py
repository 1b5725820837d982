"""The options that change which ids are one vertex: `--missing`, `--numeric-ids`, `--bipartite` and `--assume`."""

import unicodedata
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmerge.reading.base import Batch, Edges, Hints, Vertices
from modmerge.reading.meaning.values import NO_END, checked_edges, checked_ids
from modmerge.runtime.batches.arrays import Numbers, flags, mask_of, strings, text_column

SIDES = ("left:", "right:")
NUMBER = r"^[-+]?([0-9]{1,100}\.?[0-9]{0,100}|\.[0-9]{1,100})([eE][-+]?[0-9]{1,2})?$"
_PLAIN = r"^(0|-?[1-9][0-9]*|-?(0|[1-9][0-9]*)\.[0-9]*[1-9])$"
# Text that looks like other text: odd spaces, accents apart from their letters, curly quotes and wide letters.
ODD_TEXT = "[\t\n\r\u00a0\u2000-\u200b\u202f\u205f\u2060\u3000\ufeff\u0300-\u036f\u2018\u2019\u201c\u201d\uff01-\uff5e]"
ODD_TEXT += "|  |^ | $"
_PLAIN_TEXT = str.maketrans("\u2018\u2019\u201c\u201d", "''\"\"", "\u200b\u2060\ufeff")
_PLAIN_TEXT |= {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}


def without_missing(batch: Batch, mark: str, hints: Hints) -> Iterator[Batch]:
    """A row with the mark is no edge, and its other end is still a vertex."""
    marks = strings([NO_END.encode(), mark.encode(errors="replace")])
    ends = [batch.source, batch.target] if isinstance(batch, Edges) else [batch.vertex]
    there = [~flags(pc.is_in(ids.cast(pa.string()), value_set=marks)) for ids in ends]
    whole = np.logical_and.reduce(there)
    if not (whole.all() or hints.met_missing):
        hints.met_missing = any(flags(pc.is_in(ids.cast(pa.string()), value_set=marks[1:])).any() for ids in ends)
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
    odd = flags(pc.match_substring_regex(ids, NUMBER))
    return np.asarray(odd & ~flags(pc.match_substring_regex(ids, _PLAIN))) if odd.any() else odd


def plain_number(text: str) -> str:
    spelled = f"{Decimal(text):f}"
    spelled = spelled.rstrip("0").rstrip(".") if "." in spelled else spelled
    return "0" if spelled == "-0" else spelled


def plain_text(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text.translate(_PLAIN_TEXT)).split()) or text


def with_plain_ids(batch: Batch, of_numbers: bool) -> Any:
    def plain(ids: pa.Array) -> pa.Array:
        if ids.type != pa.string():
            return ids
        ids = pc.replace_substring_regex(ids, r"^([1-9][0-9]*)\.0$", r"\1") if of_numbers else ids  # the commonest
        odd = oddly_spelled(ids) if of_numbers else flags(pc.match_substring_regex(ids, ODD_TEXT))
        spelled = map(plain_number if of_numbers else plain_text, ids.filter(mask_of(odd)).to_pylist())
        return pc.replace_with_mask(ids, mask_of(odd), text_column(spelled)) if odd.any() else ids

    if isinstance(batch, Edges):
        return checked_edges(plain(batch.source), plain(batch.target), batch.weight, str, signed=True)
    return replace(batch, vertex=checked_ids(plain(batch.vertex), "vertex", str))


def prefixed(batch: Batch, prefixes: tuple[str, str]) -> Batch:
    def behind(prefix: str, ids: pa.Array) -> pa.Array:
        return pc.binary_replace_slice(ids.cast(pa.string()), 0, 0, prefix)

    if isinstance(batch, Edges):
        return Edges(behind(prefixes[0], batch.source), behind(prefixes[1], batch.target), batch.weight)
    return replace(batch, vertex=behind(prefixes[batch.side or 0], batch.vertex))
