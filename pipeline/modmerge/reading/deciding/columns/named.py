"""The columns of an edge list, as far as the options and the names tell."""

from collections.abc import Sequence
from string import ascii_lowercase
from typing import NamedTuple

from modmerge.reading.deciding.inquiry import Inquiry
from modmerge.reading.deciding.names import are_alike, is_qualifier, likely_ends
from modmerge.reading.meaning.columns import (
    ROW_INDEX,
    column_named,
    key_of,
    labels_of,
    listed,
    only_column,
    position_names,
    usual_ends,
)
from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Option


class Named(NamedTuple):
    source: int
    target: int
    weight: int | None
    kinds: tuple[int, int] | None
    free: tuple[int, ...]  # the others, less pandas' index
    by_name: bool  # if not, the ends are only the first two columns
    by_option: bool  # whether options name both ends

    @property
    def used(self) -> list[int]:
        return [at for at in (self.source, self.target, self.weight) if at is not None]


def named_columns(name: str, names: Sequence[str], inquiry: Inquiry) -> Named:
    options, changing = inquiry.options, inquiry.changing

    def asked(text: str | None, option: Option) -> int | None:
        return None if text is None else column_named(name, names, text, option)

    ends_asked = options.source, options.target
    if not any(ends_asked) and changing and changing.ends and changing.finds_ends(names):
        ends_asked = changing.ends[0], changing.ends[1]
    source, target = asked(ends_asked[0], Option("source")), asked(ends_asked[1], Option("target"))
    stored = changing.columns if changing else None
    is_laid_out_alike = stored is not None and (
        labels_of(names) == stored.labels or list(names) == position_names(len(stored.labels))
    )
    if stored and is_laid_out_alike and not any(ends_asked):
        source, target = stored.ends
    is_bare_removal = changing is not None and changing.removing and len(names) == 2
    weight = None if is_bare_removal else asked(options.weight, Option("weight"))
    if stored and stored.weight is not None and weight is None and not (options.unweighted or is_bare_removal):
        label, keys = stored.labels[stored.weight].casefold(), [text.casefold() for text in names]
        if is_laid_out_alike:
            weight = stored.weight
        elif label in keys and not label.isdigit():
            weight = keys.index(label)
        if weight in (source, target):
            weight = None
    one, other = asked(options.source_kind, Option("source_kind")), asked(options.target_kind, Option("target_kind"))
    kinds = None if one is None or other is None else (one, other)
    given = [at for at in (source, target, weight, *set(kinds or ())) if at is not None]
    if len(set(given)) < len(given):
        raise InputError(
            f"{name}: ",
            Option("source"),
            ", ",
            Option("target"),
            " and ",
            Option("weight"),
            f" must name different columns of {listed(labels_of(names))}",
        )
    free = [at for at, text in enumerate(names) if at not in given and not ROW_INDEX.fullmatch(text)]
    if weight is None and not options.unweighted and any(key_of(names[at]) == "weight" for at in free):
        weight = only_column(name, names, "weight", Option("weight"))
    free = [at for at in free if key_of(names[at]) != "weight"]
    by_option = None not in (source, target)
    ends, by_name = ([], True) if by_option else _named_ends(name, names, free, source is None and target is None)
    ends = ends if source is None else ends[::-1]
    free.sort(key=lambda at: ends.index(at) if at in ends else 2)
    if len(free) < (source is None) + (target is None):
        raise InputError(
            f"{name}: an edge needs two columns for its ends, and the columns are {listed(labels_of(names))}; "
            "name them with ",
            Option("source"),
            " and ",
            Option("target"),
        )
    source = free.pop(0) if source is None else source
    target = free.pop(0) if target is None else target
    return Named(source, target, weight, kinds, tuple(sorted(free)), by_name, by_option)


def _named_ends(name: str, names: Sequence[str], free: list[int], lacks_both: bool) -> tuple[list[int], bool]:
    """The columns that go first, and whether names tell the ends."""
    if usual := usual_ends(names):
        return [
            only_column(name, names, usual[0], Option("source")),
            only_column(name, names, usual[1], Option("target")),
        ], True
    if not lacks_both:
        return [], True
    ends = [free[at] for at in likely_ends([names[at] for at in free]) or ()]
    # Two such as `dataset_l` and `dataset_r` give way to `id_l` and `id_r`.
    if len(free) > 1:
        one, other = names[free[0]], names[free[1]]
        if are_alike(one, other) and not (ends and is_qualifier(one)):
            return [], len(one) > 1 or (one + other).lower() in ascii_lowercase
    return ends, bool(ends)
