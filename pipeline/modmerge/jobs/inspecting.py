"""Show how an input would be read, from a sample, and write that down as a job file."""

import os
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal, NotRequired, TypedDict, cast

import pyarrow as pa
import pyarrow.compute as pc

from modmerge.jobs.guesses import Guesses, spelled_out
from modmerge.jobs.surveying import SharedValuesFound, as_shown, census_of
from modmerge.options.deciding import decide
from modmerge.options.declarations import Options
from modmerge.options.job_file import job_text
from modmerge.reading.base import SPACE_MARK, Input, Retained
from modmerge.reading.inputs import can_be_read_again, find_inputs, sources_of
from modmerge.reading.objects.base import ObjectInput
from modmerge.reading.questions import Explored, Question, explore, stop
from modmerge.reading.settling import Decided, Sampled, decide_and_sample
from modmerge.runtime.errors import InputError
from modmerge.runtime.errors.failures import storage_failures
from modmerge.runtime.errors.masking import masked
from modmerge.runtime.flags import as_flags
from modmerge.runtime.messages import Option, OptionValue, Text
from modmerge.runtime.urls import refuse_url
from modmerge.spec.input_options import InputOptions
from modmerge.spec.source import Layout, SourceJson
from modmerge.storage.destination import Location
from modmerge.storage.manifest import is_ours
from modmerge.storage.manifest.facts import InputRecord
from modmerge.storage.outputs import open_output

_EDGES_SHOWN = 5

_Reading = Explored[Decided, InputOptions]


class ColumnRole(TypedDict):
    name: str
    role: str | None


class InspectedInput(InputRecord):
    columns: list[ColumnRole]


class ShownEdge(TypedDict):
    source: int | str
    target: int | str
    weight: float | None


class Doubt(TypedDict):
    """A question, with the options of its first answer and of the others."""

    kind: str
    message: str
    as_read: dict[str, OptionValue]
    otherwise: list[dict[str, OptionValue]]


class Inspection(TypedDict):
    """What `modmerge.inspect` returns, and its command prints as JSON."""

    whole: bool  # whether the sample was all of the input
    rows: int
    inputs: list[InspectedInput]
    source: SourceJson
    ids: Literal["integer", "text"]
    edges: list[ShownEdge]
    notices: list[str]
    doubts: list[Doubt]
    files: int
    options: Guesses
    shared_values: NotRequired[SharedValuesFound]  # of all the rows, and not of the sample


def inspect_job(
    edges: object, output: Location | None, options: Options, job: Location | None, spell: Callable[[Text], str] = str
) -> Inspection:
    """Show how the input would be read. Where there are questions, that is as their first answers read it.

    `spell` words the options in the notices and questions that are returned.
    """
    decided = decide(options)
    named = list(edges) if isinstance(edges, list | tuple) else [edges]
    if len(named) == 1 and isinstance(named[0], str | os.PathLike) and is_ours(Path(named[0])):
        raise InputError(f"{os.fsdecode(named[0])} has been read already; its manifest.json says how, under source")
    if options.engine == "spark" and options.query is not None:
        raise InputError("inspect cannot run a query of Spark's; give it files")
    with storage_failures(), TemporaryDirectory(prefix="modmerge-inspect-") as folder, ExitStack() as closing:
        inputs = find_inputs(edges, decided.input)
        if job is not None:
            _check_job(job, inputs, options)
        numbers = count()
        retained = Retained(lambda: Path(folder, str(next(numbers))), closing)
        is_costly = isinstance(inputs[0], ObjectInput) or (options.query is not None and job is None)

        def attempt(tried: InputOptions) -> Decided:
            return decide_and_sample(inputs, tried, retained, decided.resources.budget, every=True)

        def is_alike(guesses: Guesses) -> bool:
            try:
                return is_costly or _outline(explore(attempt, decided.input.changed(**guesses))) == _outline(found)
            except InputError:
                return False

        found = explore(attempt, decided.input)
        sampled = found.value.sampled
        if sampled.is_whole and not (sampled.edges or options.allow_empty or (options.is_linking and sampled.listed)):
            raise InputError(f"{inputs[0].name}: there are no edges")
        guesses = spelled_out(found.value.source, found.questions, options.given, is_alike)
        census = None
        if options.by and can_be_read_again(inputs):
            counted = explore(
                lambda tried: census_of(inputs, replace(decided, input=tried)), replace(found.options, strict=True)
            )
            census = counted.value
            common = census.question(inputs[0].name) if census and options.max_group is None else None
            found = replace(found, questions=(*found.questions, *counted.questions, *([common] if common else [])))
    if job is not None:
        paths = [os.fspath(path) for path in named if isinstance(path, str | os.PathLike)]
        _write_job(job, paths, output, options, guesses, found.questions)
    elif found.questions and options.strict and "strict" in options.given:
        stop(found.questions)
    inspection = _inspection(found, len(inputs), guesses, spell)
    if census is not None:
        inspection["shared_values"] = as_shown(census)
    return cast(Inspection, _without_passwords(inspection))


