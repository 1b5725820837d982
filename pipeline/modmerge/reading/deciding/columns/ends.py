"""Which two columns are the ends, where no name says so, and whether others hold ids too."""

from itertools import combinations, pairwise
from typing import NoReturn

from modmerge.reading.deciding.columns.named import Named
from modmerge.reading.deciding.contents import ColumnContent, content_of, holds_clock_times, may_be_weights, name_of
from modmerge.reading.deciding.names import are_a_pair, are_alike, are_roles, are_two_kinds, is_parent, is_part
from modmerge.reading.deciding.sample import Sample, column, common_form, is_number, present, shared_ids
from modmerge.reading.meaning.columns import ROW_INDEX, as_option, labels_of, listed
from modmerge.reading.questions import Answer, answer, ask
from modmerge.runtime.messages import Message, Option, OptionValue, Text

Pair = tuple[int, int]
MOST_COLUMNS = 30
_MOST_ANSWERS = 3
_MANY_IDS = 100
_SURE_COUNTER = 5  # rows
_FAR_WIDER = 20  # times


def find_ends(sample: Sample, named: Named) -> Pair:
    """The first two columns, unless just one other pair is named like ends or shares ids."""
    first, names = (named.source, named.target), sample.names
    if not sample.first:
        return first
    if tree := _row_and_parent(sample, named):
        return tree
    is_named = are_two_kinds(*(names[at] for at in first)) or _are_named_ends(sample, first)
    if is_named and not any(are_roles(names[first[1]], names[at]) for at in named.free):
        return first
    index = [at for at, name in enumerate(names) if ROW_INDEX.fullmatch(name) and at != named.weight]
    # In `target,weight,date` a column is lacking, and the next one has moved up.
    has_rest = bool(named.free) or (named.weight is not None and named.weight < max(first) and not named.by_option)
    if not (has_rest or index):
        return first
    content = {at: content_of(sample, at) for at in sorted([*first, *named.free])[:MOST_COLUMNS]}
    is_odd = any(content[at].is_never_ids for at in first)
    content |= {
        at: _content_of_index(sample, at) for at in index if is_odd or common_form(sample.column(at)) != "integer"
    }
    others = [pair for pair in combinations(sorted(content), 2) if pair != first]
    others = [pair for pair in others if not any(content[at].is_never_ids for at in pair)]
    are_named = [pair for pair in others if _are_named_ends(sample, pair)]
    if len(are_named) == 1 and not all(content[at].is_like_ids for at in first):
        return are_named[0]
    # In `name,bus0,bus1`, the second column is an end by either reading.
    if shifted := [pair for pair in are_named if pair[0] == first[1]]:
        if len(shifted) == 1 and _names_its_row(sample, first[0]):
            return shifted[0]
        ask_of_ends(sample, [first, *shifted], "two later columns are named like ends")
    like_ids = [at for at in content if content[at].is_like_ids]
    sharing = [pair for pair in others if _share_ids(sample, pair)]
    if shared_ids(*map(sample.deep_column, first)) and not is_odd:
        counters = [at for at in first if content[at] is ColumnContent.COUNTER]
        rivals = [pair for pair in others if len(counters) == 1 and not {*counters} & {*pair}]
        rivals = [pair for pair in rivals if shared_ids(*map(sample.deep_column, pair))]
        if rivals and (len(sample.rows) >= _SURE_COUNTER or name_of(sample, counters[0])):
            ask_of_ends(sample, [first, *rivals], "one of the first two columns counts the rows")
        return first
    sure = [pair for pair in sharing if not _has_one_counter(pair, content)]
    if len(sure) == 1 and _is_sure(sample, sure[0], like_ids):
        return sure[0]
    rivals = [
        *are_named,
        *sharing,
        *(pair for pair in others if {*pair} <= {*like_ids} and not _has_weights(sample, pair)),
    ]
    if is_odd and not rivals:
        rivals = others
    if rivals or (is_odd and has_rest):
        cause = next(
            (f"{_label(sample, at)} holds {content[at].value}" for at in first if content[at].is_never_ids), ""
        )
        ask_of_ends(sample, [first, *rivals], cause or "the first two columns share no id")
    return first


