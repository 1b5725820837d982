"""Settle how some inputs are read, before the long work: decide, try that on a sample, and stop on any question."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from modmerge.reading.base import Changing, Context, Edges, Input, Retained
from modmerge.reading.census import take_census
from modmerge.reading.deciding.columns.weights import check_late_attributes
from modmerge.reading.deciding.decision import decide
from modmerge.reading.deciding.files.list_files import table_of_list
from modmerge.reading.deciding.inquiry import Inquiry
from modmerge.reading.meaning.ids import WiderForm
from modmerge.reading.meaning.typed import Table
from modmerge.reading.opening.sources import ByteSource
from modmerge.reading.passes import Pass
from modmerge.reading.questions import answer, ask, stop
from modmerge.runtime.errors import InputError
from modmerge.runtime.memory.budget import Budget, query_budget
from modmerge.runtime.messages import Message, Option, Text
from modmerge.spec.input_options import InputOptions
from modmerge.spec.source import Layout, Source

MOST_FILES, _MOST_IDS = 50, 100_000


@dataclass(frozen=True)
class Sampled:
    """The top of the inputs, through the readers of a run."""

    done: Pass
    edges: list[Edges]
    listed: list[pa.Array]
    is_whole: bool

    @property
    def is_text(self) -> bool:
        return any(ids.type == pa.string() for ids in (*(batch.source for batch in self.edges), *self.listed))

    @cached_property
    def distinct(self) -> pa.Array:
        kind, share = pa.string() if self.is_text else pa.int64(), 1 + _MOST_IDS // (1 + 2 * len(self.edges))
        ends = [ids[: None if self.is_whole else share] for batch in self.edges for ids in (batch.source, batch.target)]
        return pa.chunked_array([ids.cast(kind) for ids in ends + self.listed], kind).unique()

    def batches(self) -> Iterator[pa.Array]:
        return iter([self.distinct] if len(self.distinct) else [])

    def edges_at(self, ids: pa.Array) -> list[tuple[object, object]] | None:
        for batch in self.edges:
            ends = [end.cast(pa.string()) for end in (batch.source, batch.target)]
            touches = pc.or_(*(pc.is_in(end, value_set=ids.cast(pa.string())) for end in ends))
            if found := list(zip(*(end.filter(touches)[:3].to_pylist() for end in ends), strict=True)):
                return found
        return [] if self.is_whole and self.edges else None


@dataclass(frozen=True)
class Decided:
    inquiry: Inquiry
    source: Source
    notices: list[Text]  # of what the evidence settled
    sampled: Sampled

    def context(self, source: Source | None = None) -> Context:
        return replace(self.inquiry.context(Layout(0, "", "")), source=source or self.source)


def decide_and_sample(
    inputs: Sequence[Input],
    options: InputOptions,
    retained: Retained,
    budget: Budget,
    changing: Changing | None = None,
    every: bool = False,
) -> Decided:
    """Decide how the inputs are read, and try that on a sample. It stops on the first questions.

    Graph formats are sampled only if `every` input is.
    """
    notices: list[Text] = []
    inquiry = Inquiry(options, retained, notices.append, budget, changing)
    source = decide(inputs, inquiry)
    layouts = [layout for layout in source.layouts if every or layout.has_raw_ids or layout.listing]
    layouts = layouts[:MOST_FILES] + [layout for layout in layouts[MOST_FILES:] if layout.listing][:MOST_FILES]
    while True:
        said: list[Text] = []
        context = replace(inquiry.context(Layout(0, "", "")), source=source, is_sample=True, notice=said.append)
        try:
            sampled = _sample(Pass(inputs, context), layouts)
            break
        except WiderForm as wider:
            source = replace(source, ids=replace(source.ids, form=wider.form))
    check_rows(sampled.done, inquiry, sampled.is_whole)
    census = take_census(sampled, sampled.done, inquiry)
    if census.questions:
        stop(census.questions)
    if every:  # no pass follows that would say these
        notices += [*said, *sampled.done.ids.notices()]
        if census.twins:
            notices.append(twins_notice(census.twins))
    return Decided(inquiry, sampled.done.source, list(dict.fromkeys(notices)), sampled)


def _sample(done: Pass, layouts: list[Layout]) -> Sampled:
    edges, listed = list[Edges](), list[pa.Array]()
    for batch in done.batches(layouts):
        if isinstance(batch, Edges):
            edges.append(batch)
        elif sum(map(len, listed)) < _MOST_IDS:
            listed.append(batch.vertex)
    return Sampled(done, edges, listed, not done.hints.is_cut and len(layouts) == len(done.source.layouts))


def check_rows(done: Pass, inquiry: Inquiry, is_whole: bool) -> None:
    """Ask what a pass has raised by its end."""
    done.ids.check(is_whole)
    options, source = inquiry.options, done.source
    if (
        (clash := done.hints.clash)
        and source.ids.form != "whole"
        and options.numeric_ids is None
        and not source.bipartite
    ):
        ask(
            "numeric-ids",
            f"{source.layouts[0].path}: the id {clash!r} is there in two types. Is it two vertices, or one?",
            answer("they are two", numeric_ids=False),
            answer("it is one", numeric_ids=True),
        )
    for name, attributes in done.hints.attributes.items():
        check_late_attributes(name, sorted(attributes), inquiry)
    records = [record for record in done.records if record["rows"] and "vertex" not in record]
    if is_whole and options.weight and records and not (inquiry.changing or any(own["weight"] for own in records)):
        raise InputError(
            f"{records[0]['path']} has no weights, so ", Option("weight", options.weight), " names nothing"
        )


def open_list(
    source: ByteSource,
    options: InputOptions,
    notice: Callable[[Text], None],
    new_file: Callable[[], Path],
    closing: ExitStack,
) -> Table:
    """Open a file of labels, which is read apart from any edges."""
    return table_of_list(source, Inquiry(options, Retained(new_file, closing), notice, query_budget()))


def twins_notice(twins: pa.Array) -> Text:
    return Message(
        f"{len(twins):,} of the ids, such as {twins[0].as_py()[:60]!a}, differ from another only in the "
        "kind of space or in how accents are composed, and are read as that one; ",
        Option("assume", "no-plain-text"),
        " keeps them apart",
    )
