"""The options that spell out how an input is read, and that leave each of its questions open."""

from collections.abc import Callable, Collection, Sequence

from modmerge.reading.deciding.files.dialect import spelled_delimiter
from modmerge.reading.meaning.columns import as_option
from modmerge.reading.questions import Question
from modmerge.runtime.messages import OptionValue
from modmerge.spec.source import Layout, Source

Guesses = dict[str, OptionValue]  # by the name of the option

# These apply to a list of vertices too.
_OF_LISTS = ("encoding", "header")
_ENDS = ("source", "target")
_DIALECT = {"delimiter", "quote", "escape"}
# What is decided later rests on these, so an open question about one leaves the later ones open too.
_SHAPING = {"format", "member", "sheet", "header", *_DIALECT, *_ENDS}
_SHAPING_WORDS = {"row-names", "title", "hash-ids", "one-header", "vertex-tables"}


def spelled_out(
    source: Source, questions: Sequence[Question], given: Collection[str], is_alike: Callable[[Guesses], bool]
) -> Guesses:
    """Find the options that say what was decided, beside those that the user has `given`.

    `is_alike` tells whether the input is read as it was, and raises the same questions, under some options.
    """
    left_out = _left_open(questions) | set(given)
    guesses = {name: value for name, value in _agreed(source, given).items() if name not in left_out}
    if is_alike(guesses):
        return guesses
    # An option may mean more than was decided, or apply to other files too.
    kept: Guesses = {}
    for name in guesses:
        names = _ENDS if name in _ENDS else (name,)
        tried = kept | {own: guesses[own] for own in names if own in guesses}
        if is_alike(tried):
            kept = tried
    return kept


def _left_open(questions: Sequence[Question]) -> set[str]:
    """Name the options that would answer one of the questions, or that rest on its answer."""
    answers = [answer.options for question in questions for answer in question.answers]
    names = {name for options in answers for name in options}
    if names & _SHAPING or any(options.get("assume") in _SHAPING_WORDS for options in answers):
        names |= {"header", *_ENDS, "weight", "unweighted"}
    if names & {"format", *_DIALECT}:
        names |= _DIALECT
    return names


def _agreed(source: Source, given: Collection[str]) -> Guesses:
    """Find the options on whose value all the files that they apply to agree."""
    found: dict[str, set[OptionValue]] = {}
    for layout in source.layouts:
        for name, value in _of_layout(layout, "weight" in given).items():
            values = found.setdefault(name, set())
            if layout.listing is None or name in _OF_LISTS:
                values.add(value)
    if True in found.get("header", ()):  # parts without a header still follow the first
        found["header"] = {True}
    agreed = {name: next(iter(values)) for name, values in found.items() if len(values) == 1}
    if not agreed.keys() >= set(_ENDS) or ("weight" in found and "weight" not in agreed):
        agreed = {name: value for name, value in agreed.items() if name not in (*_ENDS, "weight")}
    listing = source.layouts[-1].listing if source.layouts else None
    if listing and "vertices" in given:
        agreed["vertex_column"] = as_option(listing.labels, listing.vertex)
    return agreed


def _of_layout(layout: Layout, is_weight_named: bool) -> Guesses:
    own: Guesses = {}
    if layout.format not in ("python", "duckdb", "delta", "iceberg"):
        own["format"] = "matrix" if layout.matrix else layout.format
    own |= {"member": layout.member, "sheet": layout.sheet, "encoding": layout.encoding}
    if layout.grid:
        own["header"] = layout.grid.has_header
    if layout.grid and (dialect := layout.grid.dialect) and not layout.listing:
        own |= {"delimiter": spelled_delimiter(dialect.delimiter), "quote": dialect.quote, "escape": dialect.escape}
    if columns := layout.columns:
        own |= {role: as_option(columns.labels, at) for role, at in columns.roles.items() if role != "vertex"}
        if columns.weight is None and not is_weight_named:
            own["unweighted"] = True
    if layout.attribute:
        own["weight"] = layout.attribute
    return {name: value for name, value in own.items() if value is not None}
