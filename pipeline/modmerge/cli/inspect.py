"""`modmerge inspect`."""

import json
from typing import TYPE_CHECKING, Annotated, Any

import typer

from modmerge.cli.flags import with_options
from modmerge.cli.request import AsJson, Config, request_of
from modmerge.cli.summary import count, shared_values, table
from modmerge.runtime import system
from modmerge.runtime.flags import as_flags, flag
from modmerge.runtime.messages import together
from modmerge.spec.source import IdRule
from modmerge.storage.description import describe

if TYPE_CHECKING:
    from modmerge.jobs.inspecting import ColumnRole, Inspection, ShownEdge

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

    found = inspect_job(request.edges, request.output, request.options, job, as_flags)
    print(json.dumps(found, indent=2) + "\n" if request.as_json else _summary(found, job, request.output), end="")


def _summary(found: "Inspection", job: str | None, output: object) -> str:
    inputs = found["inputs"]
    lines = [("Sample", _sample(found))]
    lines += [("Read", describe(record)) for record in inputs[:_INPUTS_SHOWN]]
    if len(inputs) > _INPUTS_SHOWN:
        lines.append(("Read", f"{len(inputs) - _INPUTS_SHOWN:,} more, listed by {flag('json')}"))
    if columns := next((record["columns"] for record in inputs if record["columns"]), None):
        lines.append(("Columns", _columns(columns)))
    lines.append(("Ids", f"{found['ids']}; {_rule(IdRule(**found['source']['ids']))}"))
    if "shared_values" in found:
        lines += shared_values(found["shared_values"])
    elif not any("link" in record for record in inputs):
        lines += _titled("Edges", [_edge(edge) for edge in found["edges"]] or ["none in the sample"])
    lines += [("Notice", text) for text in found["notices"]]
    for question in found["doubts"]:
        lines += _titled("Asks", question["message"].split("\n"))
    lines.append(("Stops", "until each question is answered") if found["doubts"] else ("Asks", "no question"))
    if found["options"]:
        lines.append(("Options", as_flags(together(found["options"]))))
    if job is not None:
        destination = "" if output else " -o RESULT"
        command = f"`modmerge run --config {system.process.shell_word(job)}{destination}`"
        lines.append(("Wrote", f"{job}; run it with {command}"))
    return table(lines)


def _sample(found: "Inspection") -> str:
    rows, sampled = count(found["rows"], "row"), len(found["inputs"])
    if found["whole"]:
        return f"all of the input, {rows}"
    files = f" from {sampled:,} of {found['files']:,} files" if sampled < found["files"] else ""
    return f"only the first {rows}{files}; a run checks the rest, and may raise more questions"


def _columns(columns: "list[ColumnRole]") -> str:
    """List the first columns, and all that are used."""
    shown = [column for at, column in enumerate(columns) if column["role"] or at < _COLUMNS_SHOWN]
    texts = [f"{column['name']} ({column['role'] or 'not used'})" for column in shown]
    if len(shown) < len(columns):
        texts.append("...")
    return ", ".join(texts)


def _edge(edge: "ShownEdge") -> str:
    ends = f"{edge['source']!r} -- {edge['target']!r}"
    return ends if edge["weight"] is None else f"{ends}, weight {edge['weight']}"


def _rule(ids: IdRule) -> str:
    missing = [ids.missing] if ids.missing else []
    if ids.usual_marks is None and ids.form == "text":
        missing.append("\\N")
    elif ids.usual_marks is not False:
        missing.append("NA and the like")
    if ids.drops_empty:
        missing.append("empty ends")
    is_numeric = ids.numeric or (ids.numeric is None and ids.form == "whole")
    return f"{'1.0 is 1' if is_numeric else 'each as it is spelled'}; missing: {', '.join(missing) or 'nothing'}"


def _titled(title: str, texts: list[str]) -> list[tuple[str, str]]:
    return [("" if at else title, text) for at, text in enumerate(texts)]
