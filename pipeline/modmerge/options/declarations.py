"""The options of a run, declared once for the command line, the API and job files."""

import difflib
import os
from collections.abc import Iterable, Mapping
from dataclasses import Field, dataclass, fields
from pathlib import Path
from typing import Any, Literal, Self, get_args, get_origin

from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Message, Option
from modmerge.runtime.urls import is_url
from modmerge.spec.assumptions import assumptions
from modmerge.spec.input_options import Group, InputOptions, declare
from modmerge.spec.objectives import OBJECTIVES
from modmerge.spec.problem import GUIDES

# Options as a caller spelled them, which are yet to be checked. None stands for one that is not given.
Given = Mapping[str, object]

# An update decides these itself.
NOT_FOR_UPDATES = ("previous", "start", "dendrogram", "refine", "engine", "distributed")

_OF_GUIDES = Message("Column of ", Option("start"), " and ", Option("pin"))


@dataclass(frozen=True, kw_only=True)
class Options(InputOptions):
    """Options in the groups Input and Method decide the result; the others never change it."""

    resolution: float = declare(1.0, "Method", "A higher one gives smaller communities. CPM has no default.", "NUMBER")
    depth: int | None = declare(None, "Method", "Run again inside each community, and write N levels.", "N")
    refine: bool = declare(
        True,
        "Method",
        Message("Raise Q with Leiden. With ", Option("refine", False), ", the paper's greedy runs alone."),
    )
    dendrogram: bool = declare(
        True, "Method", Message("With ", Option("dendrogram", False), ", Leiden runs alone. It is the fastest way.")
    )
    max_size: int | None = declare(None, "Method", "At most N vertices in each.", "N")
    min_size: int | None = declare(None, "Method", "A smaller community joins a neighbour.", "N")
    communities: int | None = declare(None, "Method", "Find exactly this many.", "K")
    split_above: int | None = declare(None, "Method", "Write levels until none is larger.", "N")
    seed: int = declare(1, "Method", "Of Leiden's random choices.", "N")
    confidence: bool = declare(False, "Method", "Measure how sure each community and vertex is, by ten more searches.")
    distributed: bool = declare(False, "Method", "Search on Spark's executors, for a graph beyond one machine.")
    previous: str | None = declare(None, "Method", "Keep the community ids of this earlier result.", "RESULT")
    start: object = declare(None, "Method", "Begin from these groups, or those of a result.", "FILE")
    pin: object = declare(None, "Method", "Keep each of these groups together, and apart from the others.", "FILE")
    id_column: str | None = declare(None, "Method", Message(_OF_GUIDES, " with the ids."), "COLUMN")
    label_column: str | None = declare(None, "Method", Message(_OF_GUIDES, " with the groups."), "COLUMN")

    memory: str | None = declare(None, "Resources", "The budget of private memory. Default: half of all.", "SIZE")
    threads: int | None = declare(None, "Resources", "Threads for all but the joins. Default: the CPU quota.", "N")
    work_dir: Path | None = declare(None, "Resources", "Where work files go. Default: beside the result.", "FOLDER")
    engine: Literal["duckdb", "spark"] = declare("duckdb", "Resources", "What stages the edges.")

    overwrite: bool = declare(False, "Job", "Replace a result that was made from other input or options.")
    force: bool = declare(False, "Job", "Start afresh and replace the result, even one that is up to date.")
    quiet: bool = declare(False, "Job", "Print no progress and no notices.")
    log_format: Literal["text", "json"] = declare("text", "Job", "The form of progress, notices and errors on stderr.")

    @classmethod
    def parse(cls, given: Given) -> Self:
        """Convert each value to the type of its option, and add the options that others imply."""
        options = {option.name: option for option in declared(of=cls)}
        for name in given.keys() - options.keys():
            raise InputError(f"unknown option {name!r}; the nearest is {nearest(name, options)!r}")
        vectors, held_vectors = _vectors(given.get("vectors"))
        given = {**given, "assume": assumptions(given.get("assume")), "vectors": vectors}
        values = {name: convert(options[name], value) for name, value in given.items() if value is not None}
        named, objective = (
            frozenset(name for name in values if values[name] is not None),
            OBJECTIVES[values.get("objective", cls.objective)],
        )
        if values.get("distributed"):
            values = {"engine": "spark", "dendrogram": False} | values
        values.setdefault("dendrogram", objective.has_greedy and named.isdisjoint(GUIDES))
        if objective.two_mode:
            values.setdefault("bipartite", True)
        return cls(**values, given=named, held_vectors=held_vectors)

    def as_given(self) -> Given:
        """The values that the user named, in the order of their declaration."""
        return {option.name: getattr(self, option.name) for option in declared() if option.name in self.given}


