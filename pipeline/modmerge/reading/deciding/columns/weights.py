"""Which column or attribute is the weight, where none is named just `weight`."""

from collections.abc import Sequence
from typing import NoReturn

from modmerge.reading.deciding.columns.ends import Pair, ends_answer
from modmerge.reading.deciding.contents import may_be_weights, name_of
from modmerge.reading.deciding.inquiry import Inquiry
from modmerge.reading.deciding.names import is_identifier, is_measure, is_time, is_weight
from modmerge.reading.deciding.sample import Sample, shared_ids
from modmerge.reading.meaning.columns import as_option, labels_of, listed
from modmerge.reading.questions import Answer, answer, ask

_MOST_ANSWERS = 6


def find_weight(sample: Sample, ends: Pair, unused: list[int], ends_are_named: bool, inquiry: Inquiry) -> int | None:
    if not _may_have_weights(inquiry):
        return None
    labels, numbers = labels_of(sample.names), [at for at in unused if may_be_weights(sample, at)]
    named = [at for at in numbers if is_weight(labels[at])]
    # A column that calls itself the weight is one whatever it holds, so that a bad value is refused.
    named = named or [at for at in unused if "weight" in labels[at].casefold() and not numbers]
    if len(named) == 1 and len(numbers) <= 1 and not inquiry.changing:  # whose weights have the name that they had
        return named[0]
    # Of several, their names may show that none is meant so, as with a latitude and a longitude.
    if not numbers or (len(numbers) > 1 and all(name_of(sample, at) and not is_measure(labels[at]) for at in numbers)):
        return None
    if len(numbers) == 1 and not inquiry.changing and _changes_nothing(sample, ends, numbers[0]):
        return None
    numbers.sort(key=lambda at: (not is_weight(labels[at]), not is_measure(labels[at])))
    answers = [_none(inquiry)]
    answers += [answer(f"it is column {listed([labels[at]])}", weight=as_option(labels, at)) for at in numbers]
    if not ends_are_named and ends != (0, 1):  # so that an answer holds whatever the next file's rows show
        answers = [answer(meaning, **ends_answer(sample, ends).options, **options) for meaning, options in answers]
    elif not ends_are_named and numbers == [2] and shared_ids(sample.column(1), sample.column(2)):
        answers.append(ends_answer(sample, (1, 2), unweighted=True))
    _ask(sample.name, "column", [labels[at] for at in numbers], answers, sample.shown())


def find_weight_attribute(name: str, attributes: Sequence[str], inquiry: Inquiry, may_ask: bool = True) -> str | None:
    """Choose the weight among the attributes of a graph's edges that hold numbers."""
    numbers = [text for text in attributes if not (is_time(text) or is_identifier(text))]
    if not (numbers and _may_have_weights(inquiry)):
        return None
    if len(numbers) == 1 and is_weight(numbers[0]):
        return numbers[0]
    if may_ask and (len(numbers) == 1 or any(map(is_measure, numbers))):
        _ask_of_attributes(name, numbers, inquiry)
    return None


def check_late_attributes(name: str, attributes: Sequence[str], inquiry: Inquiry) -> None:
    """Ask if an attribute past the sample could be the weight of a graph that was read without one."""
    if (late := find_weight_attribute(name, attributes, inquiry)) is not None:
        _ask_of_attributes(name, [late], inquiry)


def _ask_of_attributes(name: str, numbers: Sequence[str], inquiry: Inquiry) -> None:
    answers = [answer(f"it is {listed([text])}", weight=text) for text in numbers]
    _ask(name, "attribute", numbers, [_none(inquiry), *answers], [])


def _may_have_weights(inquiry: Inquiry) -> bool:
    """A change has weights only if the graph has."""
    options, changing = inquiry.options, inquiry.changing
    return not options.unweighted and options.weight is None and (changing is None or changing.is_weighted)


def _changes_nothing(sample: Sample, ends: Pair, at: int) -> bool:
    """All the rows are in the sample, no pair is there twice, and each has the same positive number."""
    pairs, values = {frozenset(row[end] for end in ends) for row in sample.rows}, set(sample.column(at))
    return sample.is_whole and len(pairs) == len(sample.rows) > 1 and values in ({"1"}, {"1.0"})


def _none(inquiry: Inquiry) -> Answer:
    is_removal = inquiry.changing is not None and inquiry.changing.removing
    return answer("the rows to remove have no weights" if is_removal else "the edges have no weights", unweighted=True)


def _ask(name: str, what: str, names: Sequence[str], answers: list[Answer], rows: list[str]) -> NoReturn:
    subject = f"the {what} {listed(names)} holds numbers. Is it" if len(names) == 1 else f"is one of {listed(names)}"
    ask("weight", f"{name}: {subject} the weight?", *answers[:_MOST_ANSWERS], rows=rows)
