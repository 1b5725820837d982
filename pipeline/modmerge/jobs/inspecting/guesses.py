"""The options that leave nothing to guess about an input, and read it as it was read."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from modmerge.jobs.inspecting.sample import Sample, take_sample
from modmerge.reading.base import Columns, Doubt, Input
from modmerge.reading.inputs import find_inputs, sources_of
from modmerge.reading.objects.base import ObjectInput
from modmerge.reading.opening.sources import is_regular_file
from modmerge.reading.text.dialect import spelled_delimiter
from modmerge.runtime.errors import InputError
from modmerge.runtime.options import Options
from modmerge.runtime.options.assumptions import assumptions
from modmerge.runtime.urls import is_url

_MOST_ROUNDS = 4  # one doubt may hide the next
# These apply to a list of vertices too.
_OF_LISTS = ("encoding", "header")


def spelled_out(
    edges: object, inputs: Sequence[Input], sample: Sample, options: Options, at_any_cost: bool
) -> tuple[dict[str, Any], list[Doubt]]:
    """The options, and the doubts that they settle. They are tried on the input, if it is cheap to read again."""
    guesses = {name: value for name, value in _taken(sample, options).items() if not options.is_given(name)}
    doubts = sample.doubts
    is_at_hand = [is_regular_file(source) or (at_any_cost and is_url(source.name)) for source in sources_of(inputs)]
    if not all(is_at_hand) or isinstance(inputs[0], ObjectInput) or (options.query and not at_any_cost):
        return _settled(guesses, doubts, options), doubts

    def tried(values: dict[str, Any]) -> Sample | None:
        with suppress(InputError):
            own = options.changed(**values)
            return take_sample(find_inputs(edges, own), own)
        return None

    def is_alike(other: Sample | None) -> bool:
        return other is not None and _outline(other) == _outline(sample)

    if not is_alike(again := tried(guesses)):  # an option may mean more than the guess, or apply to other files too
        kept: dict[str, Any] = {}
        for name, value in guesses.items():
            kept |= {name: value} if is_alike(tried(kept | {name: value})) else {}
        guesses, again = kept, tried(kept)
    for _ in range(_MOST_ROUNDS):
        left = [doubt for doubt in (again.doubts if again else ()) if doubt not in doubts]
        doubts += left
        if (settled := _settled(guesses, doubts, options)) == guesses:
            break
        guesses, again = settled, tried(settled)
    return guesses, doubts


def _outline(sample: Sample) -> object:
    """Not the first edges, since a first row that had to wait comes last."""
    return sample.size, sample.is_text, {name: columns.used for name, columns in sample.columns.items()}


def _settled(guesses: dict[str, Any], doubts: list[Doubt], options: Options) -> dict[str, Any]:
    settled = dict(guesses)
    for way in (doubt.ways[0] for doubt in doubts):
        # A column that is named already keeps its name.
        settled |= {
            name: value for name, value in way.items() if name not in ("source", "target") or name not in settled
        }
    if words := [doubt.ways[0]["assume"] for doubt in doubts if "assume" in doubt.ways[0]]:
        settled["assume"] = assumptions(options.assume, guesses.get("assume"), *words)
    return settled


def _taken(sample: Sample, options: Options) -> dict[str, Any]:
    """What all the files that an option applies to agree on."""
    found: dict[str, list[Any]] = {}
    for record in sample.records:
        own = _of_input(record, sample.columns.get(record["path"]), options)
        for name, value in own.items():
            found.setdefault(name, []).extend([value] if "vertex" not in record or name in _OF_LISTS else [])
    # Under --header, parts without one still follow the first.
    found["header"] = [True] if True in found.get("header", ()) else found.get("header", [])
    taken = {name: values[0] for name, values in found.items() if len(set(values)) == 1}
    if not taken.keys() >= {"source", "target"} or ("weight" in found and "weight" not in taken):
        taken = {name: value for name, value in taken.items() if name not in ("source", "target", "weight")}
    for record in sample.records[-1:] if options.vertices else ():
        taken |= {"vertex_column": record["vertex"]} if "vertex" in record else {}
    return taken


def _of_input(record: dict[str, Any], columns: Columns | None, options: Options) -> dict[str, Any]:
    own: dict[str, Any] = {
        name: record[name] for name in ("format", "member", "sheet", "encoding", "header") if name in record
    }
    if record["format"] in ("python", "duckdb"):
        del own["format"]
    if "delimiter" in record and (columns or record["format"] == "matrix"):
        own |= {"delimiter": spelled_delimiter(record["delimiter"]), "quote": record.get("quote", '"')}
        own |= {"escape": record.get("escape", "")}
    if columns is not None:
        names = [columns.labels[at] for at in columns.used]
        for role, at, name in zip(("source", "target", "weight"), columns.used, names, strict=False):
            own[role] = name if columns.labels.count(name) == 1 and not name.isdigit() else columns.spelled(at)
        own |= {"unweighted": True} if columns.weight is None and options.weight is None else {}
    return own
