"""`modmerge inspect`."""

import json
from typing import Annotated, Any

import typer

from modmerge.cli.flags import with_options
from modmerge.cli.request import AsJson, Config, request_of
from modmerge.cli.summary import count, table
from modmerge.runtime import system
from modmerge.runtime.flags import as_flags
from modmerge.runtime.messages import together
from modmerge.storage.description import describe

_INPUTS_SHOWN, _COLUMNS_SHOWN = 5, 30


@with_options("Input", also=["objective", "memory", "overwrite", "strict", "allow_empty", "limits", "log_format"])
def inspect(
    edges: Annotated[
        list[str] | None,
        typer.Argument(metavar="EDGES", help="Files, folders, globs, - or a DuckDB database.", show_default=False),
    ] = None,
    job: Annotated[
        str | None, typer.Option("--job", metavar="FILE", help="Write a job file that spells out how it is read.")
    ] = None,
    config: Config = None,
    as_json: AsJson = None,
    **given: Any,
) -> None:
    """Show from a sample how an input will be read: its format, columns, first edges and questions."""
    request = request_of(config, edges, None, given, as_json)

    from modmerge.jobs.inspecting import inspect_job

    found = inspect_job(request.edges, request.output, request.options, job)
    print(json.dumps(found, indent=2) + "\n" if request.as_json else _summary(found, job, request.output), end="")


def _summary(found: dict[str, Any], job: str | None, output: object) -> str:
    rows, inputs = count(found["rows"], "row"), found["inputs"]
    files = f" from {len(inputs):,} of {found['files']:,} files" if len(inputs) < found["files"] else ""
    sample = f"only the first {rows}{files}; a run checks the rest, and may raise more questions"
    lines = [("Sample", f"all of the input, {rows}" if found["whole"] else sample)]
    lines += [("Read", describe(record)) for record in inputs[:_INPUTS_SHOWN]]
    lines += [("Read", f"{len(inputs) - _INPUTS_SHOWN:,} more, listed by --json")] * (len(inputs) > _INPUTS_SHOWN)
    columns: list[dict[str, Any]] = next((record["columns"] for record in inputs if record["columns"]), [])
    shown = [
        f"{c['name']} ({c['role'] or 'not used'})" for at, c in enumerate(columns) if c["role"] or at < _COLUMNS_SHOWN
    ]
    lines += _titled("Columns", [", ".join(shown) + ", ..." * (len(shown) < len(columns))] * bool(shown))
    lines.append(("Ids", found["ids"] + _rule(found["source"]["ids"])))
    edges = [
        f"{edge['source']!r} -- {edge['target']!r}" + ("" if edge["weight"] is None else f", weight {edge['weight']}")
        for edge in found["edges"]
    ]
    lines += _titled("Edges", edges or ["none in the sample"])
    lines += [("Notice", text) for text in found["notices"]]
    for question in found["doubts"]:
        lines += _titled("Asks", question["message"].split("\n"))
    lines.append(("Stops", "until each question is answered") if found["doubts"] else ("Asks", "no question"))
    lines += _titled("Options", [as_flags(together(found["options"]))] * bool(found["options"]))
    if job is not None:
        command = f"modmerge run --config {system.process.shell_word(job)}" + " -o RESULT" * (not output)
        lines.append(("Wrote", f"{job}; run it with `{command}`"))
    return table(lines)


def _rule(ids: dict[str, Any]) -> str:
    are_numbers, named = ids["form"] != "text", [ids["missing"]] if ids["missing"] else []
    usual = {True: ["NA and the like"], False: [], None: ["NA and the like" if are_numbers else "\\N"]}[
        ids["usual_marks"]
    ]
    is_numeric = ids["numeric"] or (ids["numeric"] is None and ids["form"] == "whole")
    missing = ", ".join([*named, *usual, *(["empty ends"] if ids["drops_empty"] else [])])
    return f"; {'1.0 is 1' if is_numeric else 'each as it is spelled'}; missing: {missing or 'nothing'}"


def _titled(title: str, texts: list[str]) -> list[tuple[str, str]]:
    return [("" if at else title, text) for at, text in enumerate(texts)]
