"""Find the inputs of a run."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from modmerge.reading.base import Input
from modmerge.reading.files.edges import FileInput, VertexList, is_database
from modmerge.reading.formats.detection import format_named
from modmerge.reading.lakehouse.as_parquet import TableAsParquet
from modmerge.reading.lakehouse.finding import find_parts_and_tables
from modmerge.reading.objects.base import ObjectInput, SparkInput
from modmerge.reading.objects.kinds import recognized
from modmerge.reading.objects.rows import ArrayInput
from modmerge.reading.objects.tables import TableInput
from modmerge.reading.objects.vectors import VectorMatrix
from modmerge.reading.opening.sources import ByteSource, StandardInput, is_regular_file
from modmerge.reading.queries.query import QueryInput
from modmerge.runtime.errors import InputError, ModmergeError, ResourceError
from modmerge.runtime.messages import Option
from modmerge.spec.input_options import InputOptions, by_column, names_vector_file

_FOR_FILES = ("query", "format", "delimiter", "encoding", "header", "quote", "escape", "member", "sheet")
_FOR_TABLES = ("source", "target", "source_kind")


def as_input(edges: object, options: InputOptions) -> object:
    """An `ObjectInput` for a graph in memory. Paths stay paths."""
    found = recognized(edges)
    if isinstance(found, ObjectInput):
        is_table = isinstance(found, TableInput | SparkInput)
        for option in _FOR_FILES if is_table else _FOR_FILES + _FOR_TABLES:
            if getattr(options, option) is not None and (option, options.format) != ("format", "matrix"):
                raise InputError(Option(option), f" does not apply to {found.name}; leave it out")
    return found


def find_inputs(edges: object, options: InputOptions) -> list[Input]:
    """The inputs that the edges and the options name. No more than the first bytes of a file is read."""
    matrix = _vector_matrix(edges, options)
    if matrix is None:
        inputs = _tables_and_lists(edges, options)
        _check_paths_hold_no_values(inputs, options)
        return inputs
    if options.link is None:
        return [matrix, *_vertex_lists(options)]
    inputs = _tables_and_lists(edges, options)
    tables = [item for item in inputs if not isinstance(item, VertexList)]
    if len(tables) != 1 or not isinstance(tables[0], FileInput | TableInput):
        raise InputError(
            f"the ids must be in the order of the rows of {matrix.name}, and only one plain file or frame has a sure "
            "order; save the ids as one, or with their vectors as a list column"
        )
    return [*tables, matrix, *inputs[len(tables) :]]


def _check_paths_hold_no_values(inputs: Sequence[Input], options: InputOptions) -> None:
    """A result records the path of each file, and must hold no shared value."""
    for column in (by_column(text).column for text in options.by or ()):
        if any(f"/{column}=".casefold() in f"/{source.name}".casefold() for source in sources_of(inputs)):
            raise InputError(
                f"the input is partitioned by {column}, so a result would hold its values in the paths that it "
                "records; save the table without those folders, or give it as a frame in Python"
            )


def _vector_matrix(edges: object, options: InputOptions) -> VectorMatrix | None:
    """The matrix that the option of the vectors gives, or else the input if that is one."""
    if options.vectors is None:
        return None
    named = list(edges) if isinstance(edges, list | tuple) else [edges]
    own = named[0].held if named and isinstance(named[0], ArrayInput) else None
    if len(named) == 1 and isinstance(named[0], str | os.PathLike) and names_vector_file(os.fsdecode(named[0])):
        own = os.fsdecode(named[0])
    given = options.vector_file if options.held_vectors is None else options.held_vectors
    if given is None and own is None:
        return None
    has_table = bool(named) and own is None
    if (
        own is not None
        and given is not None
        and own is not given
        and not (isinstance(own, str) and own == options.vector_file)
    ):
        raise InputError("the input and ", Option("vectors"), " are each a matrix; give one of them")
    if has_table and options.link is None:
        raise InputError("beside a matrix of vectors, a table gives their ids; name its column with ", Option("link"))
    if not has_table and options.link is not None:
        raise InputError(
            Option("link"), " names a column of a table, and a matrix has none; give a table of the ids too"
        )
    held = own if given is None else given
    if isinstance(held, str):
        (part, *others) = find_parts_and_tables([held])
        if others:
            raise InputError(f"{held} is several files; save the vectors as one matrix, or as a list column of Parquet")
        return VectorMatrix(part.source, None, gives_ids=not has_table)
    return VectorMatrix(None, held, gives_ids=not has_table)


def _vertex_lists(options: InputOptions) -> list[Input]:
    for name in ("vertex_weight", "vertex_column"):
        if getattr(options, name) is not None and options.vertices is None:
            raise InputError(
                Option(name), " names a column of the list of vertices; give that file with ", Option("vertices")
            )
    if options.vertices is None:
        return []
    return [VertexList(part) for part in find_parts_and_tables([options.vertices], options.allow_empty)]


def _tables_and_lists(edges: object, options: InputOptions) -> list[Input]:
    if options.format is not None:
        format_named(options.format)
    paths = [] if isinstance(edges, ObjectInput) else _paths(edges, options)
    if options.vertices == "-" and "-" in paths:
        raise InputError(
            "the edges and ", Option("vertices"), " cannot both come from standard input; name a file for one"
        )
    listed = _vertex_lists(options)
    if isinstance(edges, ObjectInput):
        if options.query is not None:
            raise InputError(
                Option("query"), f" reads files, not {edges.name}; pass a DuckDB relation as the edges instead"
            )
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


def _paths(edges: object, options: InputOptions) -> list[str | os.PathLike[str]]:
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


def can_be_read_again(inputs: Sequence[Input]) -> bool:
    """Whether none of them is a pipe, or an object that reading may use up."""
    has_pipe = any(isinstance(own, StandardInput) or getattr(own, "is_pipe", False) for own in sources_of(inputs))
    return not has_pipe and not any(isinstance(item, ObjectInput) and item.is_used_up() for item in inputs)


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
