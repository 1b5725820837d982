"""The signs of a misread that show in the ids of a graph."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmerge.reading.base import Context, Doubt, has_raw_ids
from modmerge.reading.meaning.respelling import ODD_TEXT, SIDES, oddly_spelled, plain_number, plain_text
from modmerge.reading.meaning.values import shown
from modmerge.runtime.batches import read_ahead
from modmerge.runtime.batches.arrays import flags, from_column, mask_of, text_column, text_parts
from modmerge.runtime.sql import identifier, literal
from modmerge.storage.graph import EDGES, VERTICES
from modmerge.storage.parquet import read_batches

_MARKS = ("NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "null", "None", r"\N", "undefined", "?", "-", ".")
_INTEGER_MARKS = (-1, -9, -99, -999, -9999)
_SEPARATOR = "[,;|]|: "
# What a spreadsheet leaves of a number of more than eleven digits.
_ROUNDED = r"^(left:|right:)?[1-9]([.,][0-9]{1,9})?E\+(1[1-9]|[2-3][0-9])$"
_PART = r"[^,;|\[\]\x22\x27 ]([^,;|\[\]\x22\x27]*[^,;|\[\]\x22\x27 ])?"
_MOST_ODD, _MOST_LISTS = 100_000, 200


@dataclass
class _Sample:
    """Ids of one odd kind, until there are enough. All kinds are sampled in one pass over the ids."""

    pick: Callable[[pa.Array], pa.Array]
    enough: int
    wanted: bool = True
    texts: list[str] = field(default_factory=list)

    def add(self, ids: pa.Array) -> None:
        if self.wanted and len(self.texts) < self.enough:
            self.texts += self.pick(ids).to_pylist()


def graph_doubts(
    folder: Path, facts: dict[str, Any], records: list[dict[str, Any]], context: Context
) -> Iterator[Doubt]:
    def ids() -> Iterator[pa.Array]:
        return (batch[0] for batch in read_batches(folder / VERTICES, ["vertex"]))

    def has_an_edge(sample: pa.Array) -> bool:
        return not facts["edges"] or _has_an_edge(sample, ids(), folder)

    return id_doubts(ids, facts["graph"]["ids"] == "text", has_an_edge, records, context)


def id_doubts(
    ids: Callable[[], Iterator[pa.Array]],
    is_text: bool,
    has_an_edge: Callable[[pa.Array], bool],
    records: list[dict[str, Any]],
    context: Context,
) -> Iterator[Doubt]:
    """`ids` streams those of all vertices, in order."""
    options = context.options
    is_raw = any(map(has_raw_ids, records))  # elsewhere an odd id is meant
    is_open = is_raw and not options.assumes("exact-ids")
    # A mark that has matched nothing may be mistyped, so it settles nothing.
    is_unmarked = is_open and (options.missing is None or bool(options.missing and not context.hints.met_missing))
    marks = _Sample(_marks_of_sides if options.bipartite else _marks, 1, is_unmarked)
    numbers = _Sample(_oddly_spelled, _MOST_ODD, is_raw and options.numeric_ids is None)
    lists = _Sample(_with_parts, _MOST_LISTS, is_open and options.format is None)
    odd = _Sample(_odd_texts, _MOST_ODD, options.assumes("plain-text") is None)
    rounded = _Sample(_rounded, 1, is_open)
    for batch in read_ahead(ids()) if is_text else ():
        for sample in (marks, numbers, lists, odd, rounded):
            sample.add(batch)

    if marks.wanted and not is_text:
        marks.texts += _integer_marks(ids())
    for mark in marks.texts[:1]:
        text = f"{mark} is a vertex, and no mark for missing"
        if options.missing is None:
            yield Doubt(text, missing=("", mark))
        else:
            yield Doubt(
                f"no end has the mark of --missing, and {text}", assume=("exact-ids", None), missing=(None, mark)
            )
    for text in rounded.texts[:1]:
        text = f"{shown(text)} is an id, and not what a spreadsheet has left of several long numbers"
        yield Doubt(text, "export the ids again, as text", assume=["exact-ids"])
    if twins := _twins(numbers.texts, ids, plain_number):
        yield Doubt(f"{twins} are two vertices", numeric_ids=(False, True))
    if packed := _list_of_ids(lists.texts[:_MOST_LISTS], ids):
        yield _list_doubt(packed, records[0], context)
    if twins := _twins(odd.texts, ids, plain_text):
        text = f"{twins}, which differ only in their spaces or in the form of a character, are two vertices"
        yield Doubt(text, assume=("no-plain-text", "plain-text"))
    listed = [] if context.changing or options.assumes("partial-list") else list(context.hints.listed.items())
    if listed and not any(has_an_edge(sample) for _, sample in listed):
        mend = "name its ids with --vertex-column, or spell them as the edges do"
        mend += ", behind left: or right:" * bool(options.bipartite and not context.hints.has_plain_sides)
        name, example = "--vertices" if options.vertices else listed[0][0], shown(str(listed[0][1][0].as_py()))
        yield Doubt(f"no edge touches the ids that {name} lists, such as {example}", mend, assume=["partial-list"])


def _list_doubt(packed: str, record: dict[str, Any], context: Context) -> Doubt:
    text, ends = f"{shown(packed)} is one vertex, and no list of several", (record["source"], record["target"])
    if ": " in packed:
        return Doubt(text, assume=("exact-ids", None), format=(None, "adjlist"))
    if record["format"] not in ("text", "parquet") or None in ends or context.options.query:
        return Doubt(text, "give each edge a row", assume=["exact-ids"])
    split = "unnest(regexp_extract_all({0}::VARCHAR, " + literal(_PART) + ")) AS {0}"
    first, second = (split.format(identifier(end)) for end in ends)
    query = f"SELECT * REPLACE ({second}) FROM (SELECT * REPLACE ({first}) FROM edges)"
    return Doubt(text, assume=("exact-ids", None), query=(None, query))


def _rounded(ids: pa.Array) -> pa.Array:
    has_plus = (text_parts(ids)[0] == ord("+")).any()
    return ids.filter(pc.match_substring_regex(ids, _ROUNDED)) if has_plus else ids[:0]


def _integer_marks(ids: Iterator[pa.Array]) -> list[str]:
    least = [value for batch in islice(ids, 1) for value in batch[:2].to_pylist()]
    return [str(least[0])] if len(least) == 2 and least[0] in _INTEGER_MARKS and least[1] >= 0 else []


def _marks(ids: pa.Array) -> pa.Array:
    return ids.filter(pc.is_in(ids, value_set=text_column(_MARKS)))


def _marks_of_sides(ids: pa.Array) -> pa.Array:
    marks = ids.filter(pc.is_in(ids, value_set=text_column(side + mark for side in SIDES for mark in _MARKS)))
    return pc.replace_substring_regex(marks, "^(left|right):", "")


def _oddly_spelled(ids: pa.Array) -> pa.Array:
    return _spread(ids.filter(mask_of(oddly_spelled(ids))))


def _odd_texts(ids: pa.Array) -> pa.Array:
    if text_parts(ids)[0].view(np.int8).min(initial=127) > ord(" "):  # all is ASCII that can be seen
        return ids[:0]
    return _spread(ids.filter(pc.match_substring_regex(ids, ODD_TEXT)))


def _with_parts(ids: pa.Array) -> pa.Array:
    text = text_parts(ids)[0].tobytes()
    if not (any(map(text.__contains__, b",;|")) or (b" " in text and b": " in text)):
        return ids[:0]
    return ids.filter(pc.match_substring_regex(ids, _SEPARATOR))[: _MOST_LISTS // 4]


def _spread(ids: pa.Array) -> pa.Array:
    return ids[:: 1 + 5 * len(ids) // _MOST_ODD]


def _twins(texts: list[str], ids: Callable[[], Iterator[pa.Array]], plain: Callable[[str], str]) -> str:
    """Two ids with one plain spelling, in words, of which at least one is among these odd texts."""
    odd: dict[str, str] = {}
    for text in texts:
        if (other := odd.setdefault(plain(text), text)) != text:
            return f"{shown(other)} and {shown(text)}"
    wanted = text_column(odd)
    for batch in ids() if odd else ():
        for text in batch.filter(pc.is_in(batch, value_set=wanted))[:1].to_pylist():
            return f"{shown(text)} and {shown(odd[text])}"
    return ""


def _list_of_ids(texts: list[str], ids: Callable[[], Iterator[pa.Array]]) -> str:
    """One of these texts whose parts are ids too, if most of them are so."""
    parts = {text: {part.strip(" '\"[](){}") for part in re.split(_SEPARATOR, text)} for text in texts}
    wanted = text_column(part for some in parts.values() for part in some)
    found = {
        text
        for batch in (ids() if parts else ())
        for text in batch.filter(pc.is_in(batch, value_set=wanted)).to_pylist()
    }
    lists = [text for text, some in parts.items() if some <= found or (": " in text and some & found)]
    return lists[0] if 2 * len(lists) > len(parts) else ""


def _has_an_edge(sample: pa.Array, ids: Iterator[pa.Array], folder: Path) -> bool:
    texts, numbers, first = sample.cast(pa.string()), [], 0
    for batch in ids:
        numbers.append(first + np.flatnonzero(flags(pc.is_in(batch.cast(pa.string()), value_set=texts))))
        first += len(batch)
    listed = np.concatenate(numbers)
    ends = (end for batch in read_batches(folder / EDGES, ["source_id", "target_id"]) for end in batch.columns)
    return not len(listed) or any(np.isin(from_column(end), listed).any() for end in ends)
