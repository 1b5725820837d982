"""Which two columns are the ends, where no name says so."""

from collections.abc import Callable, Sequence
from itertools import combinations

from modmerge.reading.base import Columns, Context
from modmerge.reading.meaning.columns import choose_columns
from modmerge.reading.meaning.judge.shapes import wait_if_a_list
from modmerge.reading.meaning.judge.signs import (
    CLOSE,
    Sample,
    are_row_numbers,
    column,
    common_form,
    form,
    ranked,
    sharing,
)
from modmerge.reading.meaning.names import are_a_pair, is_attribute, stem

_MOST_COLUMNS = 12
_FIRST_TWO = 4  # points for the reading that needs no other evidence


def find_columns(name: str, names: Sequence[str], sample: Callable[[], Sample], context: Context) -> Columns:
    """Files with the same names are read alike, as the first one's rows decide."""
    wait_if_a_list(name, names, sample, context)
    if (known := context.family.chosen.get(tuple(names))) is not None:
        return known
    columns = choose_columns(name, names, context)
    if columns.chosen_by == "position" and columns.unused:
        columns, is_close = _weighed(columns, rows := sample())
        if not rows:  # a header alone leaves it to the files that follow
            return columns
        if is_close and not context.options.bipartite:
            one, other = (columns.labels[end] for end in columns.used[:2])
            context.notice(columns.doubt(f"columns {one} and {other} are taken for the ends, though others could be"))
            columns = columns._replace(rival=None)
    may_be_a_span = (
        len(columns.unused) > 1 and names[columns.source].casefold() == "from" and not context.options.source
    )
    if may_be_a_span and {common_form(column(sample(), end)) for end in columns.used[:2]} == {"time"}:
        rival = columns._replace(rival=(columns.unused[0], columns.unused[1]))
        context.notice(rival.doubt("the columns from and to are the ends, though they hold times"))
    context.family.chosen[tuple(names)] = columns
    return columns


def likeness(one: list[str], other: list[str]) -> float:
    """Ends share ids, and their ids are of one form."""
    return sharing(one, other) + (common_form(one) == common_form(other))


def _weighed(columns: Columns, rows: Sample) -> tuple[Columns, bool]:
    """The best pair, and whether that is in doubt. Only all the rows can show that the first two share no id."""
    free, first, names = sorted([*columns.used[:2], *columns.unused]), (columns.source, columns.target), columns.labels
    values = {at: column(rows, at) for at in free[:_MOST_COLUMNS]}
    against = {at: _against(names[at], values[at]) for at in values}
    shared = {pair: sharing(values[pair[0]], values[pair[1]]) for pair in combinations(values, 2)}
    is_pair = {pair: are_a_pair(names[pair[0]], names[pair[1]]) for pair in shared}
    points = {
        (one, other): likeness(values[one], values[other])
        + 4 * is_pair[one, other]
        + _FIRST_TWO * ((one, other) == first)
        - (against[one] + against[other]) * (shared[one, other] < 1 or "time" in map(form, values[one][:1]))
        for one, other in shared
    }

    def is_plausible(pair: tuple[int, int]) -> bool:
        """In place of the first two, which may well be two kinds of vertex. Triples have their relation between."""
        if not any(against[at] for at in first if at not in pair) or is_pair[first]:
            return False
        is_in_place = (pair[0] != first[0] or pair[1] == free[2]) and max(against[at] for at in pair) < 3
        return is_pair[pair] or (shared[pair] >= 2.2 and not shared[first] and is_in_place and len(rows) > 3)

    best = ranked({pair: points[pair] for pair in points if pair == first or is_plausible(pair)})[0]
    rival = first if best != first else ranked({p: points[p] + 9 * bool(shared[p]) for p in points if p != best})[0]
    is_close = points[best] - points[rival] < CLOSE
    if best != first:
        is_close = is_close or not is_pair[best]
    elif sum(counts_rows(values[at]) for at in first) == 1:  # in a path, both ends count the rows
        is_close = len(rows) >= (5 if shared[rival] else 20)
    else:
        is_close = is_close and 0 < shared[first] < 1 < shared[rival] and any(against[at] for at in first)
    is_close |= best == first and [common_form(values[at]) == "time" for at in first] == [True, False]
    unused = tuple(at for at in free if at not in best)
    return Columns(names, *best, columns.weight, unused, "position" if best == first else "evidence", rival), is_close


def counts_rows(values: list[str]) -> bool:
    return len(values) > 2 and are_row_numbers(values)


def _against(name: str, values: list[str]) -> float:
    """The signs that a column holds something other than vertices: an attribute, a relation, or the rows' own ids."""
    distinct, kind = len(set(values)), common_form(values)
    if is_attribute(name) or 2 * values.count("") > len(values):
        return 5
    is_own_id = counts_rows(values) or (distinct == len(values) and not stem(name) and not name.isdigit())
    is_relation = kind != "whole" and 0 < 3 * distinct <= len(values) + 1
    return 3 if is_own_id or kind in ("fraction", "time") else 2.5 * is_relation
