"""The columns of a table that is to be linked. The options name them all, so an unused one raises no question."""

from modmerge.reading.deciding.inquiry import Inquiry
from modmerge.reading.deciding.sample import Sample
from modmerge.reading.meaning.columns import column_named, labels_of
from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Option
from modmerge.spec.source import LinkColumns


def find_links(sample: Sample, inquiry: Inquiry, has_matrix: bool) -> LinkColumns:
    """With `has_matrix`, the vectors are in no column."""
    options, rule, labels = inquiry.options, inquiry.options.shared_values, labels_of(sample.names)

    def named(option: str, text: str) -> int:
        return column_named(sample.name, sample.names, text, Option(option))

    links = LinkColumns(
        labels=labels,
        vertex=None if options.link is None else named("link", options.link),
        by=tuple(named("by", each.column) for each in rule.by) if rule else (),
        vectors=None if options.vectors is None or has_matrix else named("vectors", options.vectors),
    )
    for at in links.used:
        if links.used.count(at) > 1:
            raise InputError(f"{sample.name}: the column {labels[at]} is named twice; give it to one option, once")
    return links
