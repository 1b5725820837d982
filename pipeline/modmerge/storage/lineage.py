"""The result that `--previous` names."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from modmerge.runtime.errors import InputError
from modmerge.runtime.options import Options
from modmerge.runtime.urls import is_url
from modmerge.storage.destination import Destination
from modmerge.storage.manifest import next_community
from modmerge.storage.result import StoredResult, open_result


@dataclass(frozen=True)
class Lineage:
    """A line of results whose communities share their ids. `last` is None for the first of them."""

    last: StoredResult | None

    @property
    def run_id(self) -> str | None:
        return None if self.last is None else str(self.last.manifest["run_id"])

    @property
    def next_community(self) -> int:
        return 0 if self.last is None else next_community(self.last.manifest)


def find_lineage(options: Options, destination: Destination) -> Lineage | None:
    if options.previous is None:
        return None
    if _same_place(options.previous, destination.name) and destination.existing() is None:
        return Lineage(None)  # so that a nightly job needs no special first night
    try:
        return Lineage(open_result(options.previous))
    except InputError as error:
        raise InputError(f"--previous: {error}") from None


def follows(manifest: dict[str, Any], lineage: Lineage | None) -> bool:
    """Whether this result was made from that previous one, or is itself the previous one and was made in a line."""
    if lineage is None or "previous" not in manifest:
        return lineage is None and "previous" not in manifest
    return lineage.run_id in (manifest["previous"]["run_id"], manifest["run_id"])


def _same_place(one: str, other: str) -> bool:
    if is_url(one) or is_url(other):
        return one.partition("?")[0].rstrip("/") == other.partition("?")[0].rstrip("/")
    return Path(one).resolve() == Path(other).resolve()
