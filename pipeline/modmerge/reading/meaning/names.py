"""What the names of two columns say: that they are the ends of an edge, or that they hold two kinds of thing."""

import re
from collections.abc import Sequence

_ROLES = {
    **dict.fromkeys(("source", "src", "from", "start", "origin"), 0),
    **dict.fromkeys(("target", "tgt", "dst", "dest", "destination", "to", "end"), 1),
}
# These tell the ends only in names that are otherwise the same.
_SIDES = (("l", "r"), ("left", "right"), ("a", "b"), ("1", "2"), ("0", "1"), ("x", "y"))
_ID_WORDS = ("id", "uid", "uuid", "guid", "key", "idx", "index", "no", "number")
_VERTEX_WORDS = (*_ID_WORDS, "node", "vertex", "name", "address", "addr", "ip", "account", "user", "gene", "protein")
_KINDS = re.compile(
    r"(user|customer|client|member|person|author|actor|student|patient|player|item|product|movie|film|book|song|track"
    r"|artist|paper|article|document|tag|term|word|group|event|order|basket|session|device|merchant|store|course|drug"
    r"|disease|gene|company|page|repo)s?"
)
# A name with one of these is a part that any vertex may play.
_PARTS = re.compile(
    r"friend|follow|parent|child|send|recei|recip|calle|paye|buyer|seller|cit(ing|ed)|manager|boss|other|neighbo|partner"
    r"|contact|refer|relat|prev|next|first|second|head|tail|subject|object|repl|mention|winner|loser|home|away|dup"
)


def words(name: str) -> list[str]:
    """`~startNodeID2` is start, node, id, 2."""
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|[0-9]+", name[:100])]


def likely_ends(names: Sequence[str], sure: bool = False) -> tuple[int, int] | None:
    """Two names such as `source_id` and `target_id`. If `sure`, none that could be ids themselves, as `node1` could."""
    if len(names) > 1000:
        return None
    seen: dict[tuple[object, ...], list[int | None]] = {}
    for column, name in enumerate(names):
        parts = words(name)
        for at, word in enumerate(parts):
            rest = (*parts[:at], *parts[at + 1 :])
            if not (rest[-1] in _VERTEX_WORDS if rest else word not in ("start", "end", "origin") and not sure):
                continue
            fits: list[tuple[object, int]] = [(None, _ROLES[word])] if word in _ROLES else []
            fits += [(pair, pair.index(word)) for pair in _SIDES[: 2 if sure else None] if word in pair and rest]
            for kind, end in fits:
                seen.setdefault((kind, *rest), [None, None])[end] = column
    pairs = [(key, (ends[0], ends[1])) for key, ends in seen.items() if ends[0] is not None and ends[1] is not None]
    pairs.sort(key=lambda pair: (max(pair[1]) > 1, pair[0][-1] not in _ID_WORDS))
    return pairs[0][1] if pairs else None


def are_alike(one: str, other: str) -> bool:
    """As `airport1` and `airport2` are."""
    stems = [[word for word in words(name) if not word.isdigit() and len(word) > 1] for name in (one, other)]
    return one != other and stems[0] == stems[1] and not (one + other).isdigit()


def are_two_kinds(one: str, other: str) -> bool:
    """As `user_id` and `item_id` are, and `user_id` and `friend_id` are not."""
    names = words(one), words(other)
    stems = ["".join(word for word in name if word not in _ID_WORDS and not word.isdigit()) for name in names]
    if any(word in _ROLES for name in names for word in name) or any(map(_PARTS.search, stems)):
        return False
    if min(map(len, stems)) < 3 or stems[0] in stems[1] or stems[1] in stems[0] or likely_ends([one, other]):
        return False
    return all(name[-1] in _ID_WORDS or _KINDS.fullmatch(stem) for name, stem in zip(names, stems, strict=True))


def id_space(name: str) -> str | None:
    """Of Neo4j's `:START_ID(User)`."""
    found = re.fullmatch(r"\w*:(?:START_|END_)?ID\(([^\x1f]+)\)", name.strip(), re.IGNORECASE)
    return found[1] if found else None


def are_column_names(names: Sequence[str], example: str) -> bool:
    """Whether two words that never occur as ids are plainly names, unlike the id that is the `example`."""
    stems = ["".join(word for word in words(name) if word not in _ID_WORDS and not word.isdigit()) for name in names]
    known = [stem in _ROLES or stem in _VERTEX_WORDS or _KINDS.fullmatch(stem) or _PARTS.match(stem) for stem in stems]
    is_like_id = any(stem and example.lower().startswith(stem) for stem in stems if len(stem) > 1)
    return (
        not is_like_id
        and len(names) == 2
        and (all(known) or list(names) == ["u", "v"] or all(words(name)[:1] == ["id"] for name in names))
    )
