"""Whether the ids of a change are spelled as the result's are."""

from collections.abc import Iterator

import pyarrow as pa
import pyarrow.compute as pc

from modmerge.reading.meaning.spelling import ODD_TEXT, composed, oddly_spelled, plain_number, plain_text
from modmerge.reading.meaning.values import shown
from modmerge.reading.questions import Question, answer
from modmerge.runtime.batches.arrays import mask_of, text_column
from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Message, Option, Text
from modmerge.spec.job import Job
from modmerge.staging.updating.origin import id_spaces, origin_of, spelling_of
from modmerge.storage.graph import DECLARED, VERTICES, Graph, StagedGraph
from modmerge.storage.parquet import read_batches

_MOST_ODD = 10_000


def check_fit(parent: StagedGraph, added: Graph, name: str, job: Job) -> Iterator[Question]:
    """Refuse added ids that cannot be the result's, and give the questions about those that may be misspelled."""
    spaces = id_spaces(origin_of(parent.facts))
    spelling = spelling_of(parent) if spaces else None
    text: Text
    if spelling and spelling.has_spaces:
        for ids in _ids(added):
            bare = ids.filter(pc.invert(pc.match_substring(ids, ":")))
            if len(bare):
                raise InputError(
                    Option("add"),
                    f": the id {shown(bare[0].as_py())} has no space, and those of {name} are spelled as in "
                    f"{min(spaces)}:1; spell it so, or give the header that declares the spaces",
                )
    elif len(spaces) > 1 and not parent.has_text_ids and added.edges:
        text = f"the ids of {name} do not show their space. Is each added id in one space only, in all the rows?"
        yield Question(
            "unique-ids", text, (answer("it is", assume="unique-ids"),), remedy="run afresh on the whole graph"
        )
    if parent.facts.options.query and _lists_only_strangers(parent, added):
        text = Message(
            Option("vertices"),
            f": none of its ids is in {name}, whose query does not apply to that list. Is that meant?",
        )
        meant = answer("it lists only new vertices", assume="partial-list")
        yield Question("partial-list", text, (meant,), remedy="spell them as the query does")
    if added.has_text_ids and (pair := _look_alike(parent, added, job)):
        text = Message(
            Option("add"), f": {shown(pair[0])} is not in {name}, and {shown(pair[1])} is. Is it a new vertex?"
        )
        yield Question("new-ids", text, (answer("it is", assume="new-ids"),), remedy="spell it as it is there")


def _ids(graph: Graph) -> Iterator[pa.Array]:
    return (batch[0].cast(pa.string()) for batch in read_batches(graph.folder / VERTICES, ["vertex"]))


def _lists_only_strangers(parent: Graph, added: Graph) -> bool:
    path = added.folder / DECLARED
    listed = next(read_batches(path), None) if path.exists() else None
    return listed is not None and not any(pc.any(pc.is_in(ids, value_set=listed[0])).as_py() for ids in _ids(parent))


def _look_alike(parent: Graph, added: Graph, job: Job) -> tuple[str, str] | None:
    """A new id that is an odd spelling of one in the result, and that one."""
    plain: dict[str, str] = {}
    for ids in _ids(added):
        if len(plain) >= _MOST_ODD:
            break
        # Our own CSV puts this mark before what a spreadsheet would run.
        plain |= {text: text[1:] for text in ids.filter(pc.starts_with(ids, "'")).to_pylist()}
        if job.input.numeric_ids is None:
            plain |= {text: plain_number(text) for text in ids.filter(mask_of(oddly_spelled(ids))).to_pylist()}
        if job.input.assumes("plain-text") is None:
            is_odd = pc.or_(pc.match_substring_regex(ids, ODD_TEXT), pc.not_equal(ids, composed(ids)))
            plain |= {text: plain_text(text) for text in ids.filter(is_odd).to_pylist()}
    if not plain:
        return None
    wanted = text_column([*plain, *plain.values()])
    known = {text for ids in _ids(parent) for text in ids.filter(pc.is_in(ids, value_set=wanted)).to_pylist()}
    return next(((odd, other) for odd, other in plain.items() if other in known and odd not in known), None)
