"""The words of the option `assume`, which answer the questions that are too rare for an option of their own."""

from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Option

# These are about a label file, and never change the graph.
LABEL_WORDS = ("label-header", "left-ids", "minus-one-group", "na-group")
LABEL_DELIMITERS = {"label-commas": ",", "label-semicolons": ";", "label-tabs": "tab", "label-spaces": "space"}
# With `no-` before it, each of these says the opposite.
TWO_WAY = (
    *("decimal-comma", "hash-ids", "link-positions", "one-header", "plain-text", "repeated-headers", "row-names"),
    *("title", "totals", "vertex-tables", *LABEL_WORDS),
)
# Most of these accept input that looks faulty. If it is, only repairing it helps.
ONE_WAY = (
    "absent-pairs",
    "all-files",
    "empty-ends",
    "exact-ids",
    "extra-fields",
    "guessed-types",
    "missing-marks",
    "new-ids",
    "other-sections",
    "partial-list",
    "unique-ids",
    "whole-pairs",
)
WORDS = (*TWO_WAY, *(f"no-{word}" for word in TWO_WAY), *ONE_WAY, *LABEL_DELIMITERS)


def assumptions(*given: object) -> str | None:
    """Give one spelling for words in lists or with commas between them. A later word replaces its opposite."""
    texts: list[object] = []
    for item in filter(None, given):
        texts += item if isinstance(item, list | tuple) else [item]
    words = [word.strip() for text in texts for word in str(text).split(",") if word.strip()]
    for word in words:
        if word not in WORDS:
            raise InputError(
                Option("assume"),
                f" must be one of {', '.join(TWO_WAY)}, perhaps behind no-, "
                f"or {', '.join((*ONE_WAY, *LABEL_DELIMITERS))}; not {word!r}",
            )
    return ",".join(sorted({word.removeprefix("no-"): word for word in words}.values())) or None


def of_the_graph(words: str | None) -> str | None:
    """Leave out the words about a label file."""
    of_labels = {*LABEL_WORDS, *LABEL_DELIMITERS}
    return ",".join(word for word in (words or "").split(",") if word.removeprefix("no-") not in of_labels) or None
