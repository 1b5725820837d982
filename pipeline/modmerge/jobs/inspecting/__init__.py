"""Show how an input would be read, from a sample, and write that down as a job file."""

import os
from dataclasses import fields
from pathlib import Path
from typing import Any

from modmerge.jobs.inspecting.guesses import spelled_out
from modmerge.jobs.inspecting.sample import Sample, take_sample
from modmerge.jobs.job_file import job_text
from modmerge.reading.base import Input
from modmerge.reading.inputs import find_inputs, sources_of
from modmerge.reading.objects.base import ObjectInput
from modmerge.runtime.errors import InputError
from modmerge.runtime.errors.failures import storage_failures
from modmerge.runtime.options import Held, Options
from modmerge.runtime.options.calls import worded
from modmerge.runtime.urls import refuse_url
from modmerge.storage.destination import Location
from modmerge.storage.manifest import is_ours
from modmerge.storage.outputs import open_output


def inspect_job(edges: object, output: Location | None, options: Options, job: Location | None) -> dict[str, Any]:
    paths: list[Any] = list(edges) if isinstance(edges, list | tuple) else [edges]
    if len(paths) == 1 and isinstance(paths[0], str | os.PathLike) and is_ours(Path(paths[0])):
        raise InputError(f"{os.fsdecode(paths[0])} has been read already; its manifest.json says how, under inputs")
    if options.engine == "spark" and options.query is not None:
        raise InputError("inspect cannot run a query of Spark's; give it files")
    with storage_failures():
        inputs = find_inputs(edges, options)
        if job is not None:
            _check_job(job, inputs, options)
        sample = take_sample(inputs, options)
        guesses, doubts = spelled_out(edges, inputs, sample, options, job is not None)
        if job is not None:
            given = {f.name: getattr(options, f.name) for f in fields(options) if options.is_given(f.name)}
            given = {name: value for name, value in given.items() if name not in ("overwrite", "force")}
            places = {"edges": [*map(os.fspath, paths)], "output": output and os.fspath(output)}
            settings = {key: value for key, value in places.items() if value} | given | guesses | {"strict": True}
            remarks = ["Written by modmerge inspect. Check each doubt: the options below settle it as it was read."]
            with open_output(Path(job)) as file:
                file.write(job_text(settings, os.fspath(job), [*remarks, *doubts] if doubts else ()).encode())
    if job is None:
        options.refuse_if_strict(sample.doubts)
    return _facts(sample) | {"files": len(inputs), "options": guesses}


def _check_job(job: Location, inputs: list[Input], options: Options) -> None:
    refuse_url(job, "--job")
    if isinstance(inputs[0], ObjectInput) or any(isinstance(value, Held) for value in (options.start, options.pin)):
        raise InputError("a job file can name only files, and not what is in memory; leave out --job")
    if not Path(job).is_file():
        return
    if Path(job).resolve() in (Path(source.name).resolve() for source in sources_of(inputs)):
        raise InputError(f"{os.fsdecode(job)} is an input; give --job another name")
    if not options.overwrite:
        raise InputError(f"{os.fsdecode(job)} exists; give --overwrite to replace it")


def _facts(sample: Sample) -> dict[str, Any]:
    return {
        "whole": sample.is_whole,
        "rows": sum(record["rows"] for record in sample.records if "vertex" not in record),
        "inputs": [record | {"columns": _roles(sample, record["path"])} for record in sample.records],
        "ids": "text" if sample.is_text else "integer",
        "edges": sample.first_edges,
        "notices": [worded(text) for text in sample.notices if text not in sample.doubts],
        "doubts": [
            {"message": worded(str(doubt)), "as_read": doubt.ways[0], "otherwise": doubt.ways[1:]}
            for doubt in sample.doubts
        ],
    }


def _roles(sample: Sample, name: str) -> list[dict[str, Any]]:
    if (columns := sample.columns.get(name)) is None:
        return []
    roles = dict(zip(columns.used, ("source", "target", "weight"), strict=False))
    return [{"name": label, "role": roles.get(at)} for at, label in enumerate(columns.labels)]