def declared(*groups: Group, of: type[InputOptions] = Options) -> list[Field[Any]]:
    """The options of these groups, or else all of them, group by group."""
    groups = groups or get_args(Group)
    return [option for group in groups for option in fields(of) if option.metadata.get("group") == group]


def names_in(*groups: Group) -> set[str]:
    return {option.name for option in declared(*groups)}


def nearest(name: str, known: Iterable[str]) -> str:
    return difflib.get_close_matches(name, known, n=1, cutoff=0)[0]


def is_path(option: Field[Any]) -> bool:
    """A `Path` is always local. An option that may also be a URL is text, and is known by its metavar."""
    return type_of(option) is Path or option.metadata["metavar"] in ("FILE", "FOLDER", "RESULT")


def type_of(option: Field[Any]) -> Any:
    """The type of its value, where it is given."""
    return get_args(option.type)[0] if type(None) in get_args(option.type) else option.type


def _vectors(value: object) -> tuple[object, object]:
    """What names the vectors, and the array if they are one. True says that the input itself is their matrix."""
    if isinstance(value, os.PathLike):
        return os.fsdecode(value), None
    if isinstance(value, bool):
        return "rows" if value else None, None
    if value is None or isinstance(value, str | int):
        return value, None
    return f"<{type(value).__name__}>", value


def _columns(named: Option, value: object) -> tuple[str, ...] | None:
    """From one column, several, or a mapping to their factors. Their order means nothing."""
    if isinstance(value, Mapping):
        value = [f"{column}={factor}" for column, factor in value.items()]
    columns = value if isinstance(value, list | tuple) else [value]
    if not all(type(column) in (str, int) for column in columns):
        raise InputError(named, f" must be a column, a list of them, or a mapping to their factors, not {value!r}")
    return tuple(sorted(map(str, columns))) or None


def convert(option: Field[Any], value: Any) -> Any:
    kind, named = type_of(option), Option(option.name)
    if get_origin(kind) is Literal:
        if value not in get_args(kind):
            raise InputError(named, f" must be one of {', '.join(get_args(kind))}, not {value!r}")
        return value
    if get_origin(kind) is tuple:
        return _columns(named, value)
    if is_path(option) and kind is not Path and hasattr(value, "__fspath__"):
        value = os.fsdecode(value)
    if kind is object:
        return value
    is_integer = hasattr(value, "__index__")
    fits, wanted = {
        bool: (isinstance(value, bool), "true or false"),
        int: (is_integer, "a whole number"),
        float: (hasattr(value, "__float__"), "a number"),
        str: (isinstance(value, str) or is_integer, "text"),
        Path: (isinstance(value, str) or hasattr(value, "__fspath__"), "a path"),
    }[kind]
    if not fits or (isinstance(value, bool) and kind is not bool):
        raise InputError(named, f" must be {wanted}, not {value!r}")
    if kind is Path and isinstance(value, str) and is_url(value):
        raise InputError(named, " must be a local path, not a URL")
    try:
        return kind(value)
    except OverflowError:
        raise InputError(named, " is too large") from None
