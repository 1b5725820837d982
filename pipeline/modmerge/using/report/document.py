"""Put the data, the page's files and D3 into one HTML document."""

import base64
import hashlib
import json
from importlib.resources import files
from string import Template
from typing import Any

_SCRIPTS = ("common", "summary", "charts", "dendrogram", "graph", "table", "main")


def document(data: dict[str, Any]) -> bytes:
    library = f"/*\n{_text('vendor/d3-LICENSE.txt')}*/\n{_text('vendor/d3-7.9.0.min.js')}"
    script = "\n".join(_text(f"page/{name}.js") for name in _SCRIPTS)
    style = _text("page/style.css")
    # With no "<" in it, no id can end the element that holds the data, or open a comment there.
    payload = json.dumps(data, ensure_ascii=False, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")
    policy = (
        f"default-src 'none'; script-src {_digest(library)} {_digest(script)}; style-src {_digest(style)}; "
        "base-uri 'none'; form-action 'none'"
    )
    page = Template(_text("page/index.html"))
    html = page.substitute(policy=policy, style=style, data=payload, library=library, script=script)
    return html.encode(errors="replace")  # a file's name need not be UTF-8


def _text(name: str) -> str:
    return files("modmerge.using.report").joinpath(name).read_text(encoding="utf-8")


def _digest(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
