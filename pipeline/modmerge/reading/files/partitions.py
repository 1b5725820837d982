"""Columns that Hive and Spark keep in the names of folders, such as `day=3`. A file's own column always wins."""

from collections.abc import Generator, Iterator
from contextlib import ExitStack
from dataclasses import replace
from typing import Any
from urllib.parse import unquote

import numpy as np
import pyarrow as pa

from modmerge.reading.base import Batch, Context, Doubt, Family
from modmerge.reading.formats.detection import open_table
from modmerge.reading.meaning.columns import END_NAMES, asked_names, has_usual_ends
from modmerge.reading.meaning.typed import Table, read_typed
from modmerge.reading.opening.content import Content
from modmerge.reading.opening.finding import Part
from modmerge.runtime.batches.arrays import text_array
from modmerge.runtime.errors import InputError

_NULL = "__HIVE_DEFAULT_PARTITION__"


def partition_of(part: Part, found_only: bool = False) -> dict[str, str | None]:
    """The columns in a file's path, or only in the folders that the user did not name."""
    folders = part.source.name.split("/")[:-1]
    pairs = (name.split("=", 1) for name in folders[len(folders) - part.depth if found_only else 0 :] if "=" in name)
    return {unquote(key): None if value == _NULL else unquote(value) for key, value in pairs if key}


def with_partition(table: Table, partition: dict[str, str | None]) -> Table:
    """The table, and after its own columns those that it lacks."""
    own, taken = len(table.names), {name.strip().casefold() for name in table.names}
    added = {key: value for key, value in partition.items() if key.casefold() not in taken}
    values = list(added.values())

    def batches(columns: list[int]) -> Iterator[list[pa.Array]]:
        stored = [column for column in columns if column < own] or [0]
        for batch in table.batches(stored):
            yield [
                batch[stored.index(at)] if at < own else _repeated(values[at - own], len(batch[0])) for at in columns
            ]

    return Table([*table.names, *added], batches, where=table.where)


def read_partitioned(part: Part, context: Context, how: dict[str, Any]) -> Generator[Batch, None, bool]:
    """Read the file if a folder supplies an end or the weight, and say whether one did."""
    options, name = context.options, part.source.name
    asked = asked_names(options)
    found = {key.casefold() for key in partition_of(part, found_only=True)}
    wanted = asked | (END_NAMES if options.source is None or options.target is None else set())
    if options.weight is None and not options.unweighted:
        wanted |= found & {"weight"}
    partition = {key: value for key, value in partition_of(part).items() if key.casefold() in wanted}
    # A pipe could not be read again if the folders turn out not to matter.
    if not partition or getattr(part.source, "is_pipe", False):
        return False
    with ExitStack() as closing:
        # Notices wait, since the format's own reader gives its own if the folders turn out not to matter.
        notices: list[str] = []
        seen: dict[str, Any] = {}
        quiet = replace(context.under(source=None, target=None, weight=None), notice=notices.append, family=Family())
        table = open_table(Content(part.source, quiet, closing), quiet, seen)
        if table is not None and not table.names:
            how.update(seen)
            return True
        names = table.names if table else []
        lacking = {key for key in partition if key.casefold() not in {text.strip().casefold() for text in names}}
        ends = {key for key in lacking if key.casefold() in END_NAMES - asked}
        if has_usual_ends(names) or not has_usual_ends([*names, *ends]):
            lacking -= ends
            if not has_usual_ends(names) and (doubtful := sorted(key for key in ends if key.casefold() in found)):
                raise InputError(
                    f"{name}: its folder gives a column {doubtful[0]}, which may or may not be an end; "
                    "name the ends with --source and --target"
                )
        if not lacking:
            return False
        if table is None:
            raise InputError(
                f"{name}: a folder can supply the column {min(lacking)} only to text and Parquet; "
                "name the file's own columns with --source, --target and --weight, or give --unweighted"
            )
        how.update(seen)
        table = with_partition(table, {key: partition[key] for key in sorted(lacking)})
        yield from read_typed(name, table, context, how)
        for text in [*notices, f"the names of folders supply {' and '.join(sorted(lacking))}"]:
            context.notice(text)
    return True


def note_unused(part: Part, context: Context, how: dict[str, Any]) -> None:
    """Ends that were chosen by position may be the wrong ones, if a true end has moved into the folder's name."""
    keys, ends = partition_of(part, found_only=True), [how.get("source"), how.get("target")]
    if (
        keys
        and context.options.source is None
        and part.source.name in context.hints.columns
        and not has_usual_ends(list(map(str, ends)))
    ):
        text, columns = f"{', '.join(keys)} in the names of folders is no end", context.hints.columns[part.source.name]
        source, target = (columns.spelled(end) for end in columns.used[:2])
        context.notice(Doubt(text, source=(source, next(iter(keys))), target=(target, source)))


def _repeated(value: str | None, count: int) -> pa.Array:
    if value is None:
        return pa.nulls(count, pa.string())
    data = value.encode(errors="replace")
    return text_array(data * count, np.arange(count + 1) * len(data))
