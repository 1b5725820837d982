"""Show how an input would be read, from a sample, and write that down as a job file."""

import os
from contextlib import ExitStack
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from modmerge.jobs.guesses import spelled_out
from modmerge.options.deciding import decide
from modmerge.options.declarations import Options
from modmerge.options.job_file import job_text
from modmerge.reading.base import SPACE_MARK, Input, Retained
from modmerge.reading.inputs import find_inputs, sources_of
from modmerge.reading.objects.base import ObjectInput
from modmerge.reading.questions import Explored, Question, explore, stop
from modmerge.reading.settling import Decided, Sampled, decide_and_sample
from modmerge.runtime.errors import InputError
from modmerge.runtime.errors.failures import storage_failures
from modmerge.runtime.flags import as_flags
from modmerge.runtime.respelling import worded
from modmerge.runtime.urls import refuse_url
from modmerge.spec.input_options import InputOptions
from modmerge.spec.source import Layout
from modmerge.storage.destination import Location
from modmerge.storage.manifest import is_ours
from modmerge.storage.outputs import open_output

_EDGES_SHOWN = 5


def inspect_job(edges: object, output: Location | None, options: Options, job: Location | None) -> dict[str, Any]:
    """Where there are questions, it shows the input as their first answers read it."""
    decided = decide(options)
    paths: list[Any] = list(edges) if isinstance(edges, list | tuple) else [edges]
    if len(paths) == 1 and isinstance(paths[0], str | os.PathLike) and is_ours(Path(paths[0])):
        raise InputError(f"{os.fsdecode(paths[0])} has been read already; its manifest.json says how, under source")
    if options.engine == "spark" and options.query is not None:
        raise InputError("inspect cannot run a query of Spark's; give it files")
    with storage_failures(), TemporaryDirectory(prefix="modmerge-inspect-") as folder, ExitStack() as closing:
        inputs = find_inputs(edges, decided.input)
        if job is not None:
            _check_job(job, inputs, options)
        retained = Retained((Path(folder, str(number)) for number in count()).__next__, closing)

        def explored(own: InputOptions) -> Explored[Decided, InputOptions]:
            return explore(
                lambda tried: decide_and_sample(inputs, tried, retained, decided.resources.budget, every=True), own
            )

        def is_alike(values: dict[str, Any]) -> bool:
            try:
                return _outline(explored(decided.input.changed(**values))) == _outline(found)
            except InputError:
                return False

        found = explored(decided.input)
        sampled, source = found.value.sampled, found.value.source
        if sampled.is_whole and not (sampled.edges or options.allow_empty):
            raise InputError(f"{inputs[0].name}: there are no edges")
        is_costly = isinstance(inputs[0], ObjectInput) or (options.query is not None and job is None)
        guesses = spelled_out(source, found.questions, decided.input, lambda values: is_costly or is_alike(values))
    if job is not None:
        places = {"edges": [*map(os.fspath, paths)], "output": output and os.fspath(output)}
        _write_job(job, {key: value for key, value in places.items() if value}, options, guesses, found.questions)
    elif found.questions and options.strict and "strict" in options.given:
        stop(found.questions)
    return _facts(found) | {"files": len(inputs), "options": guesses}


def _outline(found: Explored[Decided, InputOptions]) -> object:
    sampled = found.value.sampled
    weight = sum(pc.sum(batch.weight).as_py() for batch in sampled.edges if batch.weight is not None)
    size = sum(len(batch.source) for batch in sampled.edges), weight, len(sampled.distinct), sampled.is_text
    used = [layout.columns and layout.columns.used for layout in found.value.source.layouts]
    return size, used, [question.kind for question in found.questions]


def _write_job(
    job: Location, places: dict[str, Any], options: Options, guesses: dict[str, Any], questions: tuple[Question, ...]
) -> None:
    given = {name: value for name, value in options.as_given().items() if name not in ("overwrite", "force")}
    remarks = ["This job stops until each question is answered, by a key below or by a flag."] if questions else []
    for question in questions:
        remarks += ["", as_flags(question.text), *(f"    {row}" for row in question.rows)]
        for meaning, values in question.answers:
            remarks += [f"  If {meaning}:", *(f"    {line}" for line in job_text(values, os.fspath(job)).splitlines())]
    with open_output(Path(job)) as file:
        file.write(job_text(places | given | guesses | {"strict": True}, os.fspath(job), remarks).encode())


def _check_job(job: Location, inputs: list[Input], options: Options) -> None:
    refuse_url(job, "--job")
    if isinstance(inputs[0], ObjectInput) or not all(
        isinstance(own, str | None) for own in (options.start, options.pin)
    ):
        raise InputError("a job file can name only files, and not what is in memory; leave out --job")
    if not Path(job).is_file():
        return
    if Path(job).resolve() in (Path(source.name).resolve() for source in sources_of(inputs)):
        raise InputError(f"{os.fsdecode(job)} is an input; give --job another name")
    if not options.overwrite:
        raise InputError(f"{os.fsdecode(job)} exists; give --overwrite to replace it")


def _facts(found: Explored[Decided, InputOptions]) -> dict[str, Any]:
    sampled, source = found.value.sampled, found.value.source
    records, layouts = sampled.done.records, {layout.path: layout for layout in source.layouts}
    return {
        "whole": sampled.is_whole,
        "rows": sum(record["rows"] for record in records if "vertex" not in record),
        "inputs": [record | {"columns": _roles(layouts[record["path"]])} for record in records],
        "source": source.as_json(),
        "ids": "text" if sampled.is_text else "integer",
        "edges": _first_edges(sampled),
        "notices": list(map(worded, found.value.notices)),
        "doubts": [
            {
                "kind": question.kind,
                "message": worded(question.message),
                "as_read": dict(question.answers[0].options),
                "otherwise": [dict(values) for _, values in question.answers[1:]],
            }
            for question in found.questions
        ],
    }


def _roles(layout: Layout) -> list[dict[str, Any]]:
    if (columns := layout.columns) is None:
        return []
    roles = {at: role for role, at in columns.roles.items()}
    return [{"name": label, "role": roles.get(at)} for at, label in enumerate(columns.labels)]


def _first_edges(sampled: Sampled) -> list[dict[str, Any]]:
    bare = f"^[^{SPACE_MARK}]*{SPACE_MARK}"
    # Neo4j's spaces of ids are spelled out only if they share an id.
    has_spaces = sampled.done.hints.has_spaces and sampled.is_text
    are_apart = has_spaces and len(pc.replace_substring_regex(sampled.distinct, bare, "").unique()) == len(
        sampled.distinct
    )

    def spelled(ids: pa.Array) -> list[Any]:
        ids = ids[:_EDGES_SHOWN].cast(sampled.distinct.type)
        if has_spaces:
            ids = pc.replace_substring_regex(ids, *((bare, "") if are_apart else (SPACE_MARK, ":")))
        return list(ids.to_pylist())

    first: list[dict[str, Any]] = []
    for batch in sampled.edges[:_EDGES_SHOWN]:
        sources, targets = spelled(batch.source), spelled(batch.target)
        weights = [None] * len(sources) if batch.weight is None else batch.weight[:_EDGES_SHOWN].to_pylist()
        rows = zip(sources, targets, weights, strict=True)
        first += [dict(zip(("source", "target", "weight"), row, strict=True)) for row in rows]
    return first[:_EDGES_SHOWN]
