"""Put the data and the page's files into one HTML document."""

import base64
import hashlib
import json
from importlib.resources import files
from string import Template
from typing import Any

# These know nothing of the page's data.
_DRAWING = ("numbers", "format", "dom", "scales", "axes", "plots", "pie", "layout", "zoom")
_SECTIONS = {
    "index": ("common", "summary", "charts", "dendrogram", "graph", "table", "inside", "search", "main"),
    "sweep": ("sweep",),
}


def document(data: dict[str, Any], page: str = "index") -> bytes:
    names = [*(f"drawing/{name}" for name in _DRAWING), *(f"sections/{name}" for name in _SECTIONS[page])]
    script = "\n".join(['"use strict";', *(_text(f"page/{name}.js") for name in names)])
    style = _text("page/style.css")
    # With no "<" in it, no id can end the element that holds the data, or open a comment there.
    payload = json.dumps(data, ensure_ascii=False, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")
    policy = (
        f"default-src 'none'; script-src {_digest(script)}; style-src {_digest(style)}; "
        "base-uri 'none'; form-action 'none'"
    )
    html = Template(_text(f"page/{page}.html")).substitute(policy=policy, style=style, data=payload, script=script)
    return html.encode(errors="replace")  # a file's name need not be UTF-8


def _text(name: str) -> str:
    return files("modmerge.using.report").joinpath(name).read_text(encoding="utf-8")


def _digest(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
