"""The columns of an edge list. Each one that is not used is accounted for, since it could change the graph."""

from collections import defaultdict

from modmerge.reading.deciding.columns.ends import (
    Pair,
    are_numbered_apart,
    ask_of_ends,
    check_further_ids,
    check_span,
    find_ends,
)
from modmerge.reading.deciding.columns.named import named_columns
from modmerge.reading.deciding.columns.weights import find_weight
from modmerge.reading.deciding.inquiry import Inquiry
from modmerge.reading.deciding.names import are_two_kinds, is_qualifier, twin_columns
from modmerge.reading.deciding.sample import Sample, common_form
from modmerge.reading.meaning.columns import as_option, labels_of, listed
from modmerge.reading.questions import answer, ask
from modmerge.runtime.messages import Message, Option
from modmerge.spec.source import Columns

_MOST_KINDS = 20


def find_columns(sample: Sample, inquiry: Inquiry) -> Columns:
    options, names, labels = inquiry.options, sample.names, labels_of(sample.names)
    named = named_columns(sample.name, names, inquiry)
    first = named.source, named.target
    check_span(sample, named)
    ends = first if named.by_name or (options.bipartite and not named.free) else find_ends(sample, named)
    if inquiry.changing and inquiry.changing.columns and not named.by_name and (ends != first or len(named.free) > 1):
        ask_of_ends(sample, [ends, first], "the columns are not those of the result's input")
    unused = [at for at in sorted([*first, *named.free]) if at not in ends]
    if ends != first:
        inquiry.notice(f"{sample.name}: the ends are the columns {labels[ends[0]]} and {labels[ends[1]]}")
    # Neo4j's APOC writes the vertices into the same table, with no ends.
    vertex = names.index("_id") if names[ends[0]] == "_start" and "_id" in names else None
    twins = twin_columns(names, ends) if unused and len(names) <= 1000 else []
    if named.kinds is None and not (options.assumes("unique-ids") or options.bipartite):
        _check_kinds(sample, ends, twins)
    # What is said of each end is not said of the edge.
    unused = [at for at in unused if at != vertex and not any(at in pair[:2] for pair in twins)]
    if unused and not named.by_option and vertex is None:
        check_further_ids(sample, ends, unused, named.by_name)
    weight = named.weight
    if weight is None and unused and vertex is None:
        weight = find_weight(sample, ends, unused, named.by_name, inquiry)
        if weight is not None:
            inquiry.notice(
                Message(
                    f"{sample.name}: the column {labels[weight]} is the weight; ",
                    Option("unweighted", True),
                    " ignores it",
                )
            )
    if unused and weight is None and not options.unweighted:
        subject = "column {} is" if len(unused) == 1 else "columns {} are"
        text = subject.format(listed([labels[at] for at in unused]))
        inquiry.notice(
            Message(f"{sample.name}: {text} not used; to read weights from a column, name it with ", Option("weight"))
        )
    are_kinds = (options.bipartite is None and named.kinds is None) and (
        are_two_kinds(*(names[end] for end in ends))
        or (not (named.by_name or inquiry.changing) and are_numbered_apart(sample, ends))
    )
    return Columns(labels, *ends, weight, named.kinds, vertex, expects_no_shared_id=are_kinds)


def _check_kinds(sample: Sample, ends: Pair, twins: list[tuple[int, int, str]]) -> None:
    """Two columns such as `source_type` and `target_type` may say within what each id is unique."""
    for one, other, rest in twins:
        kinds_of = defaultdict[str, set[str]](set)
        for end, at in zip(ends, (one, other), strict=True):
            for vertex, kind in zip(sample.deep_column(end), sample.deep_column(at), strict=True):
                kinds_of[vertex] |= {kind} - {""}
        kinds = set().union(*kinds_of.values())
        has_clash = any(len(own) > 1 for own in kinds_of.values())
        are_few_words = 1 < len(kinds) <= _MOST_KINDS and common_form(sample.column(one)) not in ("time", "fraction")
        if is_qualifier(rest):
            may_qualify = has_clash or not sample.is_whole
        else:
            may_qualify = has_clash and are_few_words and 4 * len(kinds) <= len(sample.rows)
        if may_qualify:
            labels = labels_of(sample.names)
            ask(
                "kinds",
                f"{sample.name}: is an id unique only together with {labels[one]} or {labels[other]}?",
                answer("equal ids are one vertex, whatever those say", assume="unique-ids"),
                answer(
                    "they are one vertex only within a kind",
                    source_kind=as_option(labels, one),
                    target_kind=as_option(labels, other),
                ),
                rows=sample.shown(),
            )
