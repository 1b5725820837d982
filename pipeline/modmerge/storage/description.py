"""Put what a manifest records into words."""

from modmerge.spec.objectives import MODULARITY, Objective
from modmerge.storage.manifest.facts import InputRecord

_DELIMITER_NAMES = {",": "comma", "\t": "tab", ";": "semicolon", "|": "pipe", " ": "space", "\x01": "Ctrl-A"}


def quality_name(objective: Objective) -> str:
    """What an objective's quality is called in a sentence."""
    return "modularity" if objective is MODULARITY else objective.title


def describe_form(record: InputRecord) -> str:
    """An input's format and size, without its path or any name from within it."""
    text = f"{_form(record)}, {_rows(record)}"
    return f"{text} of vertices" if "vertex" in record else text


def describe(record: InputRecord) -> str:
    """One line that says how an input was read."""
    parts = [_form(record), *_details(record), _rows(record), *_columns(record)]
    return f"{record['path']}: {', '.join(parts)}"


def _form(record: InputRecord) -> str:
    if "community" in record:
        return f"community {record['community']}"
    if delimiter := record.get("delimiter"):
        form = f"{_DELIMITER_NAMES.get(delimiter, repr(delimiter))}-separated text"
        return f"matrix in {form}" if record["format"] == "matrix" else form
    return record["format"]


def _details(record: InputRecord) -> list[str]:
    """What is unusual about a file."""
    details = [record.get("compression")]
    if record.get("encoding") != "utf-8":
        details.append(record.get("encoding"))
    details += [f"{key} {record.get(key) or 'none'}" for key in ("member", "sheet", "quote") if key in record]
    if escape := record.get("escape"):
        details.append(f"escape {escape}")
    return [detail for detail in details if detail]


def _rows(record: InputRecord) -> str:
    return f"{record['rows']:,} row{'' if record['rows'] == 1 else 's'}"


def _columns(record: InputRecord) -> list[str]:
    if "vertex" in record:
        parts = [f"vertices from column {record['vertex']}"]
        if "vertex_weight" in record:
            parts.append(f"their weights from column {record['vertex_weight']}")
        return parts
    if "link" in record:
        ids = f"ids from column {record['link']}" if record["link"] else "ids by row"
        if "vectors" not in record:
            return [ids, *(f"linked by {column}" for column in record.get("by", ()))]
        return [f"vectors from column {record['vectors']}", ids] if record["vectors"] else ["a vector in each"]
    weight = record["weight"]
    if record["source"] is not None:
        ends = f"columns {record['source']} and {record['target']}"
        return [ends, "no weights" if weight is None else f"weights from column {weight}"]
    if weight is None:
        return ["no weights"]
    return ["with weights" if weight == "weight" else f"weights from {weight}"]
