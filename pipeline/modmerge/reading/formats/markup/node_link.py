"""Node-link JSON, as NetworkX, D3, graphology and Cytoscape write it. The document is held in memory whole."""

import json
from collections.abc import Iterator
from typing import Any

from modmerge.reading.base import LIFT, Batch, Context
from modmerge.reading.formats.markup.characters import pieces
from modmerge.reading.formats.markup.collector import Collector
from modmerge.reading.opening.content import Content
from modmerge.runtime.errors import InputError
from modmerge.runtime.memory.budget import choose_budget, size_text

_MEMORY_A_CHARACTER = 16
_BATCH = 1 << 16
Item = dict[str, Any]


class _Number(str):
    """As it is spelled."""


def read(content: Content, context: Context, how: dict[str, Any]) -> Iterator[Batch]:
    found, options = Collector(content.name, context, how, unit="item"), context.options
    nodes, links, directed = _parts(_document(content, context, how), content.name)
    # D3's older files give no ids, and their links count the nodes from 0.
    key: str | None = next((key for key in ("id", "key") if nodes and key in nodes[0]), None)
    if key is None and links and not isinstance(links[0].get("source"), _Number):
        key = "name"
    for number, node in enumerate(nodes):
        label = next(
            (node[name] for name in ("label", "name") if name != key and isinstance(node.get(name), str)), None
        )
        found.vertex(number + 1, str(number) if key is None else _spelled(node.get(key)), label)
    wanted = None if options.unweighted else options.weight or "weight"
    for number, link in enumerate(links, 1):
        ends = (_spelled(link.get(name, link.get(other))) for name, other in (("source", "from"), ("target", "to")))
        weight = _spelled(link.get(wanted)) if wanted else None
        named = (wanted, weight) if wanted and weight is not None else None
        found.edge(number, next(ends), next(ends), named, directed and link.get("undirected") is not True)
        for name in link.keys() - {"source", "target", "from", "to", "key", "id", wanted} if number < 100 else ():
            if isinstance(link[name], _Number):
                found.other_attribute(name)
        if number % _BATCH == 0:
            yield from found.batches()
    yield from found.finish()


def _document(content: Content, context: Context, how: dict[str, Any]) -> Any:
    most = choose_budget(context.options.memory, context.options.threads).database_bytes // _MEMORY_A_CHARACTER
    parts, size = [], 0
    for piece in pieces(content, context, how, "utf-8"):
        parts.append(piece)
        if (size := size + len(piece)) > most and context.options.limits:
            raise InputError(
                f"{content.name}: JSON is read whole, and with this --memory the limit is {size_text(most)}{LIFT}; "
                "JSON Lines has none, and jq -c '(.links // .edges)[]' writes that"
            )
    try:
        return json.loads("".join(parts), parse_int=_Number, parse_float=_Number, parse_constant=lambda text: None)
    except RecursionError:
        raise InputError(f"{content.name}: the JSON is nested too deeply") from None
    except json.JSONDecodeError as error:
        raise InputError(
            f"{content.name}, line {error.lineno}: the JSON is cut short or not valid ({error.msg})"
        ) from None


def _parts(document: Any, name: str) -> tuple[list[Item], list[Item], bool]:
    """The nodes, the links, and whether those have directions, as they do unless the document denies it."""
    for holder in (document, *(document.get(key) for key in ("elements", "graph") if isinstance(document, dict))):
        if isinstance(holder, dict) and isinstance(links := holder.get("links", holder.get("edges")), list):
            nodes = holder.get("nodes", [])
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
