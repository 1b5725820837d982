"""Read JSON Lines as a table of text. Python's parser does it, since it alone can keep a number as it is spelled."""

import json
import re
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from modmerge.reading.base import Context
from modmerge.reading.meaning.columns import usual_ends
from modmerge.reading.meaning.typed import Table
from modmerge.reading.meaning.values import Where, is_absent
from modmerge.reading.opening.content import HEAD_BYTES, Content
from modmerge.reading.text.decoding import Block, text_blocks
from modmerge.runtime.batches.arrays import strings, to_arrow, with_nulls
from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Message, Option, Text
from modmerge.runtime.sql import literal
from modmerge.storage.manifest.facts import InputRecord

_DECODER = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=lambda text: None)
_POSITIONS = ("1", "2", "3")


class _Objects(NamedTuple):
    lines: list[int]
    records: list[dict[str, Any]]


def open_jsonl(content: Content, context: Context, record: InputRecord, may_be_document: bool = False) -> Table:
    """Open the file as a table whose columns are the keys in its first block. An absent value is empty text."""
    start = content.ascii_head.lstrip()
    if len(content.head) == HEAD_BYTES and not re.search(rb"[\r\n]", start) and b"[" in start:
        raise _not_lines(content)
    rest = _parsed(text_blocks(content, context, record), content)
    if (top := next(rest, None)) is None:  # as in an empty part of an export
        return Table([], lambda columns: ())
    names = list(dict.fromkeys(chain.from_iterable(top.records)))
    seen = [top, *islice(rest, 1)] if len(top.records) == 1 else [top]
    if may_be_document and _is_document(top.records[0], names, is_alone=len(seen) == len(top.records) == 1):
        raise _not_lines(content)
    latest = top

    def where(row: int) -> str:
        return f"{content.name}, line {latest.lines[row]}"

    def batches(columns: list[int]) -> Iterator[list[pa.Array]]:
        nonlocal latest
        keys = [names[column] for column in columns]
        if not context.layout.links and all(
            _is_nested(top.records[0].get(key)) for key in keys
        ):  # a table that is stored column by column
            raise _not_lines(content)
        for latest in chain(seen, rest):
            if context.layout.columns and context.layout.columns.weight is None and not context.source.unweighted:
                _refuse_late_weights(latest.records, names, where)
            read = _column_or_lists if context.layout.links else _column
            yield [read(latest.records, key, where) for key in keys]

    def head(count: int) -> list[list[Any]]:
        return [[record.get(name) for record in top.records[:count]] for name in names]

    return Table(names, batches, head, where)


def _is_document(first: dict[str, Any], names: list[str], is_alone: bool) -> bool:
    """Whether the first object is a whole graph or a mapping, and no edge."""
    if usual_ends(names):
        return False
    if len(first) < 2 or any(_is_nested(first.get(key)) for key in ("nodes", "links", "edges")):
        return True
    return is_alone and tuple(names) != _POSITIONS[: len(names)]


def _is_nested(value: object) -> bool:
    return isinstance(value, list | dict)


def _not_lines(content: Content) -> InputError:
    """Make the refusal of JSON that is not laid out as an edge on each line."""
    name = content.name
    if len(content.head) < HEAD_BYTES:  # so it is the whole file
        try:
            json.loads(content.text_head, parse_int=str)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                return _invalid(name, error.lineno, error)
        except RecursionError:
            return InputError(f"{name}: the JSON is nested too deeply")
    remedy: Text = (
        'save it with an edge on each line, such as {"source": 1, "target": 2}, '
        'as pandas does with to_json(path, orient="records", lines=True)'
    )
    if re.match(rb"\s*\[\s*\{", content.head) and content.compression is None and Path(name).is_file():
        query = Option("query", f"FROM read_json({literal(name)})")
        remedy = Message("give ", query, " in place of the file, or ", remedy)
    return InputError(f"{name}: this is one JSON document, and neither JSON Lines nor node-link JSON; ", remedy)


