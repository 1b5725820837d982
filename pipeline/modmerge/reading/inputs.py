"""Find the inputs of a run, and read them in turn."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from modmerge.reading.base import SPACE_MARK, Batch, Context, Edges, Input, Vertices, has_raw_ids
from modmerge.reading.files.edges import FileInput, is_database
from modmerge.reading.files.family import Recorded, read_family
from modmerge.reading.files.vertex_list import VertexList
from modmerge.reading.formats.detection import format_named
from modmerge.reading.lakehouse.as_parquet import TableAsParquet
from modmerge.reading.lakehouse.finding import find_parts_and_tables
from modmerge.reading.ledger import Ledger
from modmerge.reading.meaning.judge.shapes import NoEdges
from modmerge.reading.meaning.names import id_space
from modmerge.reading.meaning.respelling import SIDES, prefixed, with_plain_ids, without_missing
from modmerge.reading.meaning.signs import Overlap, Top, first_doubt
from modmerge.reading.meaning.typed import as_texts
from modmerge.reading.objects.base import ObjectInput
from modmerge.reading.opening.sources import ByteSource, is_regular_file
from modmerge.reading.queries.query import QueryInput
from modmerge.runtime.errors import InputError, ModmergeError, ResourceError
from modmerge.runtime.options import Options


def find_inputs(edges: object, options: Options) -> list[Input]:
    """The inputs that the edges and the options name. No more than the first bytes of a file is read."""
    if options.format is not None:
        format_named(options.format)
    paths = [] if isinstance(edges, ObjectInput) else _paths(edges, options)
    listed: list[Input] = []
    if options.vertex_weight is not None and options.vertices is None:
        raise InputError("--vertex-weight names a column of the list of vertices; give that file with --vertices")
    if options.vertices is not None:
        if options.vertices == "-" and "-" in paths:
            raise InputError("the edges and --vertices cannot both come from standard input; name a file for one")
        listed = [VertexList(part.source) for part in find_parts_and_tables([options.vertices], options.allow_empty)]
    if isinstance(edges, ObjectInput):
        if options.query is not None:
            raise InputError(f"query reads files, not {edges.name}; pass a DuckDB relation as the edges instead")
        return [edges, *listed]

    # The list of vertices may lie in the folder of the edges.
    lists = {os.path.realpath(item.name) for item in listed} - {os.path.realpath(path) for path in paths}
    found = find_parts_and_tables(paths, options.allow_empty) if paths else []
    parts = [part for part in found if os.path.realpath(part.source.name) not in lists]
    if paths and not parts:
        raise InputError(f"{os.fsdecode(paths[0])} holds only the list of vertices, so there are no edges")
    database = parts[0].source.name if len(parts) == 1 and _is_database(parts[0].source) else None
    if options.query is None and database is None:
        own = (part.source.input if isinstance(part.source, TableAsParquet) else FileInput(part) for part in parts)
        return [*own, *listed]

    return [QueryInput(options.query, database, [] if database else parts), *listed]


def _paths(edges: object, options: Options) -> list[str | os.PathLike[str]]:
    paths: list[Any] = list(edges) if isinstance(edges, list | tuple) else [edges]
    if not paths and options.query is None:
        raise InputError("no input was given")
    for path in paths:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"edges must be a path or a list of paths, not {type(path).__name__}")
    return paths


def _is_database(source: ByteSource) -> bool:
    if not is_regular_file(source):
        return False
    with source.open() as stream:
        return is_database(stream.read(64))


def read_inputs(inputs: Sequence[Input], context: Context, records: list[dict[str, Any]]) -> Iterator[Batch]:
    """The batches of every input. Each adds a record to `records`, which is complete once its batches are."""
    ledger, overlap, options = Ledger(context, records), Overlap(), context.options
    entered = []

    def read(item: Input) -> Recorded:
        (own, record), top = ledger.enter(item.name), None
        try:
            for batch in item.read(own, record):
                for ids in (batch.source, batch.target) if isinstance(batch, Edges) else (batch.vertex,):
                    context.limits.check_ids(ids, item.name)
                if isinstance(batch, Edges) and len(batch.source):
                    record["rows"] += len(batch.source)
                    ledger.met_edges(item.name, batch.weight is not None)
                    (top := top or Top(batch)).add(batch)
                    overlap.add(with_plain_ids(batch, True) if options.numeric_ids and not overlap.found else batch)
                    context.hints.first_ends = context.hints.first_ends or as_texts(batch.source[:1000])
                yield batch, record
        except NoEdges:
            records.pop()
            raise
        entered.append((own, record, top))

    for batch, record in read_family(inputs, read, context):
        for respelled in _respelled(batch, record, context):
            if "vertex" in record and isinstance(respelled, Vertices):
                context.hints.listed.setdefault(record["path"], respelled.vertex)
            yield respelled
    for own, record, top in entered:
        columns = context.hints.columns.get(record["path"])
        if top and columns and (doubt := first_doubt(top, overlap, record, columns, options)):
            own.notice(doubt)


def _respelled(batch: Batch, record: dict[str, Any], context: Context) -> Iterator[Batch]:
    options = context.options
    for part in [batch] if options.missing is None else without_missing(batch, options.missing, context.hints):
        part = with_plain_ids(part, of_numbers=False) if options.assumes("plain-text") else part
        part = with_plain_ids(part, of_numbers=True) if options.numeric_ids else part
        prefixes = prefixes_of(record, context)
        if prefixes == SIDES and isinstance(part, Vertices) and part.side is None:
            raise InputError(f"{record['path']} declares its own vertices, so --bipartite does not apply")
        yield prefixed(part, prefixes) if prefixes else part


def prefixes_of(record: dict[str, Any], context: Context) -> tuple[str, str] | None:
    """What stands before the ids of an input's two columns: their sides, or their spaces. The hints take note."""
    options = context.options
    names = [record["vertex"]] * 2 if "vertex" in record else [record["source"], record["target"]]
    one, other = (f"{space}{SPACE_MARK}" if name and (space := id_space(name)) else "" for name in names)
    if options.two_mode and "vertex" not in record and not has_raw_ids(record) and record["format"] != "matrix":
        context.hints.has_plain_sides = True
    elif options.bipartite and "vertex" not in record:
        return SIDES
    elif (one or other) and options.bipartite is None:
        context.hints.has_spaces = True
        return one, other
    return None


def sources_of(inputs: Sequence[Input]) -> list[ByteSource]:
    return [source for item in inputs for source in getattr(item, "sources", ())]


def local_files(inputs: Sequence[Input]) -> dict[str, int]:
    """The sizes of the files that are read, by their real paths."""
    names = [source.name for source in sources_of(inputs) if is_regular_file(source)]
    names += [item.database for item in inputs if isinstance(item, QueryInput) and item.database]
    return {str(path): path.stat().st_size for path in map(Path.resolve, map(Path, names))}


@contextmanager
def unchanged(inputs: Sequence[Input]) -> Iterator[None]:
    """The digests were taken in a pass of their own, and are worth nothing if a file has changed since."""

    def check() -> None:
        for source in sources_of(inputs):
            if source.has_changed():
                raise ResourceError(f"{source.name} changed while it was read; try again once it is written") from None

    try:
        yield
    except ModmergeError:
        check()  # the likelier cause
        raise
    check()
