"""What the distinct ids show, of a sample or of the whole graph: twins, rounded numbers, and lists in a cell."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmerge.reading.deciding.inquiry import Inquiry
from modmerge.reading.meaning.spelling import ODD_TEXT, composed, oddly_spelled, plain_number, plain_text
from modmerge.reading.meaning.values import shown, shown_row
from modmerge.reading.passes import Pass
from modmerge.reading.questions import Answer, Question, answer
from modmerge.runtime.batches.arrays import mask_of, text_column, text_parts
from modmerge.runtime.messages import Message, Option, Text
from modmerge.runtime.sql import identifier, literal

_SEPARATOR = "[,;|]|: "
# What a spreadsheet leaves of a number of over eleven digits, and what a float leaves of one from about 2^53 on.
_BY_A_SHEET = r"[1-9]([.,][0-9]{1,16})?E\+(1[1-9]|[23][0-9])"
_BY_A_FLOAT = r"[1-9]\.[0-9]+e\+(1[6-9]|[23][0-9])|([1-9][0-9]{16,}|9(00[7-9]|0[1-9][0-9]|[1-9][0-9]{2})[0-9]{12})\.0"
ROUNDED = f"(^|:)-?({_BY_A_SHEET}|{_BY_A_FLOAT})$"
_PART = r"[^,;|\[\]\x22\x27 ]([^,;|\[\]\x22\x27]*[^,;|\[\]\x22\x27 ])?"
_MOST_ODD, _MOST_LISTS = 100_000, 200
_TWINS_AT_ONCE = 1 << 20


class DistinctIds(Protocol):
    """The vertices of a graph, or of a sample."""

    @property
    def is_text(self) -> bool: ...

    def batches(self) -> Iterator[pa.Array]:
        """Each id once."""

    def edges_at(self, ids: pa.Array) -> list[tuple[object, object]] | None:
        """A few edges that touch these ids. None if there are none here, but may be further on."""


@dataclass(frozen=True)
class Census:
    twins: pa.Array | None  # spellings that are to be read as their `composed` form
    questions: list[Question]


def take_census(ids: DistinctIds, done: Pass, inquiry: Inquiry) -> Census:
    """Look through the distinct ids for twins and for what raises a question. `done` is the pass that gave them."""
    options = inquiry.options
    layouts, rule = done.source.layouts, done.source.ids
    name = next((layout.path for layout in layouts if layout.has_raw_ids), None)  # elsewhere an odd id is meant
    is_open = not options.assumes("exact-ids")
    wanted = {
        _rounded: is_open,
        _oddly_spelled: rule.numeric is None and rule.form != "whole",
        _with_parts: is_open and options.format is None,
        _odd_texts: rule.plain_text is None,
        _uncomposed: rule.plain_text is None and done.twins is None,
    }
    found: dict[object, list[str]] = {pick: [] for pick in wanted}
    if ids.is_text and name:
        for batch in ids.batches():
            for pick, is_wanted in wanted.items():
                if is_wanted and len(found[pick]) < _MOST_ODD:
                    found[pick] += pick(batch).to_pylist()
    twins = _unseen_twins(ids) if found[_uncomposed] else None
    questions = []

    def question(kind: str, text: str, about: list[str], *answers: Answer, remedy: Text = "") -> None:
        rows = [
            shown_row(list(map(str, edge))) for text in about for edge in (ids.edges_at(text_column([text])) or [])[:2]
        ]
        questions.append(Question(kind, f"{name}: {text}", answers, tuple(rows), remedy))

    for text in found[_rounded][:1]:
        asked = f"is {shown(text)} an id, or what rounding has left of several long numbers?"
        question(
            "rounded-ids", asked, [text], answer("it is an id", assume="exact-ids"), remedy="export the ids as text"
        )
    if pair := _twins(found[_oddly_spelled], ids, plain_number):
        answers = answer("they are two", numeric_ids=False), answer("they are one", numeric_ids=True)
        question("numeric-ids", f"are {shown(pair[0])} and {shown(pair[1])} two vertices, or one?", pair, *answers)
    if packed := _list_of_ids(found[_with_parts][:_MOST_LISTS], ids):
        others, remedy = _ways_to_split(packed, done, inquiry)
        asked = f"is {shown(packed)} one vertex, or a list of several?"
        question("list-in-cell", asked, [packed], answer("it is one", assume="exact-ids"), *others, remedy=remedy)
    if pair := _twins(found[_odd_texts], ids, plain_text):
        answers = answer("they are two", assume="no-plain-text"), answer("they are one", assume="plain-text")
        asked = (
            f"{shown(pair[0])} and {shown(pair[1])} differ only in spaces or in the form of a character. Are they two?"
        )
        question("look-alike-ids", asked, pair, *answers)
    if header := _header_among_ids(ids, done):
        answers = answer("it is a header", header=True), answer("it is data", header=False)
        question("header", f"{shown(header)} of the first row is an id too. Is that row a header?", [header], *answers)
    if not (inquiry.changing or options.is_linking or options.assumes("partial-list")):
        questions += _of_lists(ids, done, inquiry)
    return Census(twins, questions)


def _header_among_ids(ids: DistinctIds, done: Pass) -> str | None:
    """An end of a first row that was taken for a header by its looks alone."""
    inferred = [own.columns for own in done.source.layouts if own.grid and own.grid.header_is_inferred and own.columns]
    names = text_column({columns.labels[end] for columns in inferred for end in columns.ends})
    batches = ids.batches() if ids.is_text and inferred else ()
    return next((text for batch in batches for text in batch.filter(pc.is_in(batch, names)).to_pylist()), None)


def _of_lists(ids: DistinctIds, done: Pass, inquiry: Inquiry) -> list[Question]:
    listed, options = done.hints.listed, inquiry.options
    if not listed or any(ids.edges_at(sample) != [] for sample in listed.values()):
        return []
    path, sample = next(iter(listed.items()))
    remedy = Message("name its ids with ", Option("vertex_column"), ", or spell them as the edges do")
    if options.bipartite and not done.hints.has_plain_sides:
        remedy = Message(remedy, ", behind left: or right:")
    elif options.source_kind:
        remedy = Message(remedy, ", behind their kind and a colon")
    lister = Option("vertices") if options.vertices else "it"
    text = Message(f"{path}: no edge touches the ids that ", lister, " lists. Is that meant?")
    rows = tuple(shown(str(vertex)) for vertex in sample[:3].to_pylist())
    return [
        Question(
            "partial-list", text, (answer("it lists only vertices without edges", assume="partial-list"),), rows, remedy
        )
    ]


def _ways_to_split(packed: str, done: Pass, inquiry: Inquiry) -> tuple[list[Answer], str]:
    layout = done.source.layouts[0]
    if ": " in packed and layout.format == "text":
        return [answer("each line is a vertex and its neighbours", format="adjlist")], ""
    if layout.format not in ("text", "parquet") or layout.columns is None or inquiry.options.query:
        return [], "give each edge a row"
    split = "unnest(regexp_extract_all({0}::VARCHAR, " + literal(_PART) + ")) AS {0}"
    first, second = (split.format(identifier(layout.columns.labels[end])) for end in layout.columns.ends)
    return [
        answer("it is a list", query=f"SELECT * REPLACE ({second}) FROM (SELECT * REPLACE ({first}) FROM edges)")
    ], ""


def _rounded(ids: pa.Array) -> pa.Array:
    text = text_parts(ids)[0].tobytes()
    return ids.filter(pc.match_substring_regex(ids, ROUNDED))[:1] if b"+" in text or b".0" in text else ids[:0]


def _oddly_spelled(ids: pa.Array) -> pa.Array:
    return _spread(ids.filter(mask_of(oddly_spelled(ids))))


def _odd_texts(ids: pa.Array) -> pa.Array:
    if text_parts(ids)[0].view(np.int8).min(initial=127) > ord(" "):  # all is ASCII that can be seen
        return ids[:0]
    plain = composed(ids)
    return _spread(plain.filter(pc.match_substring_regex(plain, ODD_TEXT)))


def _uncomposed(ids: pa.Array) -> pa.Array:
    plain = composed(ids)
    return ids[:0] if plain is ids else ids.filter(pc.not_equal(ids, plain))[:1]


def _with_parts(ids: pa.Array) -> pa.Array:
    text = text_parts(ids)[0].tobytes()
    if not (any(mark in text for mark in b",;|") or (b" " in text and b": " in text)):
        return ids[:0]
    return ids.filter(pc.match_substring_regex(ids, _SEPARATOR))[: _MOST_LISTS // 4]


def _spread(ids: pa.Array) -> pa.Array:
    return ids[:: 1 + 5 * len(ids) // _MOST_ODD]


def _unseen_twins(ids: DistinctIds) -> pa.Array | None:
    """Every id that differs from another only in its kind of space or in how its accents are composed."""

    def among(odd: pa.Array) -> pa.Array:
        forms = composed(odd)
        met = [plain.filter(pc.is_in(plain, value_set=forms)) for plain in map(composed, ids.batches())]
        counted = pa.concat_arrays(met).value_counts()
        is_twice = mask_of(np.from_dlpack(counted.field("counts")) > 1)
        return odd.filter(pc.is_in(forms, value_set=counted.field("values").filter(is_twice)))

    twins, waiting = list[pa.Array](), list[pa.Array]()
    for batch in ids.batches():
        waiting.append(batch.filter(pc.not_equal(batch, composed(batch))))
        if sum(map(len, waiting)) >= _TWINS_AT_ONCE:
            twins.append(among(pa.concat_arrays(waiting)))
            waiting = []
    if waiting:
        twins.append(among(pa.concat_arrays(waiting)))
    return pa.concat_arrays(twins) if any(map(len, twins)) else None


def _twins(texts: list[str], ids: DistinctIds, plain: Callable[[str], str]) -> list[str]:
    """Two ids with one plain spelling, of which at least one is among these odd texts."""
    odd: dict[str, str] = {}
    for text in texts:
        if (other := odd.setdefault(plain(text), text)) != text:
            return [other, text]
    wanted = text_column(spelled for spelled, text in odd.items() if spelled != text)
    for batch in ids.batches() if odd else ():
        for text in batch.filter(pc.is_in(batch, value_set=wanted))[:1].to_pylist():
            return [text, odd[text]]
    return []


def _list_of_ids(texts: list[str], ids: DistinctIds) -> str:
    """One of these texts whose parts are ids too, if most of them are so."""
    parts = {text: {part.strip(" '\"[](){}") for part in re.split(_SEPARATOR, text)} for text in texts}
    wanted = text_column(part for some in parts.values() for part in some)
    batches = ids.batches() if parts else ()
    found = {text for batch in batches for text in batch.filter(pc.is_in(batch, value_set=wanted)).to_pylist()}
    lists = [text for text, some in parts.items() if some <= found or (": " in text and some & found)]
    return lists[0] if 2 * len(lists) > len(parts) else ""