def _without_passwords(value: object) -> object:
    """Mask all the text in plain data. Ids and the names of columns may be URLs too."""
    if isinstance(value, dict):
        return {key: _without_passwords(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_without_passwords(item) for item in value]
    return masked(value) if isinstance(value, str) else value


def _outline(found: _Reading) -> object:
    """Sum up a reading, so that two can be compared."""
    sampled = found.value.sampled
    rows = sum(len(batch.source) for batch in sampled.edges)
    weight = sum(pc.sum(batch.weight).as_py() for batch in sampled.edges if batch.weight is not None)
    used = [layout.columns.used if layout.columns else None for layout in found.value.source.layouts]
    return rows, weight, len(sampled.distinct), sampled.is_text, used, [question.kind for question in found.questions]


def _check_job(job: Location, inputs: list[Input], options: Options) -> None:
    refuse_url(job, Option("job"))
    has_groups_in_memory = not all(isinstance(groups, str | None) for groups in (options.start, options.pin))
    if isinstance(inputs[0], ObjectInput) or has_groups_in_memory or options.held_vectors is not None:
        raise InputError("a job file can name only files, and not what is in memory; leave out ", Option("job"))
    if not Path(job).is_file():
        return
    if Path(job).resolve() in (Path(source.name).resolve() for source in sources_of(inputs)):
        raise InputError(f"{os.fsdecode(job)} is an input; give ", Option("job"), " another name")
    if not options.overwrite:
        raise InputError(f"{os.fsdecode(job)} exists; give ", Option("overwrite", True), " to replace it")


def _write_job(
    job: Location,
    edges: list[str],
    output: Location | None,
    options: Options,
    guesses: Guesses,
    questions: Sequence[Question],
) -> None:
    places = {"edges": edges, "output": os.fspath(output) if output else None}
    settings = {
        **{key: place for key, place in places.items() if place},
        **{name: value for name, value in options.as_given().items() if name not in ("overwrite", "force")},
        **guesses,
        "strict": True,
    }
    remarks = ["This job stops until each question is answered, by a key below or by a flag."] if questions else []
    for question in questions:
        rows = () if options.by else question.rows  # shared values may be cards or addresses
        remarks += ["", as_flags(question.text), *(f"    {row}" for row in rows)]
        for meaning, values in question.answers:
            remarks += [f"  If {meaning}:", *(f"    {line}" for line in job_text(values, os.fspath(job)).splitlines())]
    with open_output(Path(job)) as file:
        file.write(job_text(settings, os.fspath(job), map(masked, remarks)).encode())


def _inspection(found: _Reading, files: int, guesses: Guesses, spell: Callable[[Text], str]) -> Inspection:
    sampled, source = found.value.sampled, found.value.source
    records, layouts = sampled.done.records, {layout.path: layout for layout in source.layouts}
    doubts = [
        Doubt(
            kind=question.kind,
            message=spell(question.message),
            as_read=dict(question.answers[0].options),
            otherwise=[dict(answer.options) for answer in question.answers[1:]],
        )
        for question in found.questions
    ]
    return Inspection(
        whole=sampled.is_whole,
        rows=sum(record["rows"] for record in records if "vertex" not in record),
        inputs=[{**record, "columns": _roles(layouts[record["path"]])} for record in records],
        source=source.as_json(),
        ids="text" if sampled.is_text else "integer",
        edges=_first_edges(sampled),
        notices=[spell(text) for text in found.value.notices],
        doubts=doubts,
        files=files,
        options=guesses,
    )


def _roles(layout: Layout) -> list[ColumnRole]:
    if links := layout.links:
        roles = {links.vertex: "link", links.vectors: "vectors"} | dict.fromkeys(links.by, "by")
        return [ColumnRole(name=label, role=roles.get(at)) for at, label in enumerate(links.labels)]
    if (columns := layout.columns) is None:
        return []
    roles = {at: role for role, at in columns.roles.items()}
    return [ColumnRole(name=label, role=roles.get(at)) for at, label in enumerate(columns.labels)]


def _first_edges(sampled: Sampled) -> list[ShownEdge]:
    # Neo4j's spaces of ids are spelled out only if they share an id.
    has_spaces = sampled.done.hints.has_spaces and sampled.is_text
    shows_spaces = has_spaces and len(_without_spaces(sampled.distinct).unique()) < len(sampled.distinct)

    def spelled(ids: pa.Array) -> list[int | str]:
        ids = ids[:_EDGES_SHOWN].cast(sampled.distinct.type)
        if shows_spaces:
            ids = pc.replace_substring(ids, SPACE_MARK, ":")
        elif has_spaces:
            ids = _without_spaces(ids)
        return list(ids.to_pylist())

    first: list[ShownEdge] = []
    for batch in sampled.edges[:_EDGES_SHOWN]:
        sources, targets = spelled(batch.source), spelled(batch.target)
        weights = [None] * len(sources) if batch.weight is None else batch.weight[:_EDGES_SHOWN].to_pylist()
        for source, target, weight in zip(sources, targets, weights, strict=True):
            first.append(ShownEdge(source=source, target=target, weight=weight))
    return first[:_EDGES_SHOWN]


def _without_spaces(ids: pa.Array) -> pa.Array:
    return pc.replace_substring_regex(ids, f"^[^{SPACE_MARK}]*{SPACE_MARK}", "")
