"""The inputs of an update: the rows to add and to remove, and the query that they go through."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from modmerge.jobs.running import Run
from modmerge.options.job_file import UpdateRequest
from modmerge.reading.base import Input
from modmerge.reading.files.edges import VertexList
from modmerge.reading.inputs import find_inputs, sources_of
from modmerge.reading.meaning.columns import END_NAMES
from modmerge.reading.objects.base import ObjectInput
from modmerge.reading.objects.ids import Ids
from modmerge.reading.objects.kinds import recognized
from modmerge.reading.opening.sources import ByteSource, EmptyInput, is_regular_file
from modmerge.reading.queries.row_wise import check_row_wise
from modmerge.runtime.errors import InputError
from modmerge.runtime.memory.scratch import SPILL
from modmerge.runtime.messages import Option
from modmerge.spec.job import Job
from modmerge.spec.queries import query_digest
from modmerge.storage.manifest.facts import GraphFacts


def check_query(parent: GraphFacts, name: str, inputs: Sequence[Input], run: Run) -> None:
    """Check that the rows go through the query that made the graph, or raw ids would stand beside those it made."""
    stored, query = parent.options.query, run.job.input.query
    if not (rows := [item for item in inputs if not isinstance(item, VertexList)]):
        return
    if stored is not None and query is None:
        raise InputError(
            f"{name} was made with ",
            Option("query"),
            ", which is stored only as a digest; give it again, by the flag or a job file",
        )
    if query is None:
        return
    if stored is not None and query_digest(query) != stored:
        raise InputError(
            f"{name} was made with another ", Option("query"), ", which an update cannot change; give that one"
        )
    if stored is not None and any(record["format"] == "spark" for record in parent.inputs):
        raise InputError(
            f"the query of {name} ran on Spark, which an update does not use; run afresh with ", Option("previous")
        )
    for item in rows:
        if isinstance(item, ObjectInput):
            raise InputError(
                Option("query"), f" reads files, not {item.name}; save the change as Parquet, and give that"
            )
    check_row_wise(query, run.workspace.budget, run.workspace.folder / SPILL)


def inputs_of(rows: object, job: Job, ids: Ids | None) -> list[Input]:
    rows = [] if rows is None else recognized(rows)
    if isinstance(rows, ObjectInput):
        rows.ids = ids or rows.ids
        return [] if rows.is_blank() else [rows]
    options = job.input
    plain = options.changed(vertices=None, vertex_column=None, vertex_weight=None, allow_empty=True)
    inputs = find_inputs(rows, plain) if rows != [] else []
    files = sources_of(inputs)
    return [] if options.query and files and all(_is_blank(file, options.query) for file in files) else inputs


def _is_blank(file: ByteSource, query: str) -> bool:
    """Whether it has nothing, or nothing but a header that the query speaks of. A query cannot be run on that."""
    if not is_regular_file(file):
        return isinstance(file, EmptyInput)
    with file.open() as stream:
        text = stream.read(1 << 16).decode(errors="replace").strip().casefold()
    names = {*re.findall(r"[^\W\d]\w*", text)} & {*re.findall(r"\w+", query.casefold()), *END_NAMES}
    return not text or (len(text.splitlines()) == 1 and len(names) > 1 and "{" not in text)


@contextmanager
def naming_the_inherited(job: Job, request: UpdateRequest) -> Iterator[None]:
    """Add to an error that it is about an option of the result, which the user did not give."""
    try:
        yield
    except InputError as error:
        for name, value in job.input.chosen().items():
            if name not in request.given and Option(name, value) in error.options:
                raise InputError(
                    error.message, f"\nThe option {name} is that of the result, unless you give another"
                ) from None
        raise
