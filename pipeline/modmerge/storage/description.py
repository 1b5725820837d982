"""Put the record of how an input was read into words."""

from typing import Any

_DELIMITER_NAMES = {",": "comma", "\t": "tab", ";": "semicolon", "|": "pipe", " ": "space", "\x01": "Ctrl-A"}


def describe(record: dict[str, Any]) -> str:
    """One line that says how an input was read."""
    form = record["format"]
    if delimiter := record.get("delimiter"):
        form = f"{_DELIMITER_NAMES.get(delimiter, repr(delimiter))}-separated text"
        form = f"matrix in {form}" if record["format"] == "matrix" else form
    if "community" in record:
        form = f"community {record['community']}"
    details = [record.get("compression"), record.get("encoding") if record.get("encoding") != "utf-8" else None]
    details += [f"{key} {record[key] or 'none'}" for key in ("member", "sheet", "quote") if key in record]
    details += [f"escape {record['escape']}"] if record.get("escape") else []
    parts = [form, *filter(None, details), f"{record['rows']:,} row{'' if record['rows'] == 1 else 's'}"]
    if "vertex" in record:
        masses = f", their weights from column {record['vertex_weight']}" if "vertex_weight" in record else ""
        return f"{record['path']}: {', '.join(parts)}, vertices from column {record['vertex']}{masses}"
    if record["source"] is not None:
        parts.append(f"columns {record['source']} and {record['target']}")
    if record["weight"] is None:
        parts.append("no weights")
    elif record["source"] is not None:
        parts.append(f"weights from column {record['weight']}")
    else:
        parts.append("with weights" if record["weight"] == "weight" else f"weights from {record['weight']}")
    return f"{record['path']}: {', '.join(parts)}"
