"""What the names of columns say: that they are the ends of an edge, its weight, its time, or the kinds of its ends."""

import re
from collections.abc import Sequence

from modmerge.reading.meaning.columns import key_of, usual_ends

# Of the columns in a list of vertices, in order of preference.
ID_NAMES = (":id", "vertex", "id", "node", "name")
LIST_NAMES = (*ID_NAMES, "label", "index")
GROUP_NAMES = ("community", "group", "cluster", "class", "category")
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


_TIMES = re.compile(
    r"(date|unix)?time(stamp|step|set)?s?|ts|t|dt|date|day|week|month|quarter|year|hour|epoch|at|when|created|updated"
    r"|since|onset|terminus|period|season|wave|snapshot|step"
)
_COUNTERS = ("row", "rowid", "line", "seq", "sequence", "serial", "code", "pk", "nr")
# A column with one of these is often meant as the weight, though that is not sure.
_MEASURES = re.compile(
    r"score|amount|sim(ilarity)?|rating|freq(uency)?|prob(ability)?|conf(idence)?|corr(elation)?|dist(ance)?|cost"
    r"|flow|volume|capacity|intensity|total|counts?|cnt|values?|val|strength|w|wt|wgt|n|qty|quantity"
)
_QUALIFIERS = re.compile(
    r"type|kind|class|labels?|category|dataset|set|table|namespace|ns|db|database|system|schema|tenant|source|bank"
    r"|layer|entity"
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
    """Whether two names differ only in numbers or letters, as `airport1` and `airport2` do."""
    stems = [[word for word in words(name) if not word.isdigit() and len(word) > 1] for name in (one, other)]
    return one != other and stems[0] == stems[1] and not (one + other).isdigit() and "id" not in (one, other)


def are_roles(one: str, other: str) -> bool:
    """Whether two names are those of a source and a target, as `start` and `end` are."""
    return (_ROLES.get(one.casefold()), _ROLES.get(other.casefold())) == (0, 1)


def are_two_kinds(one: str, other: str) -> bool:
    """Whether two names tell of two kinds of thing: `user_id` and `item_id`, but not `user_id` and `friend_id`."""
    names, stems = (words(one), words(other)), (stem(one), stem(other))
    if any(word in _ROLES for name in names for word in name) or any(map(_PARTS.search, stems)):
        return False
    if min(map(len, stems)) < 3 or stems[0] in stems[1] or stems[1] in stems[0] or likely_ends([one, other]):
        return False
    return all(name[-1] in _ID_WORDS or _KINDS.fullmatch(text) for name, text in zip(names, stems, strict=True))


def are_a_pair(one: str, other: str) -> bool:
    """Whether two names are such as people give to the ends of an edge."""
    stems = stem(one), stem(other)
    rests = [[word for word in words(name) if word not in _ROLES] for name in (one, other)]
    known = (text in _ROLES or text in _VERTEX_WORDS or _KINDS.fullmatch(text) or _PARTS.match(text) for text in stems)
    return (
        all(known)
        or (one.lower(), other.lower()) in (*_SIDES[:3], ("u", "v"), ("i", "j"), ("s", "o"))
        or (are_alike(one, other) and len(stems[0]) > 2)
        or (words(one)[:1] == words(other)[:1] in (["node"], ["vertex"]) and len(words(one)) == len(words(other)) == 2)
        or (words(one)[:1] == words(other)[:1] == ["id"] and "id" not in (one.lower(), other.lower()))
        or (rests[0] == rests[1] != words(one) and not is_attribute(one))
    )


def has_usual_names(names: Sequence[str]) -> bool:
    # In the first two places, `weight` alone could well be an id.
    return bool(usual_ends(names) or likely_ends(names, sure=True)) or "weight" in map(key_of, names[2:])


def is_weight(name: str) -> bool:
    return "weight" in name.casefold() or key_of(name) in ("value", "count", "strength")


def is_measure(name: str) -> bool:
    return is_weight(name) or any(map(_MEASURES.fullmatch, words(name)))


def is_time(name: str) -> bool:
    return not is_measure(name) and any(map(_TIMES.fullmatch, words(name)))


def is_identifier(name: str) -> bool:
    """Whether a name is that of an id, as `edge_id` is. A `number` may be a count."""
    return any(word in (*_ID_WORDS[:-1], *_COUNTERS) for word in words(name)[-1:]) and not is_measure(name)


def is_part(name: str) -> bool:
    """Whether it is a part that a vertex may play, as `neighbour` and `via` are."""
    return _PARTS.search(stem(name)) is not None or stem(name) in ("via", "cc", "bcc", "node", "vertex")


def is_parent(name: str) -> bool:
    """Whether it points from a row to another row of its table, as `manager_id` does."""
    return re.search(r"parent|manager|boss|supervisor|reportsto|replyto|predecessor", stem(name)) is not None


def is_qualifier(name: str) -> bool:
    return any(map(_QUALIFIERS.fullmatch, words(name)))


def twin_columns(names: Sequence[str], ends: tuple[int, int]) -> list[tuple[int, int, str]]:
    """Pairs whose names differ as those of the ends do, each with the rest of its name.

    Beside `source_id` and `target_id`, that is `source_type` and `target_type`, with `type`.
    """
    one, other = (words(names[end]) for end in ends)
    marks = [[word for word in own if word not in rival] for own, rival in ((one, other), (other, one))]
    sides = [marks] if all(marks) else []
    sides += [[[first], [second]] for first, second in (("source", "target"), ("src", "dst"), ("from", "to"))]
    found = []
    for side in sides:
        rests = [
            {" ".join(_without(words(name), mark)): at for at, name in enumerate(names) if {*mark} < {*words(name)}}
            for mark in side
        ]
        found += [(at, rests[1][rest], rest) for rest, at in rests[0].items() if rests[1].get(rest, at) != at]
    return [twins for twins in dict.fromkeys(found) if not {*twins[:2]} & {*ends}]


def _without(parts: list[str], marks: list[str]) -> list[str]:
    rest = list(parts)
    for mark in set(marks):
        rest.remove(mark)
    return rest


def list_key(name: str) -> str:
    """Give the name of a column in a list of vertices without its case, and any of Neo4j's ids as `:id`."""
    key = name.strip().casefold()
    return ":id" if re.fullmatch(r"\w*:id(\(.*\))?", key) else key
