"""What the names of columns say: that they are the ends of an edge, or are not, or hold two kinds of thing."""

import re
from collections.abc import Sequence

_ROLES = {
    **dict.fromkeys(("source", "src", "from", "start", "origin"), 0),
    **dict.fromkeys(("target", "tgt", "dst", "dest", "destination", "to", "end"), 1),
}
# These tell the ends only in names that are otherwise the same.
_SIDES = (("l", "r"), ("left", "right"), ("a", "b"), ("1", "2"), ("0", "1"), ("x", "y"))
_TRIPLES = (("subject", "object"), ("head", "tail"), ("subj", "obj"))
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
# What is said of an edge, in a column beside its ends.
_ATTRIBUTES = re.compile(
    r"(date)?time(stamp)?|ts|date|day|month|year|at|type|kind|label|rel(ation(ship)?)?|predicate|interaction|edge|link"
    r"|row|line|notes?|comments?|weight|score|count|amount|value|strength|duration|distance"
)


def words(name: str) -> list[str]:
    """`~startNodeID2` is start, node, id, 2."""
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|[0-9]+", name[:100])]


def stem(name: str) -> str:
    """`user_id_2` is user."""
    return "".join(word for word in words(name) if word not in _ID_WORDS and not word.isdigit())


def is_attribute(name: str) -> bool:
    return any(map(_ATTRIBUTES.fullmatch, [word for word in words(name) if word not in _ID_WORDS][-1:]))


def likely_ends(names: Sequence[str], sure: bool = False) -> tuple[int, int] | None:
    """Two names such as `source_id` and `target_id`. If `sure`, none that could be ids themselves, as `node1` could."""
    if len(names) > 1000:
        return None
    stems = list(map(stem, names))
    for one, other in _TRIPLES:
        if {one, other} <= {*stems} and any(text.startswith(("pred", "rel")) for text in stems):
            return stems.index(one), stems.index(other)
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
    return one != other and stems[0] == stems[1] and not (one + other).isdigit() and "id" not in (one, other)


def are_two_kinds(one: str, other: str) -> bool:
    """As `user_id` and `item_id` are, and `user_id` and `friend_id` are not."""
    names, stems = (words(one), words(other)), (stem(one), stem(other))
    if any(word in _ROLES for name in names for word in name) or any(map(_PARTS.search, stems)):
        return False
    if min(map(len, stems)) < 3 or stems[0] in stems[1] or stems[1] in stems[0] or likely_ends([one, other]):
        return False
    return all(name[-1] in _ID_WORDS or _KINDS.fullmatch(text) for name, text in zip(names, stems, strict=True))


def id_space(name: str) -> str | None:
    """Of Neo4j's `:START_ID(User)`."""
    found = re.fullmatch(r"\w*:(?:START_|END_)?ID\(([^\x1f]+)\)", name.strip(), re.IGNORECASE)
    return found[1] if found else None


def are_a_pair(one: str, other: str) -> bool:
    """Whether two names are such as people give to the ends of an edge."""
    stems = stem(one), stem(other)
    rests = [[word for word in words(name) if word not in _ROLES] for name in (one, other)]
    known = (text in _ROLES or text in _VERTEX_WORDS or _KINDS.fullmatch(text) or _PARTS.match(text) for text in stems)
    return (
        all(known)
        or (one.lower(), other.lower()) in (*_SIDES[:3], ("u", "v"), ("i", "j"), ("s", "o"))
        or (are_alike(one, other) and len(stems[0]) > 2)
        or (words(one)[:1] == words(other)[:1] == ["id"] and "id" not in (one.lower(), other.lower()))
        or (rests[0] == rests[1] != words(one) and not is_attribute(one))
    )
