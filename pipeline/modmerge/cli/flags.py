"""Flags made from the declared options, so that a new one needs no edit here."""

import inspect
from collections.abc import Callable, Container
from dataclasses import Field
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin

import typer

from modmerge.options.declarations import declared, type_of
from modmerge.runtime.flags import as_flags, flag
from modmerge.spec.input_options import Group

Command = TypeVar("Command", bound=Callable[..., None])

# These are in the first panel of the help, and the others in that of their group.
_MOST_NEEDED = (
    "source", "target", "weight", "objective", "resolution", "refine", "dendrogram", "max_size", "memory", "overwrite",
)  # fmt: skip


def with_options(
    *groups: Group, also: Container[str] = (), but: Container[str] = (), inheriting: Container[str] = ()
) -> Callable[[Command], Command]:
    """Give a command's `**keywords` one flag for each option of these groups. A flag not given arrives as None."""

    def decorate(command: Command) -> Command:
        own = [p for p in inspect.signature(command).parameters.values() if p.kind is not p.VAR_KEYWORD]
        wanted = (f for f in declared() if (f.metadata["group"] in groups or f.name in also) and f.name not in but)
        added = [_parameter(f, f.name in inheriting) for f in wanted]
        parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in own + added]
        # Typer reads both.
        vars(command)["__signature__"] = inspect.Signature(parameters)
        command.__annotations__ = {p.name: p.annotation for p in parameters}
        return command

    return decorate


def _parameter(option: Field[Any], inherited: bool) -> inspect.Parameter:
    kind = type_of(option)
    name, text, metavar = flag(option.name), as_flags(option.metadata["help"]), option.metadata["metavar"]
    if kind is bool:  # with a negative, to undo what a job file sets
        negative = flag(f"no_{option.name}")
        name = f"{name}/{negative}"
        if option.default is None:
            text += f" If not, give {negative}."
        elif option.default and negative not in text:
            text += f" On, unless you give {negative}."
    elif option.default is not None:
        text = f"{text} Default: {'that of RESULT' if inherited else option.default}."
    if get_origin(kind) is Literal:
        kind, metavar = str, metavar or "|".join(get_args(kind))  # the choice is checked with the other values
    elif kind in (Path, object):
        kind = str  # as it was typed: a `Path` would hide that it is a URL
    elif option.name in ("assume", "by"):
        kind = list[str]
    panel = None if option.name in _MOST_NEEDED else option.metadata["group"]
    flag_info = typer.Option(name, help=text, metavar=metavar, show_default=False, rich_help_panel=panel)
    return inspect.Parameter(
        option.name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind | None, flag_info]
    )


# Of a command whose answer is a table.
Format = Annotated[
    str | None,
    typer.Option("--format", metavar="NAME", help="table, csv, json, parquet or xlsx. Default: table, or by FILE."),
]
Output = Annotated[str | None, typer.Option("--output", "-o", metavar="FILE", help="Write here in place of stdout.")]
SpreadsheetSafe = Annotated[
    bool,
    typer.Option(
        "--spreadsheet-safe/--no-spreadsheet-safe",
        help="In CSV, write every cell as it is, with no ' before text that a spreadsheet would run.",
        show_default=False,
    ),
]
