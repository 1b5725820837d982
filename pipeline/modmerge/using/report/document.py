"""Put the data and the page's files into one HTML document."""

import base64
import hashlib
import json
from importlib.resources import files
from string import Template
from typing import Any, Literal

# Who asked for the page, and so how it spells its advice.
Caller = Literal["shell", "python"]

# The scripts share one scope, and only the last runs anything. Each folder builds on those before it.
_FOLDERS = ("drawing", "model", "panels", "places")


def as_json(data: object) -> str:
    """With no "<" in it, no id can end the element that holds the data, or open a comment there."""
    return json.dumps(data, ensure_ascii=False, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")


def document(data: dict[str, Any]) -> bytes:
    page = files("modmerge.using.report") / "page"
    scripts = [file for folder in _FOLDERS for file in sorted((page / folder).iterdir(), key=lambda file: file.name)]
    script = "\n".join(['"use strict";', *(file.read_text("utf-8") for file in (*scripts, page / "main.js"))])
    style = (page / "style.css").read_text("utf-8")
    policy = (
        f"default-src 'none'; script-src {_digest(script)}; style-src {_digest(style)}; "
        "base-uri 'none'; form-action 'none'"
    )
    template = Template((page / "index.html").read_text("utf-8"))
    html = template.substitute(policy=policy, style=style, data=as_json(data), script=script)
    return html.encode(errors="replace")  # a file's name need not be UTF-8


def _digest(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
