"""Put the record of how an input was read into words."""

from typing import Any

_DELIMITER_NAMES = {",": "comma", "\t": "tab", ";": "semicolon", "|": "pipe", " ": "space", "\x01": "Ctrl-A"}


def describe_form(record: dict[str, Any]) -> str:
    """An input's format and size, without its path or any name from within it."""
    return f"{_form(record)}, {_rows(record)}" + " of vertices" * ("vertex" in record)


def _form(record: dict[str, Any]) -> str:
    if "community" in record:
        return f"community {record['community']}"
    if delimiter := record.get("delimiter"):
        form = f"{_DELIMITER_NAMES.get(delimiter, repr(delimiter))}-separated text"
        return f"matrix in {form}" if record["format"] == "matrix" else form
    return str(record["format"])


def _rows(record: dict[str, Any]) -> str:
    return f"{record['rows']:,} row{'' if record['rows'] == 1 else 's'}"


def describe(record: dict[str, Any]) -> str:
    """One line that says how an input was read."""
    details = [record.get("compression"), record.get("encoding") if record.get("encoding") != "utf-8" else None]
    details += [f"{key} {record[key] or 'none'}" for key in ("member", "sheet", "quote") if key in record]
    details += [f"escape {record['escape']}"] if record.get("escape") else []
    parts = [_form(record), *filter(None, details), _rows(record)]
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
