"""The signs of a misread that show in the staged graph."""

import re
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmerge.reading.base import Doubt
from modmerge.reading.meaning.respelling import oddly_spelled, plain_number
from modmerge.reading.meaning.values import shown
from modmerge.runtime.arrays import Numbers, flags, mask_of, text_column, text_parts
from modmerge.runtime.batches import to_numpy
from modmerge.runtime.options import Options
from modmerge.storage.graph import EDGES, VERTICES
from modmerge.storage.parquet import read_batches

_MARKS = ("NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "null", "None", r"\N", "undefined", "?", "-", ".")
_INTEGER_MARKS = (-1, -9, -99, -999, -9999)
_UNSEEN = "\u200b\u2060\ufeff"
_ODD_SPACE = f"[\t\n\r\u00a0\u2000-\u200a\u202f\u205f\u3000{_UNSEEN}]|  |^ | $"
_MOST_ODD = 20_000


def graph_doubts(
    folder: Path, facts: dict[str, Any], records: list[dict[str, Any]], options: Options
) -> Iterator[Doubt]:
    def ids() -> Iterator[pa.Array]:
        return (batch[0] for batch in read_batches(folder / VERTICES, ["vertex"]))

    is_text = facts["graph"]["ids"] == "text"
    # Where vertices are declared, or are Python's own objects, an odd id is meant.
    if any(record["source"] is not None or record["format"] in ("adjlist", "sif") for record in records):
        if options.missing is None and (mark := _mark(ids(), is_text, bool(options.bipartite))) is not None:
            yield Doubt(
                f"{shown(mark)} is a vertex, and may be a mark for missing; give --missing {shown(mark)} to drop its "
                "rows, or --missing '' if it is an id"
            )
        if is_text and options.numeric_ids is None and (twins := _twins(ids, oddly_spelled, plain_number)):
            yield Doubt(f"{twins} are two vertices; give --numeric-ids to make them one, or --no-numeric-ids")
        if is_text and options.format is None and (packed := _list_of_ids(ids)):
            yield Doubt(
                f"{shown(packed)} is one vertex, and may be a list of several; give each edge a row, as --query with "
                "unnest can, or --format adjlist for lines such as a: b, c. If it is an id, give --format text"
            )
    if is_text and (twins := _twins(ids, _oddly_spaced, _plain_spaces)):
        yield Doubt(f"{twins} are two vertices that differ only in their spaces; if they are one, mend them by --query")
    listed = [record["_listed"] for record in records if "_listed" in record]
    if listed and facts["edges"] and not any(_has_an_edge(sample, ids(), folder) for sample in listed):
        yield Doubt(
            f"no edge touches the ids that --vertices lists, such as {shown(str(listed[0][0].as_py()))}; check that "
            "its first column, or one named vertex, spells them as the edges do"
        )


def _mark(ids: Iterator[pa.Array], is_text: bool, has_sides: bool) -> str | None:
    if not is_text:
        least = [value for batch in islice(ids, 1) for value in batch[:2].to_pylist()]
        return str(least[0]) if len(least) == 2 and least[0] in _INTEGER_MARKS and least[1] >= 0 else None
    marks = text_column(_MARKS)
    for batch in ids:
        batch = pc.replace_substring_regex(batch, "^(left|right):", "") if has_sides else batch
        if len(found := batch.filter(pc.is_in(batch, value_set=marks))):
            return str(found[0].as_py())
    return None


def _twins(
    ids: Callable[[], Iterator[pa.Array]], is_odd: Callable[[pa.Array], Numbers], plain: Callable[[str], str]
) -> str:
    """Two ids with one plain spelling, in words. Of very many odd ids, a sample is tried."""
    odd: dict[str, str] = {}
    for batch in ids():
        found = batch.filter(mask_of(is_odd(batch)))
        for text in found[:: 1 + len(found) // _MOST_ODD].to_pylist():
            if (other := odd.setdefault(plain(text), text)) != text:
                return f"{shown(other)} and {shown(text)}"
        if len(odd) > 5 * _MOST_ODD:
            break
    wanted = text_column(odd)
    for batch in ids() if odd else ():
        for text in batch.filter(pc.is_in(batch, value_set=wanted))[:1].to_pylist():
            return f"{shown(text)} and {shown(odd[text])}"
    return ""


def _list_of_ids(ids: Callable[[], Iterator[pa.Array]]) -> str:
    """An id whose parts are ids too, if most of a sample of those with parts are so."""
    parted = (batch for batch in ids() if any(map(text_parts(batch)[0].tobytes().__contains__, b",;|:")))
    odd = (
        text for batch in parted for text in batch.filter(pc.match_substring_regex(batch, "[,;|]|: "))[:50].to_pylist()
    )
    parts = {text: {part.strip(" '\"[](){}") for part in re.split("[,;|]|: ", text)} for text in islice(odd, 200)}
    wanted = text_column(part for some in parts.values() for part in some)
    found = {
        text
        for batch in (ids() if parts else ())
        for text in batch.filter(pc.is_in(batch, value_set=wanted)).to_pylist()
    }
    lists = [text for text, some in parts.items() if some <= found or (": " in text and some & found)]
    return lists[0] if 2 * len(lists) > len(parts) else ""


def _oddly_spaced(ids: pa.Array) -> Numbers:
    if text_parts(ids)[0].view(np.int8).min(initial=127) > ord(" "):  # all is ASCII that can be seen
        return np.zeros(len(ids), np.bool_)
    return flags(pc.match_substring_regex(ids, _ODD_SPACE))


def _plain_spaces(text: str) -> str:
    return " ".join(re.sub(f"[{_UNSEEN}]", "", text).split())


def _has_an_edge(sample: pa.Array, ids: Iterator[pa.Array], folder: Path) -> bool:
    texts, numbers, first = sample.cast(pa.string()), [], 0
    for batch in ids:
        numbers.append(first + np.flatnonzero(flags(pc.is_in(batch.cast(pa.string()), value_set=texts))))
        first += len(batch)
    listed = np.concatenate(numbers)
    ends = (end for batch in read_batches(folder / EDGES, ["source_id", "target_id"]) for end in batch.columns)
    return not len(listed) or any(np.isin(to_numpy(end), listed).any() for end in ends)
