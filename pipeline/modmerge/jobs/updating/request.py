"""What an update is asked: its arguments, over a job file's, over the options of the result."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from modmerge.jobs.job_file import JobFile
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
from modmerge.runtime.errors.masking import masked
from modmerge.runtime.memory.scratch import SPILL
from modmerge.runtime.options import NOT_FOR_UPDATES, Held, Options, as_flags, flag
from modmerge.runtime.options.assumptions import assumptions
from modmerge.runtime.options.queries import query_digest
from modmerge.runtime.workspace import Workspace
from modmerge.storage.destination import Location
from modmerge.storage.manifest import objective_of
from modmerge.storage.result import StoredResult

# These made the graph what it is, so a change must be read by them too.
_FIXED = ("duplicates", "self_loops", "bipartite", "numeric_ids")


class Request(NamedTuple):
    result: StoredResult | Location | None
    add: object
    remove: object
    tag: str | None
    output: Location | None
    given: Mapping[str, Any]  # the options
    ids: Ids | None = None  # for Python's objects

    def over(self, file: JobFile) -> "Request":
        """With the job file's values in place of each that is None. Its keys for `run` alone are passed over."""
        stored = file.settings()
        own = {
            key: stored.get(key) for key in ("result", "add", "remove", "tag", "output") if getattr(self, key) is None
        }
        given = file.options_beneath(self.given).items()
        asked = {name for name, value in self.given.items() if value is not None}
        options = {
            name: value for name, value in given if value is not None and (name in asked or name not in NOT_FOR_UPDATES)
        }
        request = self._replace(**own, given=options)
        if request.output == "":  # an unset shell variable must not mean the current folder
            raise InputError("--output is empty; name the folder to write")
        tag = None if request.tag is None else str(request.tag)
        if tag is not None and masked(tag) != tag:
            raise InputError("--tag may not hold a password or a signature, since the manifest keeps it")
        return request._replace(result=request.output if request.result is None else request.result, tag=tag)


def inherited_options(parent: StoredResult, name: str, request: Request) -> Options:
    """The result's options, beneath those that are given."""
    stored, given = parent.manifest["options"], dict(request.given)
    for option in given.keys() & NOT_FOR_UPDATES:
        raise InputError(f"{flag(option)} does not apply to an update")
    if given.get("largest_component", stored.get("largest_component")):
        raise InputError(
            "an update cannot keep to the largest component, since a result does not hold the others; run on the whole "
            "graph with --previous, or give --no-largest-component to go on with what it holds"
        )
    stored = stored | ({"duplicates": parent.manifest["graph"]["duplicates"]} if parent.manifest["edges"] else {})
    defaults = Options().of_groups("Input", "Method")
    kept = {key: stored[key] for key in defaults if stored.get(key) is not None and key not in NOT_FOR_UPDATES}
    # A change shows by the names of the columns whether it has a header.
    for option in ("vertices", "header", "id_column", "label_column", "query"):
        kept.pop(option, None)
    given["assume"] = assumptions(kept.get("assume"), given.get("assume"))
    if parent.manifest["graph"]["weighted"]:
        given.pop("unweighted", None)  # which is then about the rows to remove alone
    for option, rivals in (("weight", ["unweighted"]), ("unweighted", ["weight"]), ("objective", ["resolution"])):
        if given.get(option) not in (None, False, stored.get(option)):
            kept = {key: value for key, value in kept.items() if key not in rivals}
    if "pin" in kept:
        from modmerge.using.comparing.labels import Labels  # which loads DuckDB

        kept["pin"] = Held.of(Labels(parent, "pin"), name)
    options = Options.parse(kept | given | {"dendrogram": False, "previous": name})
    differing = [key for key in _FIXED if (getattr(options, key) or None) != (kept.get(key, defaults[key]) or None)]
    before = objective_of(parent.manifest)
    differing += ["objective"] * (options.goal is not before and bool(options.goal.halves or before.halves))
    for option in differing if parent.manifest["edges"] else ():
        raise InputError(f"{name} was read with another {flag(option)}, which an update cannot change; run afresh")
    return options


def inherits_pins(options: Options) -> bool:
    return isinstance(options.pin, Held) and options.pin == options.previous


def check_query(parent: dict[str, Any], name: str, inputs: Sequence[Input], workspace: Workspace) -> None:
    """Rows go through the query that made the graph, or raw ids would stand beside those that it made."""
    stored, query = parent["options"].get("query"), workspace.options.query
    if not (rows := [item for item in inputs if not isinstance(item, VertexList)]):
        return
    if stored is not None and query is None:
        raise InputError(
            f"{name} was made with --query, which is stored only as a digest; give it again, by the flag or a job file"
        )
    if query is None:
        return
    if stored is not None and query_digest(query) != query_digest(stored):
        raise InputError(f"{name} was made with another --query, which an update cannot change; give that one")
    if stored is not None and any(record["format"] == "spark" for record in parent["inputs"]):
        raise InputError(f"the query of {name} ran on Spark, which an update does not use; run afresh with --previous")
    for item in (item for item in rows if isinstance(item, ObjectInput)):
        raise InputError(f"query reads files, not {item.name}; save the change as Parquet, and give that")
    check_row_wise(query, workspace.budget, workspace.folder / SPILL)


def inputs_of(rows: object, options: Options, ids: Ids | None) -> list[Input]:
    rows = [] if rows is None else recognized(rows)
    if isinstance(rows, ObjectInput):
        rows.ids = ids or rows.ids
        return [] if rows.is_blank() else [rows]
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
def naming_the_inherited(options: Options, request: Request) -> Iterator[None]:
    """An error may be about an option that the user did not give."""
    try:
        yield
    except InputError as error:
        for name, value in options.chosen("Input").items():
            is_named = as_flags({name: value}) in str(error) or f"{flag(name)} {value}" in str(error)
            if name not in request.given and is_named:
                raise InputError(f"{error}\nThe option {name} is that of the result, unless you give another") from None
        raise
