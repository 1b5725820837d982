"""Read JSON Lines. Numbers stay as they are spelled, so Arrow parses only the blocks with no odd id."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, product
from typing import Any

import pyarrow as pa
import pyarrow.json

from modmerge.reading.base import Batch, Columns, Context, Edges
from modmerge.reading.meaning.columns import has_usual_ends, note_columns
from modmerge.reading.meaning.judge.ends import find_columns
from modmerge.reading.meaning.judge.signs import SAMPLE_ROWS
from modmerge.reading.meaning.values import Where, checked_edges, on_lines
from modmerge.reading.opening.content import HEAD_BYTES, Content
from modmerge.reading.text.decoding import Block, count_lines, text_blocks
from modmerge.runtime.batches.arrays import strings
from modmerge.runtime.errors import InputError
from modmerge.runtime.options import Options

_DECODER = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=lambda text: None)
_POSITIONS = ("1", "2", "3")
# The number of each line, and its values by key.
_Records = tuple[list[int], list[dict[str, Any]]]


def read(content: Content, context: Context, how: dict[str, Any]) -> Iterator[Batch]:
    name, options = content.name, context.options
    head = content.ascii_head.lstrip()
    if len(content.head) == HEAD_BYTES and not re.search(rb"[\r\n]", head) and b"[" in head:
        raise _document(name)
    blocks = text_blocks(content, context, how)
    if (top := next(filter(None, (_parsed(block, name, has_begun=False) for block in blocks)), None)) is None:
        return
    first = top[1][0]
    keys = list(dict.fromkeys(chain.from_iterable(top[1])))
    is_named = has_usual_ends(keys) or None not in (options.source, options.target)
    if not is_named and (_is_nested(first.get(key) for key in ("nodes", "links", "edges")) or len(first) < 2):
        raise _document(name)
    sample = [[str(record.get(key) or "") for key in keys] for record in top[1][:SAMPLE_ROWS]]
    columns = find_columns(name, keys, lambda: sample, context)
    if _is_nested(first.get(keys[column]) for column in columns.used):
        raise _document(name)
    note_columns(name, columns, context, how)
    watch_weights = columns.weight is None and not options.unweighted

    def slowly(lines: list[int], records: list[dict[str, Any]]) -> Edges:
        if watch_weights:
            _refuse_late_weights(lines, records, keys, name)
        return _edges(lines, records, keys, columns, name, options)

    yield slowly(*top)
    count, quick = len(top[0]), _Quick([keys[column] for column in columns.used], watch_weights, options.signed)
    for block in blocks:
        if edges := quick.edges(block.data) or ((parsed := _parsed(block, name, has_begun=True)) and slowly(*parsed)):
            count += len(edges.source)
            yield edges
    if count == 1 and not is_named and tuple(keys) != _POSITIONS[: len(keys)]:
        raise _document(name)


def _document(name: str) -> InputError:
    return InputError(
        f"{name}: this looks like one JSON document, and not like node-link JSON. JSON Lines has an edge on each "
        """line, such as {"source": 1, "target": 2}; write those with jq -c '.[]', """
        """or give --query "FROM read_json('FILE')" instead"""
    )


def _is_nested(values: Iterator[object]) -> bool:
    return any(isinstance(value, list | dict) for value in values)


class _Quick:
    """Arrow's parser, for a block of objects in which it can make no difference. Any fault is left to the slow way."""

    def __init__(self, keys: list[str], watch_weights: bool, signed: bool) -> None:
        self._keys, self._watch_weights, self._signed = keys, watch_weights, signed
        self._kinds = list(product((pa.int64(), pa.string()), repeat=2))

    def edges(self, data: bytes) -> Edges | None:
        if (self._watch_weights and b"eight" in data.lower()) or (
            b"-0" in data and re.search(rb":\s*-0(?![.\d])", data)
        ):
            return None
        for kinds in self._kinds if data.lstrip()[:1] == b"{" else ():
            with suppress(pa.ArrowException, InputError, UnicodeError):
                schema = pa.schema(zip(self._keys, (*kinds, pa.float64()), strict=False))
                table = pyarrow.json.read_json(
                    pa.BufferReader(data),
                    pyarrow.json.ReadOptions(use_threads=False, block_size=len(data) + 1),
                    pyarrow.json.ParseOptions(explicit_schema=schema, unexpected_field_behavior="ignore"),
                )
                self._kinds.sort(key=kinds.__ne__)
                source, target, *weight = (column.combine_chunks() for column in table.columns)
                if len(table) != count_lines(data):
                    return None
                return checked_edges(source, target, weight[0] if weight else None, str, signed=self._signed)
        return None


def _refuse_late_weights(lines: list[int], records: list[dict[str, Any]], keys: list[str], name: str) -> None:
    for key in set(chain.from_iterable(records)).difference(keys):
        if key.casefold() == "weight":
            line = next(line for line, record in zip(lines, records, strict=True) if key in record)
            raise InputError(f"{name}, line {line}: a weight, where earlier lines have none; give --unweighted")


def _edges(
    lines: list[int], records: list[dict[str, Any]], keys: list[str], columns: Columns, name: str, options: Options
) -> Edges:
    where = on_lines(name, lines)
    source, target, *weight = (_column(records, keys[column], where) for column in columns.used)
    return checked_edges(source, target, weight[0] if weight else None, where, options.missing, signed=options.signed)


def _column(records: list[dict[str, Any]], key: str, where: Where) -> pa.Array:
    values: list[Any] = [record.get(key) for record in records]
    if set(map(type, values)) != {str}:
        for row, value in enumerate(values):
            if not isinstance(value, str | None):
                raise InputError(
                    f"{where(row)}: the value of {key!r} is neither a number nor text; "
                    "name other keys with --source, --target or --weight"
                )
    # Half of a surrogate pair gets through, to be refused with its line as not UTF-8.
    return strings([(value or "").encode(errors="surrogatepass") for value in values])


def _parsed(block: Block, name: str, has_begun: bool) -> _Records | None:
    lines, records = [], []
    for line, data in enumerate(block.data.splitlines(), block.line):
        if not data.strip():
            continue
        try:
            record = _DECODER.decode(data.decode())
        except RecursionError:
            raise InputError(f"{name}, line {line}: the JSON is nested too deeply") from None
        except json.JSONDecodeError as error:
            if not has_begun and data.rstrip()[-1:] in (b"[", b"{", b","):
                raise _document(name) from None
            raise InputError(
                f"{name}, line {line}: not a whole JSON value ({error.msg}, column {error.colno}); "
                "JSON Lines has one edge on each line. If this is delimited text, give --format text"
            ) from None
        if isinstance(record, list) and len(record) in (2, 3):
            record = dict(zip(_POSITIONS, record, strict=False))
        if not isinstance(record, dict):
            fault = InputError(f"{name}, line {line}: an edge is a JSON object, or an array of two or three values")
            raise fault if has_begun else _document(name)
        has_begun = True
        lines.append(line)
        records.append(record)
    return (lines, records) if records else None
