"""The options that spell out how an input is read, and that leave each of its questions open."""

from collections.abc import Callable, Sequence
from typing import Any

from modmerge.reading.deciding.files.dialect import spelled_delimiter
from modmerge.reading.meaning.columns import as_option
from modmerge.reading.questions import Question
from modmerge.spec.input_options import InputOptions
from modmerge.spec.source import Layout, Source

# These apply to a list of vertices too.
_OF_LISTS = ("encoding", "header")
_COLUMNS = ("source", "target", "weight", "unweighted")
# What is decided later rests on these, so an open question about one leaves the later ones open too.
_SHAPING = {"format", "member", "sheet", "delimiter", "quote", "escape", "header", "source", "target"}


def spelled_out(
    source: Source, questions: Sequence[Question], options: InputOptions, is_alike: Callable[[dict[str, Any]], bool]
) -> dict[str, Any]:
    """`is_alike` tells whether the input is read as it was, and raises the same questions, under some options."""
    answering = {name for question in questions for _, given in question.answers for name in given}
    words = {str(given.get("assume")) for question in questions for _, given in question.answers}
    if answering & _SHAPING or words & {"row-names", "title", "hash-ids", "one-header", "vertex-tables"}:
        answering |= {"header", *_COLUMNS}
    if answering & {"delimiter", "quote", "escape", "format"}:
        answering |= {"delimiter", "quote", "escape"}
    guesses = {name: value for name, value in _agreed(source, options).items() if name not in answering}
    guesses = {name: value for name, value in guesses.items() if name not in options.given}
    if is_alike(guesses):
        return guesses
    # An option may mean more than was decided, or apply to other files too.
    kept: dict[str, Any] = {}
    for name, value in guesses.items():
        together = (
            {own: guesses[own] for own in _COLUMNS[:2] if own in guesses} if name in _COLUMNS[:2] else {name: value}
        )
        kept |= together if is_alike(kept | together) else {}
    return kept


def _agreed(source: Source, options: InputOptions) -> dict[str, Any]:
    """What all the files that an option applies to agree on."""
    found: dict[str, list[Any]] = {}
    for layout in source.layouts:
        for name, value in _of_layout(layout, options).items():
            found.setdefault(name, []).extend([value] if layout.listing is None or name in _OF_LISTS else [])
    # Under --header, parts without one still follow the first.
    found["header"] = [True] if True in found.get("header", ()) else found.get("header", [])
    agreed = {name: values[0] for name, values in found.items() if len(set(values)) == 1}
    if not agreed.keys() >= {"source", "target"} or ("weight" in found and "weight" not in agreed):
        agreed = {name: value for name, value in agreed.items() if name not in ("source", "target", "weight")}
    for layout in source.layouts[-1:] if options.vertices else ():
        agreed |= {"vertex_column": as_option(layout.listing.labels, layout.listing.vertex)} if layout.listing else {}
    return agreed


def _of_layout(layout: Layout, options: InputOptions) -> dict[str, Any]:
    own = {name: getattr(layout, name) for name in ("format", "member", "sheet", "encoding")}
    own["format"] = "matrix" if layout.matrix else layout.format
    if layout.format in ("python", "duckdb", "delta", "iceberg"):
        del own["format"]
    if layout.grid:
        own["header"] = layout.grid.has_header
    if layout.grid and (dialect := layout.grid.dialect) and not layout.listing:
        own |= {"delimiter": spelled_delimiter(dialect.delimiter), "quote": dialect.quote, "escape": dialect.escape}
    if columns := layout.columns:
        own |= {role: as_option(columns.labels, at) for role, at in columns.roles.items() if role != "vertex"}
        own |= {"unweighted": True} if columns.weight is None and options.weight is None else {}
    own |= {"weight": layout.attribute} if layout.attribute else {}
    return {name: value for name, value in own.items() if value is not None}
