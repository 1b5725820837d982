"""Apply the rule for ids to every row, so that an id fares alike wherever it stands.

The rule may rest on the form of all ids: among numbers `NA` is missing, and among whole numbers `1.0` is `1`. Each
batch is held to that form. One that breaks it widens it, and if ids were respelled by then, the pass starts again.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmerge.reading.base import Batch, Edges, Vertices
from modmerge.reading.meaning.spelling import (
    NUMBER,
    as_integers,
    qualified,
    with_plain_numbers,
    with_plain_text,
)
from modmerge.reading.meaning.values import NO_END, checked_edges, checked_ids, shown, shown_row
from modmerge.reading.questions import answer, ask
from modmerge.runtime.batches.arrays import Numbers, flags, mask_of, text_column, text_parts, to_numpy
from modmerge.runtime.messages import Message, Option, Text
from modmerge.spec.source import NULL_MARK, USUAL_MARKS, Form, IdRule

INTEGER_MARKS = (-1, -9, -99, -999, -9999)


class WiderForm(Exception):
    """The pass must start again, with this form in its rule."""

    def __init__(self, form: Form) -> None:
        self.form = form


class IdReader:
    def __init__(self, rule: IdRule) -> None:
        self.rule = rule
        self.respelled: tuple[str, str] | None = None  # the first whole number that was, and its plain spelling
        self.dropped: Counter[str] = Counter()  # by mark, the ends that were missing
        self._met: dict[str, tuple[str, str]] = {}  # by usual mark or negative number, its first input and row
        self._negatives: set[int] = set()

    def of_rows(self, edges: Edges, name: str) -> Iterator[Batch]:
        """Apply the rule to a batch of an input whose vertices are only the ends of its edges."""
        ends = [edges.source, edges.target]
        is_missing = [self._missing(ids, edges, name) for ids in ends]
        if edges.source.type == pa.string():
            ends = [self._spelled(ids, ~gaps, True) for ids, gaps in zip(ends, is_missing, strict=True)]
            self._check_marks()
        is_edge = ~(is_missing[0] | is_missing[1])
        if is_edge.any():
            source, target = (_kept(ids, is_edge) for ids in ends)
            weight = None if edges.weight is None else _kept(edges.weight, is_edge)
            is_changed = source is not edges.source or target is not edges.target
            complete = checked_edges(source, target, weight, str, signed=True) if is_changed else edges
            self._note_negatives(complete, name)
            if edges.kinds:
                kinds = [_kept(own, is_edge) for own in edges.kinds]
                complete = Edges(qualified(kinds[0], complete.source), qualified(kinds[1], complete.target), weight)
            yield complete
        for side, ids in enumerate(ends):
            if (alone := ~is_missing[side] & ~is_edge).any():
                ids = checked_ids(_kept(ids, alone), "vertex", str)
                yield Vertices(qualified(_kept(edges.kinds[side], alone), ids) if edges.kinds else ids, None, side)

    def of_linked(self, rows: Vertices, name: str) -> Iterator[Vertices]:
        """For a table that is to be linked. A row whose id is missing is left out."""
        assert rows.linked is not None
        ids = rows.vertex
        is_there = ~self._missing(ids, Edges(ids, ids, None), name)
        if ids.type == pa.string():
            ids = self._spelled(ids, is_there, True)
            self._check_marks()
        if is_there.any():
            linked = rows.linked if is_there.all() else rows.linked.kept(is_there)
            yield Vertices(checked_ids(_kept(ids, is_there), "id", str), None, linked=linked)

    def of_list(self, listed: Vertices) -> Iterator[Vertices]:
        """Spell the ids of a list of vertices as those of the edges were. They have no say in that."""
        marks = [mark for mark in self.rule.may_be_missing.marks if self._is_missing(mark)]
        there = ~_is_among(listed.vertex, marks)
        if there.any():
            label, mass = (None if values is None else _kept(values, there) for values in (listed.label, listed.mass))
            ids = _kept(listed.vertex, there)
            ids = self._spelled(ids, there[there], False) if ids.type == pa.string() else ids
            yield Vertices(checked_ids(ids, "vertex", str), label, listed.side, mass)

    def of_declared(self, batch: Batch, name: str) -> Iterator[Batch]:
        """A graph format declares its vertices, so an odd id is meant. Only what the options say applies."""
        rule = self.rule
        if not (rule.missing or rule.numeric or rule.plain_text):
            return iter([batch])
        named = IdReader(replace(rule, form="text", usual_marks=False))
        return named.of_rows(batch, name) if isinstance(batch, Edges) else named.of_list(batch)

    def check(self, is_whole: bool) -> None:
        """Ask what only the sum of the rows raises. `is_whole` says that there are no more."""
        rule = self.rule
        if len(self._negatives) == 1 and (mark := str(min(self._negatives))) in self._met:
            self._ask_of_marks([mark], f"{mark} is the only negative id")
        others = [mark for mark in self.dropped if mark in self._met]
        if is_whole and rule.missing and rule.missing not in self.dropped and others:
            self._ask_of_marks(others, Message("no end has the mark that ", Option("missing"), " names"))

    def notices(self) -> Iterator[Text]:
        if unnamed := [shown(mark) for mark in self.dropped if mark in self._met]:
            yield Message(
                f"an end that is {' or '.join(unnamed)} is missing, so its row is no edge; ",
                Option("missing", ""),
                " keeps it",
            )
        if self.respelled:
            one, other = map(shown, self.respelled)
            yield Message(
                f"all ids are whole numbers, so {one} is read as {other}; ",
                Option("numeric_ids", False),
                " keeps each spelling",
            )

    def _is_missing(self, mark: str) -> bool:
        rule = self.rule
        is_settled = rule.usual_marks is None and (mark == NULL_MARK or rule.form != "text")
        return mark in (rule.missing, NO_END) or bool(rule.usual_marks) or is_settled

    def _missing(self, ids: pa.Array, edges: Edges, name: str) -> Numbers:
        """Which ids are marks. If a usual one is not surely missing, `_check_marks` then stops the pass."""
        rule = self.rule
        found = _is_among(ids, [*rule.may_be_missing.marks, *([NO_END] if rule.drops_empty else [])])
        if found.any():
            marks = ids.filter(mask_of(found)).cast(pa.string())
            for counted in marks.value_counts().to_pylist():
                mark = counted["values"]
                self.dropped[mark] += counted["counts"]
                if rule.usual_marks is None and mark != rule.missing and mark in USUAL_MARKS and mark not in self._met:
                    self._met[mark] = name, _row(edges, int(_is_among(ids, [mark]).argmax()))
        return found

    def _check_marks(self) -> None:
        if marks := [mark for mark in self._met if mark in USUAL_MARKS and not self._is_missing(mark)]:
            self._ask_of_marks(marks, "some ids are words")

    def _ask_of_marks(self, marks: list[str], cause: Text) -> None:
        rule = self.rule
        is_named = rule.missing is not None
        as_vertex = answer("it is a vertex", assume="exact-ids") if is_named else answer("it is a vertex", missing="")
        as_mark = answer("it is a mark, and its row is no edge", missing=marks[0])
        if marks[0] in USUAL_MARKS and (len(marks) > 1 or rule.missing in self.dropped):
            as_mark = answer(as_mark.meaning, assume="missing-marks")
        ask(
            "missing-mark",
            Message(
                f"{self._met[marks[0]][0]}: ",
                cause,
                f". Is {' or '.join(map(shown, marks))} a vertex, or a mark for missing?",
            ),
            as_vertex,
            as_mark,
            rows=[self._met[mark][1] for mark in marks],
        )

    def _note_negatives(self, edges: Edges, name: str) -> None:
        if edges.source.type != pa.int64() or len(self._negatives) > 1 or self.rule.usual_marks is not None:
            return
        for values in (to_numpy(ids, np.int64) for ids in (edges.source, edges.target)):
            if (least := int(values.min())) < 0:
                self._negatives |= {least, int(values[values < 0].max())}
                if least in INTEGER_MARKS:
                    self._met.setdefault(str(least), (name, _row(edges, int(values.argmin()))))

    def _spelled(self, ids: pa.Array, there: Numbers, has_a_say: bool) -> pa.Array:
        """Respell text ids as the rule says, apart from those that are not `there`."""
        rule = self.rule
        ids = with_plain_text(ids) if rule.plain_text else ids
        ids = with_plain_numbers(ids) if rule.numeric else ids
        if rule.form == "text" or not there.any():
            return ids
        present = _kept(ids, there)
        integers = as_integers(present) if rule.form == "whole" else None
        if integers is None and has_a_say:
            self._widen("number" if flags(pc.match_substring_regex(present, NUMBER)).all() else "text")
        if integers is None or integers is present or rule.numeric is False:
            return ids
        if self.respelled is None:
            at = int(flags(pc.not_equal(integers, present)).argmax())
            self.respelled = present[at].as_py(), integers[at].as_py()
        return pc.replace_with_mask(ids, mask_of(there), integers)

    def _widen(self, form: Form) -> None:
        if self.respelled:
            raise WiderForm(form)
        self.rule = replace(self.rule, form=form)


def _kept(values: pa.Array, kept: Numbers) -> pa.Array:
    return values if kept.all() else values.filter(mask_of(kept))


def _row(edges: Edges, at: int) -> str:
    return shown_row([str(ids[at].as_py()).replace(NO_END, "") for ids in (edges.source, edges.target)])


def _is_among(ids: pa.Array, marks: list[str]) -> Numbers:
    if ids.type != pa.string():
        numbers = [
            int(mark) for mark in marks if mark.isascii() and mark.removeprefix("-").isdigit() and len(mark) < 19
        ]
        return np.isin(to_numpy(ids, np.int64), numbers) if numbers else np.zeros(len(ids), np.bool_)
    wanted = text_column(marks)
    if not marks or np.diff(text_parts(ids)[1]).min() > np.diff(text_parts(wanted)[1]).max():  # as for UUIDs
        return np.zeros(len(ids), np.bool_)
    return flags(pc.is_in(ids, value_set=wanted))
