"""Ids and their groups, from a file or from a table in memory."""

import hashlib
import os
import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Literal, NamedTuple, NoReturn

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmerge.reading.deciding.columns.lists import id_columns
from modmerge.reading.deciding.names import GROUP_NAMES, ID_NAMES
from modmerge.reading.lakehouse.finding import find_parts_and_tables
from modmerge.reading.meaning.columns import column_named
from modmerge.reading.meaning.tables import listed_ids
from modmerge.reading.meaning.typed import Table, as_texts, streamed
from modmerge.reading.meaning.values import shown
from modmerge.reading.opening.sources import ByteSource
from modmerge.reading.questions import Unanswered, answer, ask
from modmerge.reading.settling import open_list
from modmerge.runtime.batches.arrays import flags, mask_of, text_column
from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Option
from modmerge.spec.input_options import Answers, InputOptions
from modmerge.using.comparing.label_columns import (
    TableHead,
    further_columns,
    id_column,
    id_column_of_attributes,
    label_column,
    possible_id_columns,
    side_column,
)
from modmerge.using.comparing.label_ids import KnownIds
from modmerge.using.comparing.label_values import Notice

# Ids, and the values of each further column by its name. A column that has no spelling as text is None.
Rows = Iterator[tuple[pa.Array, dict[str, pa.Array | None]]]
# Who reads them: a search that starts from or pins them, a comparison, a report, as groups or as names, or `describe`.
Purpose = Literal["guide", "compare", "labels", "names", "attributes"]
# Whether the first row is a header: an option or the format says it, the reader judged it, or the reader could not.
FirstRow = Literal["declared", "judged", "open"]


@dataclass(frozen=True, kw_only=True)
class LabelOptions(Answers):
    """What a user has said of a label file."""

    id_column: str | None = None
    label_column: str | None = None
    encoding: str | None = None
    header: bool | None = None
    delimiter: str | None = None
    assume: str | None = None
    strict: bool = True


class _LabelColumns(NamedTuple):
    ids: int
    labels: list[int]  # one, unless they are attributes
    side: int | None
    rivals: list[int]  # other columns that a graph might show to be the ids


def open_label_file(
    source: ByteSource, options: LabelOptions, notice: Notice, new_file: Callable[[], Path], closing: ExitStack
) -> Table:
    # A first row that holds a name which was asked for is a header.
    own = InputOptions(
        source=options.id_column,
        target=options.label_column,
        encoding=options.encoding,
        header=options.header,
        delimiter=options.delimiter,
    )
    return open_list(source, own, notice, new_file, closing)


def _ask_header(name: str, rows: list[str], is_header: bool) -> NoReturn:
    answers = [answer("it is a vertex and its label", header=False), answer("it names the columns", header=True)]
    text = f"{name}: is the first row a header?"
    otherwise = "begin the file with a header that names the ids vertex"
    ask("label-header", text, *(reversed(answers) if is_header else answers), rows=rows, remedy=otherwise)


