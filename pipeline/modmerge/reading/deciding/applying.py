"""An option that no input has a use for is refused, since its user expects another file. A redundant one is not."""

from collections.abc import Callable, Sequence

from modmerge.reading.deciding.inquiry import Inquiry
from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Option
from modmerge.spec.source import Layout

WITH_ATTRIBUTES = ("gml", "graphml", "gexf", "node-link", "networkx", "tuples")
_BINARY = ("parquet", "arrow", "xlsx", "numpy", "delta", "iceberg", "duckdb", "spark", "python")
_WITH_NAMES = ("parquet", "arrow", "jsonl", "delta", "iceberg", "duckdb", "spark")


def check_options(layouts: Sequence[Layout], inquiry: Inquiry) -> None:
    options = inquiry.options

    def has_columns(layout: Layout) -> bool:
        return layout.columns is not None

    uses: dict[str, Callable[[Layout], bool]] = {
        "member": lambda layout: layout.member is not None,
        "sheet": lambda layout: layout.format in ("xlsx", "pajek"),
        "delimiter": lambda layout: layout.format in ("text", "networkx", "adjlist", "sif") and not layout.listing,
        "quote": lambda layout: layout.format == "text" and not layout.listing,
        "escape": lambda layout: layout.format == "text" and not layout.listing,
        "encoding": lambda layout: layout.format not in _BINARY or options.has_label_file or _is_utf8(options.encoding),
        "header": lambda layout: layout.grid is not None or options.header == (layout.format in _WITH_NAMES),
        "source": lambda layout: has_columns(layout) or _is_its_own(layout, options.source, "source", "1"),
        "target": lambda layout: has_columns(layout) or _is_its_own(layout, options.target, "target", "2"),
        "weight": lambda layout: (
            has_columns(layout) or layout.attribute is not None or _is_its_own(layout, options.weight, "weight", "3")
        ),
        "source_kind": has_columns,
    }
    for option, applies in uses.items():
        if (value := getattr(options, option)) is not None and not any(map(applies, layouts)):
            form = "matrix" if layouts[0].matrix else layouts[0].format
            raise InputError(
                f"{layouts[0].path} has the format {form}, to which ",
                Option(option, value),
                " does not apply; leave that out, or check that this is the right input",
            )


def _is_utf8(encoding: str | None) -> bool:
    return (encoding or "").lower().replace("-", "").replace("_", "") == "utf8"


def _is_its_own(layout: Layout, value: str | None, *spellings: str) -> bool:
    """Whether it only says what a graph format says itself."""
    return layout.listing is None and (value or "").casefold() in spellings
