"""The spellings of an id: as a number, as text, and behind a side or a kind."""

import unicodedata
from dataclasses import replace
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmerge.reading.base import Batch, Edges
from modmerge.runtime.batches.arrays import Numbers, flags, mask_of, text_column, text_parts, to_arrow, to_numpy

SIDES = ("left:", "right:")
NUMBER = r"^[-+]?([0-9]{1,100}\.?[0-9]{0,100}|\.[0-9]{1,100})([eE][-+]?[0-9]{1,2})?$"
INTEGER = r"^(0|-?[1-9][0-9]*)$"
# How programs write a whole number that they hold as a float. Of 15 digits at most, which no float has rounded.
WHOLE_FLOAT = r"^-?((0|[1-9][0-9]{0,15})\.0*|[0-9](\.[0-9]+)?(e\+?(0?[0-9]|1[0-5])|E\+?(0?[0-9]|10)))$"
_PLAIN = r"^(0|-?[1-9][0-9]*|-?(0|[1-9][0-9]*)\.[0-9]*[1-9])$"
# Text that looks like other text: odd spaces, accents apart from their letters, curly quotes and wide letters.
ODD_TEXT = "[\t\n\r\u00a0\u2000-\u200b\u202f\u205f\u2060\u3000\ufeff\u0300-\u036f\u2018\u2019\u201c\u201d\uff01-\uff5e]"
ODD_TEXT += "|  |^ | $"
_OTHER_SPACES = "[\u00a0\u2000-\u200a\u202f\u205f\u3000]"
_PLAIN_TEXT = str.maketrans("\u2018\u2019\u201c\u201d", "''\"\"", "\u200b\u2060\ufeff")
_PLAIN_TEXT |= {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}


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


def as_integers(ids: pa.Array) -> pa.Array | None:
    """These texts as plain integers, such as `1` for `1.0`; or None if any is not surely a whole number."""
    if not (is_float := ~flags(pc.match_substring_regex(ids, INTEGER))).any():
        return ids
    floats = ids.filter(mask_of(is_float))
    if not flags(pc.match_substring_regex(floats, WHOLE_FLOAT)).all():
        return None
    values = to_numpy(floats.cast(pa.float64()), np.float64)
    if (values % 1).any() or np.abs(values).max() >= 2**53:
        return None
    return pc.replace_with_mask(ids, mask_of(is_float), to_arrow(values.astype(np.int64)).cast(pa.string()))


def with_plain_numbers(ids: pa.Array) -> pa.Array:
    ids = pc.replace_substring_regex(ids, r"^([1-9][0-9]*)\.0$", r"\1")  # the commonest
    odd = mask_of(oddly_spelled(ids))
    return pc.replace_with_mask(ids, odd, text_column(map(plain_number, ids.filter(odd).to_pylist())))


def with_plain_text(ids: pa.Array) -> pa.Array:
    ids = composed(ids)
    odd = pc.match_substring_regex(ids, ODD_TEXT)
    return pc.replace_with_mask(ids, odd, text_column(map(plain_text, ids.filter(odd).to_pylist())))


def composed(ids: pa.Array) -> pa.Array:
    """With one kind of space, and accents composed with their letters. Nobody can see what that changes."""
    if text_parts(ids)[0].max(initial=0) < 128:
        return ids
    return pc.replace_substring_regex(pc.utf8_normalize(ids, "NFC"), _OTHER_SPACES, " ")


def prefixed(batch: Batch, prefixes: tuple[str, str]) -> Batch:
    def behind(prefix: str, ids: pa.Array) -> pa.Array:
        return pc.binary_replace_slice(ids.cast(pa.string()), 0, 0, prefix)

    if isinstance(batch, Edges):
        return Edges(behind(prefixes[0], batch.source), behind(prefixes[1], batch.target), batch.weight)
    return replace(batch, vertex=behind(prefixes[batch.side or 0], batch.vertex))


def qualified(kinds: pa.Array, ids: pa.Array) -> pa.Array:
    return pc.binary_join_element_wise(kinds, ids.cast(pa.string()), text_column([":"])[0])