class LabelTable:
    """One reading of labels. The first part with a header settles the columns for all that have it."""

    def __init__(self, options: LabelOptions, purpose: Purpose, known: KnownIds | None, notice: Notice) -> None:
        self._options, self._purpose, self._known, self._notice = options, purpose, known, notice
        self._chosen: dict[tuple[str, ...], _LabelColumns] = {}
        self._rivals = hashlib.sha256()

    @property
    def rivals_digest(self) -> str | None:
        """Of the other columns that a graph might show to be the ids, if there are any."""
        return self._rivals.hexdigest() if any(chosen.rivals for chosen in self._chosen.values()) else None

    @property
    def id_names(self) -> list[str]:
        """Of the columns that were taken for the ids."""
        return list(dict.fromkeys(names[chosen.ids] for names, chosen in self._chosen.items()))

    def of_files(self, path: str | os.PathLike[str], name: str | None = None) -> Rows:
        """`name` is what messages call it, if not its path."""
        with TemporaryDirectory(prefix="modmerge-labels-") as folder:
            files = (Path(folder, str(number)) for number in count())
            for part in find_parts_and_tables([path]):
                yield from self._of_file(part.source, name or part.source.name, files.__next__)

    def _of_file(self, source: ByteSource, name: str, new_file: Callable[[], Path]) -> Rows:
        with ExitStack() as closing:
            first_row: FirstRow = "judged" if self._options.header is None else "declared"
            try:
                table = open_label_file(source, self._options, self._notice, new_file, closing)
            except Unanswered as error:
                if {name for asked in error.questions for _, given in asked.answers for name in given} != {"header"}:
                    raise
                # The known ids may settle it, or show that it makes no difference.
                first_row, as_data = "open", self._options.changed(header=False)
                table = open_label_file(source, as_data, self._notice, new_file, closing)
            if table.names:
                yield from self._rows(name, table, first_row if table.where else "declared")

    def of_object(self, source: Any, name: str) -> Rows:
        if hasattr(source, "reset_index") and source.index.name not in (None, *source.columns):
            source = source.reset_index()  # pandas does not give Arrow an index of evenly spaced ids
        elif self._purpose == "attributes" and type(getattr(source, "index", None)).__name__ == "RangeIndex":
            source = source.assign(__index_level_0__=source.index)  # its name for any other index without one
        try:
            batches = pa.RecordBatchReader.from_stream(source)
        except (pa.ArrowException, TypeError, ValueError) as error:
            raise InputError(f"{name} is no table with one type a column: {error}") from None
        return self._rows(name, streamed(batches.schema.names, batches), "declared")

    def _rows(self, name: str, table: Table, first_row: FirstRow) -> Rows:
        head = TableHead(name, table.names, table.sample())
        chosen = self._chosen.get(tuple(head.names)) or self._columns(head)
        ids, labels, side, rivals = chosen
        if head.rows:
            self._chosen[tuple(head.names)] = chosen
            if first_row != "declared":
                self._check_first_row(head, ids, labels[0], is_open=first_row == "open")
        wanted = [at for at in dict.fromkeys([ids, *labels, side, *rivals]) if at is not None]
        without_id = 0
        for where, batch in table.placed(name, wanted):
            columns = dict(zip(wanted, batch, strict=True))
            for rival in rivals:
                self._rivals.update(ascii(as_texts(columns[rival])).encode())
            texts = {head.spelled(at): _as_text(columns[at]) for at in labels}
            if self._purpose != "attributes" and all(own is None for own in texts.values()):
                column, kind = head.names[labels[0]], columns[labels[0]].type
                raise InputError(f"{name}: {shown(column)} has type {kind}; give ", Option("label_column"))
            vertices, has_id = _ids_of(columns[ids], where)
            without_id += len(has_id) - len(vertices)
            if side is not None:
                sides = as_texts(columns[side].filter(has_id))
                vertices = text_column(map(_with_side, as_texts(vertices), sides))
            yield vertices, {column: None if own is None else own.filter(has_id) for column, own in texts.items()}
        if without_id:
            self._notice(f"{name}: {without_id:,} of its rows have no id, and are left out")

    def _columns(self, head: TableHead) -> _LabelColumns:
        options, known, rivals = self._options, self._known, list[int]()
        if options.id_column is not None:
            ids = column_named(head.source, head.names, options.id_column, Option("id_column"))
        elif known is None:
            ids, *others = possible_id_columns(head, options.label_column)
            rivals = [at for at in dict.fromkeys([*id_columns(head.names, head.rows), *others]) if at != ids]
        else:
            choose = id_column_of_attributes if self._purpose == "attributes" else id_column
            ids = choose(head, possible_id_columns(head, options.label_column), known)
        may_have_sides = known.has_sides if known else self._purpose == "guide"
        side = side_column(head, ids) if may_have_sides else None
        if self._purpose == "attributes" and options.label_column is None:
            return _LabelColumns(ids, further_columns(head, ids, side), side, rivals)
        labels = label_column(head, ids, side, options.label_column, self._purpose == "names")
        return _LabelColumns(ids, [labels], side, rivals)

    def _check_first_row(self, head: TableHead, ids: int, labels: int, is_open: bool) -> None:
        """Ask where the other reading of the first row would give another outcome."""
        graph = self._known if self._known and self._known.is_graph else None
        if head.has_header:
            asked = {self._options.id_column, self._options.label_column}
            is_plain = head.named([*ID_NAMES, *GROUP_NAMES]) or asked & {*head.names}
            if graph and not is_plain and head.names[ids] not in head.values(ids) and graph.count([head.names[ids]]):
                _ask_header(head.source, head.shown_rows(), is_header=True)
            return
        first, groups = head.rows[0], head.values(labels)
        is_words = not any(re.search(r"^$|\d", text) for text in first)
        is_like_header = is_words and groups.count(first[labels]) == 1 and len(set(groups)) < len(groups)
        if not (is_open or is_like_header):
            return
        # In a graph of words, `word` is a vertex too. An id that the graph lacks is counted in a comparison, and
        # attributes would lose their names.
        is_vertex = bool(graph and graph.count([first[ids]]))
        if (is_vertex and is_open and is_like_header) or (not is_vertex and self._purpose in ("compare", "attributes")):
            _ask_header(head.source, head.shown_rows(), is_header=False)


def _ids_of(values: pa.Array, where: Callable[[int], str]) -> tuple[pa.Array, pa.Array]:
    """The ids as text, and which rows have one."""
    texts = _as_text(values)
    there = np.ones(len(values), np.bool_)
    if texts is not None:
        there = flags(pc.and_kleene(texts.is_valid(), pc.binary_length(texts).cast(pa.bool_())))
    if not there.any():
        return pa.nulls(0, pa.string()), mask_of(there)
    if texts is not None and not there.all():
        values = (values if pa.types.is_floating(values.type) else texts).filter(mask_of(there))
    places = np.flatnonzero(there)
    ids = listed_ids(values, lambda row: where(int(places[row])), Option("id_column"))
    return ids.cast(pa.string()), mask_of(there)


def _with_side(vertex: str, side: str) -> str:
    return vertex if not side or vertex.startswith(f"{side}:") else f"{side}:{vertex}"


def _as_text(values: pa.Array) -> pa.Array | None:
    if getattr(values.type, "extension_name", "").startswith("pandas."):  # which would be spelled as it is stored
        return None
    try:
        if pa.types.is_dictionary(values.type):
            return values.dictionary.cast(pa.string()).take(values.indices)
        if pa.types.is_floating(values.type):
            values = pc.if_else(pc.is_nan(values), pa.nulls(len(values), values.type), values)
        return values.cast(pa.string())
    except pa.ArrowException:
        return None
