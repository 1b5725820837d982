"""A change is applied once. These know it when it comes again."""

from pathlib import Path
from typing import Any

from modmerge.jobs.job import Hold, Outcome, clear_work
from modmerge.jobs.planning import differences_from
from modmerge.jobs.updating.request import inherits_pins
from modmerge.runtime.errors import InputError
from modmerge.runtime.urls import is_url
from modmerge.runtime.workspace import Workspace
from modmerge.staging.graph_source import digest_of
from modmerge.staging.updating.change import Change
from modmerge.storage.manifest import history_of

AGAIN = "to apply it once more on purpose, give it a --tag of its own"
# An update differs in these from the run before it, and asks nothing new by that.
OF_ANY_UPDATE = {"--start", "--dendrogram", "--refine", "--pin", "--id-column", "--label-column"}

Digests = dict[str, str | None]


def place_of(name: str) -> str:
    """Of a file, and not of a pipe, whose name varies."""
    return str(Path(name).resolve()) if Path(name).is_file() else name.partition("?")[0] if is_url(name) else ""


def parts_of(change: Change, digests: Digests) -> dict[str, str]:
    """By a short digest, each file that has rows, and all the rows of either kind. None may come twice."""
    parts = [
        (record["change"], record["digest"], f"the rows of {record['path']}")
        for record in change.told("inputs")
        if record["digest"] and record["rows"] and "vertex" not in record and digests[record["change"]]
    ]
    parts += [(kind, digests[kind], f"these rows of --{kind}") for kind in ("add", "remove") if digests[kind]]
    # A file that has grown since it came under this tag still has the rows that it had.
    parts += [
        (record["change"], place_of(record["path"]), f"rows of {record['path']} under this tag")
        for record in (change.told("inputs") if digests["tag"] is not None else ())
        if record["rows"] and "vertex" not in record and place_of(record["path"])
    ]
    return {digest_of([kind, digest, digests["tag"]])[:16]: text for kind, digest, text in parts}


def is_latest(digests: Digests, files: str | None, manifest: dict[str, Any]) -> bool:
    """Equal rows from another file may be another night's, unless a tag says which they are.

    Releases before 0.3.0 recorded neither `rows` nor `files`.
    """
    if not (last := history_of(manifest)):
        return False
    has_rows = bool(digests["add"] or digests["remove"])
    is_same_file = digests["tag"] is not None or not has_rows or last.get("files", files) == files
    return is_same_file and all(last.get(key, value) == value for key, value in digests.items())


def retried(manifest: dict[str, Any], name: str, has_rows: bool, hold: Hold, workspace: Workspace) -> Outcome | None:
    """For a result whose last change was this one. None if there is something to do, and no harm in it."""
    options = workspace.options
    others = [each for each in differences_from(manifest, options, {}) if each not in OF_ANY_UPDATE]
    others += ["--pin"] * _has_other_pins(manifest, workspace)
    if not has_rows and (others or options.force or "update" not in manifest):
        return None
    if others:
        raise InputError(
            f"{name} already holds this change. For {', '.join(others)} alone, leave the change out; {AGAIN}"
        )
    if not hold.destination.is_whole(manifest):
        raise InputError(f"{name} already holds this change, but is damaged; restore it, or run on the whole graph")
    if has_rows:
        advice = "for a full search by --force, leave the change out" if options.force else AGAIN
        workspace.reporter.notice(f"{name} already holds this change; {advice}")
    clear_work(workspace)
    return Outcome(manifest, up_to_date=True)


def _has_other_pins(manifest: dict[str, Any], workspace: Workspace) -> bool:
    if workspace.options.pin is None or inherits_pins(workspace.options):
        return False
    from modmerge.jobs.methods.guides import Guide  # which loads LLVM

    with workspace.scratch() as scratch:
        return bool(Guide.read("pin", workspace, scratch).digest != manifest.get("pin", {}).get("digest"))
