"""A change is applied once. These know it when it comes again."""

from pathlib import Path

from modmerge.jobs.guides import Guide
from modmerge.jobs.running import Outcome, Run
from modmerge.jobs.status import OF_ANY_UPDATE, other_options
from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Message, Option, joined
from modmerge.runtime.urls import is_url
from modmerge.staging.graph_source import digest_of
from modmerge.staging.updating.change import Change
from modmerge.storage.manifest import Manifest
from modmerge.storage.manifest.facts import ChangeDigests

AGAIN = Message("to apply it once more on purpose, give it a ", Option("tag"), " of its own")


def place_of(name: str) -> str:
    """Where a file lies. A pipe has no place, since its name varies."""
    if Path(name).is_file():
        return str(Path(name).resolve())
    return name.partition("?")[0] if is_url(name) else ""


def parts_of(change: Change, digests: ChangeDigests) -> dict[str, Message]:
    """By a short digest, each file that has rows, and all the rows of either kind. None may come twice."""
    of_kind = {"add": digests.add, "remove": digests.remove}
    files = [record for record in change.records if record["rows"] and "vertex" not in record]
    parts: list[tuple[str, str | None, Message]] = [
        (record["change"], record["digest"], Message(f"the rows of {record['path']}"))
        for record in files
        if record["digest"] and of_kind[record["change"]]
    ]
    parts += [(kind, digest, Message("these rows of ", Option(kind))) for kind, digest in of_kind.items() if digest]
    if digests.tag is not None:  # a file that has grown since it came under this tag still has the rows that it had
        parts += [
            (record["change"], place, Message(f"rows of {record['path']} under this tag"))
            for record in files
            if (place := place_of(record["path"]))
        ]
    return {digest_of([kind, digest, digests.tag])[:16]: text for kind, digest, text in parts}


def is_latest(change: ChangeDigests, manifest: Manifest) -> bool:
    """Whether this was the result's last change. Equal rows from another file may be another night's, unless tagged."""
    last = manifest.graph.history
    if last is None or last.tag != change.tag:
        return False
    if (last.add, last.remove, last.vertices) != (change.add, change.remove, change.vertices):
        return False
    if last.files is None:  # no more was recorded
        return True
    has_rows = bool(change.add or change.remove)
    return last.rows == change.rows and (change.tag is not None or not has_rows or last.files == change.files)


def retried(manifest: Manifest, name: str, has_rows: bool, run: Run) -> Outcome | None:
    """End an update that repeats the result's last change. None if there is something to do, and no harm in it."""
    others = [each for each in other_options(manifest, run.job.problem, []) if each not in OF_ANY_UPDATE]
    if _has_other_pins(manifest, run):
        others.append("pin")
    if not has_rows and (others or run.job.force or manifest.result.update is None):
        return None
    if others:
        named = joined(", ", map(Option, others))
        raise InputError(f"{name} already holds this change. For ", named, " alone, leave the change out; ", AGAIN)
    if not run.destination.is_whole(manifest):
        raise InputError(f"{name} already holds this change, but is damaged; restore it, or run on the whole graph")
    if has_rows:
        for_force = Message("for a full search by ", Option("force", True), ", leave the change out")
        run.workspace.reporter.notice(
            Message(f"{name} already holds this change; ", for_force if run.job.force else AGAIN)
        )
    return run.keep(manifest)


def _has_other_pins(manifest: Manifest, run: Run) -> bool:
    pins, stored = run.job.problem.pin, manifest.result.pin
    if pins is None or pins.is_inherited:
        return False
    return stored is None or Guide.read("pin", run).digest != stored.digest
