"""Whether the ids of a change are spelled as the result's are."""

from collections.abc import Iterator

import pyarrow as pa
import pyarrow.compute as pc

from modmerge.reading.meaning.spelling import ODD_TEXT, composed, oddly_spelled, plain_number, plain_text
from modmerge.reading.meaning.values import shown
from modmerge.reading.questions import Question, answer
from modmerge.runtime.batches.arrays import mask_of, text_column
from modmerge.runtime.errors import InputError
from modmerge.spec.input_options import InputOptions
from modmerge.staging.updating.origin import id_spaces, origin_of, spelling_of
from modmerge.staging.updating.retyping import has_text
from modmerge.storage.graph import DECLARED, VERTICES, Graph
from modmerge.storage.parquet import read_batches

_MOST_ODD = 10_000


def check_fit(parent: Graph, added: Graph, name: str, options: InputOptions) -> Iterator[Question]:
    spaces = id_spaces(origin_of(parent.manifest))
    if (spelling := spelling_of(parent) if spaces else None) and spelling.has_spaces:
        for ids in _ids(added):
            for bare in ids.filter(pc.invert(pc.match_substring(ids, ":")))[:1].to_pylist():
                raise InputError(
                    f"--add: the id {shown(bare)} has no space, and those of {name} are spelled as in {min(spaces)}:1; "
                    "spell it so, or give the header that declares the spaces"
                )
    elif len(spaces) > 1 and not has_text(parent) and added.edges:
        text = f"the ids of {name} do not show their space. Is each added id in one space only, in all the rows?"
        mend = "run afresh on the whole graph"
        yield Question("unique-ids", text, (answer("it is", assume="unique-ids"),), mend=mend)
    if parent.manifest["options"].get("query") and _lists_only_strangers(parent, added):
        text = f"--vertices: none of its ids is in {name}, whose query does not apply to that list. Is that meant?"
        meant = answer("it lists only new vertices", assume="partial-list")
        yield Question("partial-list", text, (meant,), mend="spell them as the query does")
    if has_text(added) and (pair := _look_alike(parent, added, options)):
        text = f"--add: {shown(pair[0])} is not in {name}, and {shown(pair[1])} is. Is it a new vertex?"
        yield Question("new-ids", text, (answer("it is", assume="new-ids"),), mend="spell it as it is there")


def _ids(graph: Graph) -> Iterator[pa.Array]:
    return (batch[0].cast(pa.string()) for batch in read_batches(graph.folder / VERTICES, ["vertex"]))


def _lists_only_strangers(parent: Graph, added: Graph) -> bool:
    path = added.folder / DECLARED
    listed = next(read_batches(path), None) if path.exists() else None
    return listed is not None and not any(pc.any(pc.is_in(ids, value_set=listed[0])).as_py() for ids in _ids(parent))


def _look_alike(parent: Graph, added: Graph, options: InputOptions) -> tuple[str, str] | None:
    """A new id that is an odd spelling of one in the result, and that one."""
    plain: dict[str, str] = {}
    for ids in (ids for ids in _ids(added) if len(plain) < _MOST_ODD):
        # Our own CSV puts this mark before what a spreadsheet would run.
        plain |= {text: text[1:] for text in ids.filter(pc.starts_with(ids, "'")).to_pylist()}
        if options.numeric_ids is None:
            plain |= {text: plain_number(text) for text in ids.filter(mask_of(oddly_spelled(ids))).to_pylist()}
        if options.assumes("plain-text") is None:
            is_odd = pc.or_(pc.match_substring_regex(ids, ODD_TEXT), pc.not_equal(ids, composed(ids)))
            plain |= {text: plain_text(text) for text in ids.filter(is_odd).to_pylist()}
    if not plain:
        return None
    wanted = text_column([*plain, *plain.values()])
    known = {text for ids in _ids(parent) for text in ids.filter(pc.is_in(ids, value_set=wanted)).to_pylist()}
    return next(((odd, other) for odd, other in plain.items() if other in known and odd not in known), None)