def _invalid(name: str, line: int, error: json.JSONDecodeError) -> InputError:
    return InputError(
        f"{name}, line {line}: not valid JSON ({error.msg}: column {error.colno}); "
        "mend that line, or export the file again if it is cut short"
    )


def _refuse_late_weights(records: list[dict[str, Any]], names: list[str], where: Where) -> None:
    for key in set(chain.from_iterable(records)).difference(names):
        if key.casefold() == "weight":
            row = next(row for row, record in enumerate(records) if key in record)
            raise InputError(
                f"{where(row)}: a weight, where earlier lines have none; give ", Option("unweighted", True)
            )


def _column(records: list[dict[str, Any]], key: str, where: Where) -> pa.Array:
    values: list[Any] = [record.get(key) for record in records]
    if set(map(type, values)) != {str}:
        for row, value in enumerate(values):
            if not isinstance(value, str | None):
                raise InputError(
                    f"{where(row)}: the value of {key!r} is neither a number nor text; name other keys with ",
                    Option("source"),
                    ", ",
                    Option("target"),
                    " or ",
                    Option("weight"),
                )
    # Half of a surrogate pair gets through, to be refused with its line as not UTF-8.
    return strings([(value or "").encode(errors="surrogatepass") for value in values])


def _column_or_lists(records: list[dict[str, Any]], key: str, where: Where) -> pa.Array:
    """In a table that is to be linked, a value may be an array. One that is none then counts as an array of one."""
    values = [record.get(key) for record in records]
    if not any(isinstance(value, list) for value in values):
        return _column(records, key, where)
    lists = [value if isinstance(value, list) else [] if value is None else [value] for value in values]
    ends = np.cumsum([0, *map(len, lists)])
    items = _column(
        [{key: item} for own in lists for item in own], key, lambda at: where(int(ends.searchsorted(at, "right")) - 1)
    )
    return pa.LargeListArray.from_arrays(to_arrow(ends), with_nulls(items, ~is_absent(items)))


def _objects(lines: list[bytes]) -> list[dict[str, Any]] | None:
    """If each line is an object. One call for all of them takes a third of the time of a call for each."""
    try:
        records: list[dict[str, Any]] = _DECODER.decode((b"[" + b",\n".join(lines) + b"]").decode())
    except (json.JSONDecodeError, RecursionError):
        return None
    return records if len(records) == len(lines) and set(map(type, records)) == {dict} else None


def _parsed(blocks: Iterator[Block], content: Content) -> Iterator[_Objects]:
    """Parse each block that is not blank. An array becomes a record with its positions as the keys."""
    name, has_begun = content.name, False
    for block in blocks:
        lines = block.data.splitlines()
        if records := _objects(lines):
            has_begun = True
            yield _Objects([*range(block.line, block.line + len(lines))], records)
            continue
        rows = _Objects([], [])
        for line, data in enumerate(lines, block.line):
            if not data.strip():
                continue
            try:
                record = _DECODER.decode(data.decode())
            except RecursionError:
                raise InputError(f"{name}, line {line}: the JSON is nested too deeply") from None
            except json.JSONDecodeError as error:
                if not has_begun and data.rstrip()[-1:] in (b"[", b"{", b","):
                    raise _not_lines(content) from None
                if not has_begun and error.msg == "Extra data":
                    raise InputError(
                        f"{name}, line {line}: more follows the JSON value, at column {error.colno}; "
                        "put each edge on a line of its own, or give ",
                        Option("format", "text"),
                        " if these values are the ids",
                    ) from None
                raise _invalid(name, line, error) from None
            if not isinstance(record, dict):
                if not (isinstance(record, list) and len(record) in (2, 3)):
                    cause = "an edge is a JSON object, or an array of two or three values"
                    raise InputError(f"{name}, line {line}: {cause}") if has_begun else _not_lines(content)
                record = dict(zip(_POSITIONS, record, strict=False))
            has_begun = True
            rows.lines.append(line)
            rows.records.append(record)
        if rows.records:
            yield rows
