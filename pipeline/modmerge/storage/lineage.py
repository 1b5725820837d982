"""The previous result of a job, whose community ids it hands on."""

from dataclasses import dataclass
from pathlib import Path

from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Option
from modmerge.runtime.urls import Url, is_url
from modmerge.storage.destination import Destination
from modmerge.storage.folders import is_intact
from modmerge.storage.manifest import Manifest
from modmerge.storage.manifest.facts import History
from modmerge.storage.opening import open_result
from modmerge.storage.result import StoredResult, same_run

_MEMBERSHIP, CHANGES = "membership.parquet", "changes.parquet"
_PREVIOUS = Option("previous")


@dataclass(frozen=True)
class Lineage:
    """A line of results whose communities share their ids. `last` is None for the first of them."""

    last: StoredResult | None
    # Whether the job is to make `last` itself again, with the communities and the changes that it has.
    is_repair: bool = False
    # If the graph is `last`'s with a change. Its vertices then have the columns `community`, which is that in `last`
    # or -1, and `changed`.
    change: History | None = None

    @property
    def run_id(self) -> str | None:
        return None if self.last is None else self.last.manifest.run_id

    @property
    def first_unused_id(self) -> int:
        return 0 if self.last is None else self.last.manifest.result.first_unused_id


def find_lineage(previous: str | None, destination: Destination) -> Lineage | None:
    if previous is None:
        return None
    if same_place(previous, destination.place):
        if (old := destination.existing()) is None:
            return Lineage(None)  # so that a nightly job needs no special first night
        if old.kind == "result":
            # It is about to be replaced, so only what holds the ids must be sound.
            return _if_sound(destination.tables(old, (_MEMBERSHIP, CHANGES)), [_MEMBERSHIP], destination.name)
    try:
        last = open_result(previous)
    except InputError as error:
        raise InputError(_PREVIOUS, ": ", error.message) from None
    # A table in parts holds no ids, and may be more than this machine should read.
    return _if_sound(
        last, [name for name in last.manifest.files if name not in last.manifest.parts], previous.partition("?")[0]
    )


def for_repair(lineage: Lineage | None, old: Manifest, force: bool) -> Lineage | None:
    """The lineage of a job that makes the result `old` again, from the same graph and options."""
    if lineage is None or lineage.last is None or lineage.run_id != old.run_id:
        return lineage
    if is_intact(lineage.last.path, old, [CHANGES]):
        return Lineage(lineage.last, is_repair=True)
    if not force:
        raise InputError(
            _PREVIOUS,
            f": {CHANGES} is damaged, and the result that it told of is gone; restore it from a backup, or give ",
            Option("force", True),
            " to keep the ids and list every community as continued",
        )
    return lineage


def _if_sound(last: StoredResult, names: list[str], name: str) -> Lineage:
    with same_run(last):
        if not is_intact(last.path, last.manifest, names):
            raise InputError(
                _PREVIOUS,
                f": {name} is damaged, so its ids cannot be trusted; `modmerge verify` says where. Mend it "
                "or restore it from a backup, or leave ",
                _PREVIOUS,
                " out to start a new line of ids",
            )
    return Lineage(last)


def follows(manifest: Manifest, lineage: Lineage | None) -> bool:
    """Whether this result was made from that previous one, or is itself the previous one and was made in a line."""
    previous = manifest.result.previous
    if lineage is None or previous is None:
        return lineage is None and previous is None
    return lineage.run_id in (previous.run_id, manifest.run_id)


def same_place(name: str, place: Path | Url) -> bool:
    """Whether a path or a URL names this place. One key on two servers is two places."""
    if not is_url(name):
        return Path(name).resolve() == place
    return isinstance(place, Url) and (url := Url.parse(name)).path == place.path and url.endpoint == place.endpoint
