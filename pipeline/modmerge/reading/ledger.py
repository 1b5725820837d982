"""The bookkeeping of several inputs, whichever engine reads them."""

from dataclasses import replace
from typing import Any

from modmerge.reading.base import Context, Doubt
from modmerge.runtime.errors import InputError


class Ledger:
    def __init__(self, context: Context, records: list[dict[str, Any]]) -> None:
        self._context, self.records = context, records
        self._said: set[str] = set()
        self._first_with_weights: dict[bool, str] = {}

    def enter(self, name: str) -> tuple[Context, dict[str, Any]]:
        """The context for one input, and its new record."""

        def notice(text: str) -> None:
            # Readers leave the file's name out of a notice, so that equal ones can be told.
            if text not in self._said:
                self._said.add(text)
                self._context.notice(text.about(name) if isinstance(text, Doubt) else f"{name}: {text}")

        self.records.append({"path": name, "format": None, "source": None, "target": None, "weight": None, "rows": 0})
        return replace(self._context, notice=notice), self.records[-1]

    def met_edges(self, name: str, weighted: bool) -> None:
        first = self._first_with_weights
        first.setdefault(weighted, name)
        if len(first) == 2:
            raise InputError(
                f"{first[True]} has weights and {first[False]} has none; "
                "give --unweighted to ignore them, or --weight to name their column"
            )
