"""Find the inputs of a run, read them in turn, and say how they were read."""

import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import Any

from modmerge.errors import InputError
from modmerge.options import Options
from modmerge.reading.base import Batch, Context, Edges, Input
from modmerge.reading.content import Content
from modmerge.reading.formats import detect_format, format_named
from modmerge.reading.sources import Source, find_source

_DELIMITER_NAMES = {",": "comma", "\t": "tab", ";": "semicolon", "|": "pipe", " ": "space"}


@dataclass(frozen=True)
class FileInput:
    """Bytes in any format of the table, compressed or not."""

    source: Source

    @property
    def name(self) -> str:
        return self.source.name

    def digest(self) -> str | None:
        return self.source.digest()

    def read(self, context: Context, how: dict[str, Any]) -> Iterator[Batch]:
        with ExitStack() as closing:
            content = Content(self.source, context.scratch_file, closing)
            asked = context.options.format
            found = detect_format(content) if asked is None else format_named(asked)
            how.update(format=found.name, compression=content.compression)
            yield from found.reader()(content, context, how)


def find_inputs(edges: object, options: Options) -> list[Input]:
    """The inputs that a path or a list of paths names. No content is read."""
    if options.format is not None:
        format_named(options.format)
    paths = edges if isinstance(edges, list | tuple) else [edges]
    if not paths:
        raise InputError("no input was given")
    inputs: list[Input] = []
    for path in paths:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"edges must be a path or a list of paths, not {type(path).__name__}")
        inputs.append(FileInput(find_source(os.fsdecode(path))))
    return inputs


def read_inputs(inputs: Sequence[Input], context: Context, records: list[dict[str, Any]]) -> Iterator[Batch]:
    """The batches of every input. Each adds a record to `records`, which is complete once its batches are."""
    said: set[str] = set()
    first_with_weights: dict[bool, str] = {}
    for item in inputs:

        def notice(text: str, name: str = item.name) -> None:
            # Readers leave the file's name out of a notice, so that equal ones can be told.
            if text not in said:
                said.add(text)
                context.notice(f"{name}: {text}")

        record: dict[str, Any] = {"path": item.name} | dict.fromkeys(("format", "source", "target", "weight"))
        record["rows"] = 0
        records.append(record)
        for batch in item.read(replace(context, notice=notice), record):
            if isinstance(batch, Edges):
                record["rows"] += len(batch.source)
                first_with_weights.setdefault(batch.weight is not None, item.name)
                if len(first_with_weights) == 2:
                    raise InputError(
                        f"{first_with_weights[True]} has weights and {first_with_weights[False]} has none; "
                        "give --unweighted to ignore them, or --weight to name their column"
                    )
            yield batch


def describe(record: dict[str, Any]) -> str:
    """One line that says how an input was read."""
    form = record["format"]
    if delimiter := record.get("delimiter"):
        form = f"{_DELIMITER_NAMES.get(delimiter, repr(delimiter))}-separated text"
    details = [record.get("compression"), record.get("encoding") if record.get("encoding") != "utf-8" else None]
    parts = [form, *filter(None, details), f"{record['rows']:,} row{'' if record['rows'] == 1 else 's'}"]
    if record["source"] is not None:
        parts.append(f"columns {record['source']} and {record['target']}")
    parts.append("no weights" if record["weight"] is None else f"weights from column {record['weight']}")
    return f"{record['path']}: {', '.join(parts)}"