def are_numbered_apart(sample: Sample, ends: Pair) -> bool:
    """Whether one column numbers a few things from 0 or 1, and the other far more, as groups and their members."""
    if not all(text.isascii() and text.isdigit() for end in ends for text in column(sample.first, end)):
        return False
    numbers = [[int(text) for text in sample.deep_column(end) if text.isdecimal() and len(text) < 19] for end in ends]
    few, many = sorted(numbers, key=lambda values: max(values, default=0))
    if len(distinct := set(few)) < 3 or max(few) > 2 * len(distinct) or max(many) < _FAR_WIDER * max(few):
        return False
    # The top of any graph that is sorted by one end has few ids there.
    return sum(one != other for one, other in pairwise(few)) > 2 * len(distinct)


def check_span(sample: Sample, named: Named) -> None:
    """`from` and `to` may be when an edge began and ended."""
    ends = named.source, named.target
    is_named_so = len(named.free) > 1 and sample.names[named.source].casefold() == "from" and not named.by_option
    if is_named_so and all(common_form(sample.column(end)) == "time" for end in ends):
        ask_of_ends(sample, [ends, (named.free[0], named.free[1])], "the columns from and to hold times")


def check_further_ids(sample: Sample, ends: Pair, unused: list[int], by_name: bool) -> None:
    """A table of nearest neighbours has an edge in each of several columns."""
    ids = {text for end in ends for text in sample.deep_column(end)}
    further = [at for at in unused[:MOST_COLUMNS] if _holds_ids(sample, at, ends, ids, by_name)]
    numbers = [at for at in unused if may_be_weights(sample, at)]
    if not further:
        return
    is_unnamed_number = further == numbers and len(numbers) == 1 and not name_of(sample, further[0])
    if is_unnamed_number and len(set(sample.deep_column(further[0]))) < _MANY_IDS:
        return  # small weights meet small ids, and whether it is the weight is a question of its own
    labels = labels_of(sample.names)
    index = [at for at, name in enumerate(sample.names) if ROW_INDEX.fullmatch(name)]
    rivals = [(ends[0], further[0]), (ends[1], further[0]), *((at, ends[0]) for at in index[:1])]
    ask_of_ends(
        sample,
        [ends, *rivals],
        f"the same ids are in {listed([labels[at] for at in (*ends, *further)])}",
        Message("make a row of each edge, as ", Option("query"), " can with UNPIVOT, or melt in pandas"),
    )


def ask_of_ends(sample: Sample, pairs: list[Pair], cause: str, remedy: Text = "") -> NoReturn:
    ask(
        "ends",
        f"{sample.name}: {cause}. Which two columns are the ends of the edges?",
        *(ends_answer(sample, pair) for pair in list(dict.fromkeys(pairs))[:_MOST_ANSWERS]),
        rows=sample.shown(),
        remedy=remedy or "name two others so",
    )


def ends_answer(sample: Sample, pair: Pair, **more: OptionValue) -> Answer:
    source, target = (as_option(labels_of(sample.names), at) for at in pair)
    meaning = f"the ends are {_label(sample, pair[0])} and {_label(sample, pair[1])}"
    return answer(meaning, source=source, target=target, **more)


def _label(sample: Sample, at: int) -> str:
    return f"column {listed([labels_of(sample.names)[at]])}"


def _content_of_index(sample: Sample, at: int) -> ColumnContent:
    """Its values all differ whether it holds ids or not."""
    content = content_of(sample, at)
    return (
        ColumnContent.TEXT
        if content is ColumnContent.COUNTER and common_form(sample.column(at)) != "integer"
        else content
    )


def _are_named_ends(sample: Sample, pair: Pair) -> bool:
    """`name` and `friend_id` are no pair if only one of them holds numbers."""
    one, other = (sample.names[at] for at in pair)
    if not are_a_pair(one, other):
        return False
    is_mixed = len({common_form(column(sample.first, at)) == "integer" for at in pair}) > 1
    return not is_mixed or are_alike(one, other) or are_roles(one, other) or are_two_kinds(one, other)


