"""Node-link JSON, as NetworkX, D3, graphology, Cytoscape and VOSviewer write it. It is held in memory whole."""

import json
from collections.abc import Iterator
from typing import Any

from modmerge.reading.base import LIFT, Batch, Context, Limits
from modmerge.reading.formats.markup.collector import Collector
from modmerge.reading.opening.content import Content
from modmerge.reading.text.decoding import utf8_pieces
from modmerge.runtime.errors import InputError
from modmerge.runtime.memory.budget import size_text
from modmerge.runtime.messages import Option
from modmerge.storage.manifest.facts import InputRecord

_MEMORY_A_CHARACTER = 16
_BATCH = 1 << 16
_ENDS = ("source", "from", "source_id"), ("target", "to", "target_id")
Item = dict[str, Any]


class _Number(str):
    """As it is spelled."""


def read(content: Content, context: Context, record: InputRecord) -> Iterator[Batch]:
    found = Collector(content.name, context, record, unit="item")
    nodes, links, directed = _parts(_document(content, context, record), content.name)
    # D3's older files give no ids, and their links count the nodes from 0.
    key: str | None = next((key for key in ("id", "key") if nodes and key in nodes[0]), None)
    if key is None and links and not isinstance(links[0].get("source"), _Number):
        key = "name"
    ids = [str(number) if key is None else _spelled(node.get(key)) for number, node in enumerate(nodes)]
    for number, (node, vertex) in enumerate(zip(nodes, ids, strict=True), 1):
        labels = (node[name] for name in ("label", "name") if name != key and isinstance(node.get(name), str))
        found.vertex(number, vertex, next(labels, None))
    by_place = _by_place(ids, [_end(link, keys) for link in links for keys in _ENDS], context)
    is_vosviewer = bool(links) and "source_id" in links[0] and not any("weight" in link for link in links)
    wanted = (
        None if context.source.unweighted else context.layout.attribute or ("strength" if is_vosviewer else "weight")
    )
    directed = directed and not is_vosviewer
    for number, link in enumerate(links, 1):
        texts = [_spelled(_end(link, keys)) for keys in _ENDS]
        source, target = (by_place.get(text or "", text) for text in texts)
        weight = _spelled(link.get(wanted)) if wanted else None
        named = (wanted, weight) if wanted and weight is not None else None
        found.edge(number, source, target, named, directed and link.get("undirected") is not True)
        for name in link.keys() - {*_ENDS[0], *_ENDS[1], "key", "id", wanted} if number < 100 else ():
            if isinstance(link[name], _Number):
                found.other_attribute(name)
        if number % _BATCH == 0:
            yield from found.batches()
    yield from found.finish()


def _end(link: Item, keys: tuple[str, str, str]) -> Any:
    return link.get(keys[0], link.get(keys[1], link.get(keys[2])))


def _by_place(ids: list[str | None], ends: list[Any], context: Context) -> dict[str, str | None]:
    """The id for each place in the list of nodes, if the links give places: all are such, and not all are ids."""
    places = {str(place): vertex for place, vertex in enumerate(ids)}
    if (is_so := context.layout.link_positions) is None:
        is_so = all(isinstance(end, _Number) and end in places for end in ends) and not set(ids).issuperset(ends)
        if is_so:
            context.notice("the links give the places of their nodes in the list, and not their ids")
    return places if is_so else {}


def _document(content: Content, context: Context, record: InputRecord) -> Any:
    most = context.budget.database_bytes // _MEMORY_A_CHARACTER
    parts, size = [], 0
    for piece, _ in utf8_pieces(content, context, record):
        parts.append(piece.decode())
        if (size := size + len(piece)) > most and context.limits == Limits():
            raise InputError(
                f"{content.name}: JSON is read whole, and with this ",
                Option("memory"),
                f" the limit is {size_text(most)}",
                LIFT,
                "; JSON Lines has none, and jq -c '(.links // .edges)[]' writes that",
            )
    try:
        return json.loads("".join(parts), parse_int=_Number, parse_float=_Number, parse_constant=lambda text: None)
    except RecursionError:
        raise InputError(f"{content.name}: the JSON is nested too deeply") from None
    except json.JSONDecodeError as error:
        raise InputError(
            f"{content.name}, line {error.lineno}: the JSON is cut short or not valid "
            f"({error.msg}: column {error.colno}); mend it there, or export the file again"
        ) from None


def _parts(document: Any, name: str) -> tuple[list[Item], list[Item], bool]:
    """The nodes, the links, and whether those have directions, as they do unless the document denies it."""
    for holder in (
        document,
        *(document.get(key) for key in ("elements", "graph", "network") if isinstance(document, dict)),
    ):
        if isinstance(holder, dict) and isinstance(links := holder.get("links", holder.get("edges")), list):
            nodes = holder.get("nodes", holder.get("items", []))
            if isinstance(nodes, list) and all(isinstance(item, dict) for item in (*nodes, *links)):
                settings = holder.get("options")
                kind = settings.get("type") if isinstance(settings, dict) else None
                directed = holder.get("directed", document.get("directed")) is not False and kind != "undirected"
                return list(map(_flat, nodes)), list(map(_flat, links)), directed
    raise InputError(f"{name}: node-link JSON has a list of objects named links or edges, and perhaps one named nodes")


def _flat(item: Item) -> Item:
    inner = item.get("data", item.get("attributes"))
    return inner | item if isinstance(inner, dict) else item


def _spelled(value: Any) -> str | None:
    """A list is a tuple of NetworkX's, and an object is a node that D3 has put in the place of its id."""
    if isinstance(value, dict):
        value = value.get("id", value.get("index"))
    if isinstance(value, list):
        return "(" + ", ".join(part if isinstance(part, _Number) else repr(part) for part in value) + ")"
    return None if value is None else str(value).encode(errors="backslashreplace").decode()