def _row_and_parent(sample: Sample, named: Named) -> Pair | None:
    """In `id,name,manager_id`, each row is a vertex and points to another."""
    key, others = named.source, [named.target, *named.free][:MOST_COLUMNS]
    parents = [at for at in others if is_parent(sample.names[at])]
    if not (parents and named.free) or any("child" in sample.names[at].casefold() for at in others):
        return None
    ids = sample.deep_column(key)
    trees = [(key, at) for at in parents if len(set(ids)) == len(ids) and shared_ids(ids, sample.deep_column(at))]
    rivals = [pair for pair in combinations(others, 2) if _are_named_ends(sample, pair)]
    if trees and len(trees + rivals) > 1:
        ask_of_ends(sample, trees + rivals, "a row points to a parent, and other columns are named like ends too")
    return trees[0] if trees else None


def _names_its_row(sample: Sample, at: int) -> bool:
    values = sample.deep_column(at)
    return name_of(sample, at).casefold() in ("name", "id") and len(set(values)) == len(values)


def _share_ids(sample: Sample, pair: Pair) -> bool:
    """Two attributes of one kind, such as two flags, have few values, which are often equal in a row."""
    one, other = map(sample.deep_column, pair)
    if common_form(one) == common_form(other) == "integer" and not _have_one_range(one, other):
        return False
    loops = sum(a == b for a, b in zip(one, other, strict=True))
    return bool(shared_ids(one, other)) and len({*present(one), *present(other)}) > 2 and 3 * loops < len(one)


def _has_one_counter(pair: Pair, content: dict[int, ColumnContent]) -> bool:
    """The numbers of the rows meet any small ids. In a path, both ends count the rows."""
    return [content[at] for at in pair].count(ColumnContent.COUNTER) == 1


def _is_sure(sample: Sample, pair: Pair, like_ids: list[int]) -> bool:
    """Numbers meet by chance, so they are the ends only if no other column could be one."""
    if common_form(sample.column(pair[0])) != "integer":
        return True
    return all(at in pair or holds_clock_times(sample, at) for at in like_ids)


def _has_weights(sample: Sample, pair: Pair) -> bool:
    """As in `user,film,rating`: a later column of numbers is the matter of another question."""
    return pair[1] > 1 and is_number(sample.column(pair[1])[0]) and not holds_clock_times(sample, 0)


def _have_one_range(one: list[str], other: list[str]) -> bool:
    tops = [
        max((float(text) for text in values if text.isascii() and text.isdigit()), default=0) for values in (one, other)
    ]
    return 0 < max(tops) <= 3 * min(tops)


def _holds_ids(sample: Sample, at: int, ends: Pair, ids: set[str], by_name: bool) -> bool:
    values, name, content = sample.deep_column(at), name_of(sample, at), content_of(sample, at)
    if content in (
        ColumnContent.TIME,
        ColumnContent.FRACTION,
        ColumnContent.ATTRIBUTE,
        ColumnContent.COUNTER,
    ) or not present(values):
        return False
    if any(values == sample.deep_column(end) for end in ends):
        return False
    is_named_so = bool(name) and (is_part(name) or any(are_alike(name, sample.names[end]) for end in ends))
    distinct, end_values = set(present(values)), sample.deep_column(ends[1])
    known = len(distinct & ids)
    # In a sample of a large graph, a column of ids has about as many known ones as the second end has.
    expected = (
        1.0 if sample.is_whole else len(shared_ids(end_values, sample.deep_column(ends[0]))) / len(set(end_values))
    )
    if common_form(values) != "integer":
        return known > 0 and (is_named_so or (len(distinct) > 1 and 2 * known >= expected * len(distinct)))
    if (by_name and not is_named_so) or common_form(end_values) != "integer":
        return False
    is_varied = is_named_so or 2 * len(distinct) >= len(set(end_values)) > 2
    return is_varied and _have_one_range(values, end_values) and 2 * known >= expected * len(distinct)
