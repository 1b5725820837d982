"""Where a result goes, and the work folder in which it is built.

RESULT.modmerge-work/lock      held while a run lasts
                     draft/    the new result, until it is swapped with the old one
                     retired/  the old result, where the two cannot be swapped in one step
                     arriving/ the new result, while its files move into a folder that cannot be renamed
                     shared/   what the executors of a distributed run write and read
                     graph/, staging/, merges.log and scratch files, unless the user names another place for them
"""

import errno
import hashlib
import os
from collections.abc import Collection, Iterator
from contextlib import AbstractContextManager, ExitStack, chdir, contextmanager, nullcontext, suppress
from itertools import product
from pathlib import Path
from typing import Protocol

from modmerge.runtime import system
from modmerge.runtime.errors import BAD_PATH, BusyError, InputError
from modmerge.runtime.memory.scratch import remove_leftovers
from modmerge.runtime.messages import Option
from modmerge.runtime.part_names import part_name
from modmerge.runtime.urls import Url
from modmerge.storage.cluster.shared_folder import MountedFolder, SharedFolder
from modmerge.storage.durability import sync
from modmerge.storage.folders import clear, is_intact, is_vacant, link_or_copy, move_in, remove_if_empty
from modmerge.storage.manifest import MANIFEST, Manifest, is_ours, read_manifest
from modmerge.storage.manifest.facts import InParts
from modmerge.storage.parts import files_of
from modmerge.storage.result import StoredResult

WORK_SUFFIX = ".modmerge-work"

Location = str | os.PathLike[str]


class Destination(Protocol):
    name: str
    place: Path | Url  # which, unlike the name, is resolved and has a URL's options
    work: Path  # for the stages' own files
    draft: Path  # for the new tables and manifest

    def shared(self) -> SharedFolder:
        """A place beside the result for the files of executors, from which parts can join it."""

    def clear_shared(self) -> None:
        """Remove that place, be it this run's or an earlier one's."""

    def held(self) -> AbstractContextManager[None]:
        """Keep other runs out, and repair what a killed one left."""

    def existing(self) -> Manifest | None:
        """The manifest of what is there now. Refuses a place that holds something else."""

    def is_whole(self, manifest: Manifest) -> bool:
        """Whether the tables that are there now are those of this manifest."""

    def tables(self, manifest: Manifest, names: Collection[str]) -> StoredResult:
        """What is there now, as a local folder that holds at least these tables, be they sound or not."""

    def check_writable(self) -> None:
        """Refuse now what `publish` would be refused."""

    def publish(self, manifest: Manifest, in_parts: InParts) -> Manifest:
        """Put the sealed draft and these shared parts in the result's place, and give its manifest as published."""


class LocalDestination:
    def __init__(self, output: str | os.PathLike[str], work_dir: Path | None) -> None:
        self.name = os.fspath(output)
        self.path = Path(output).resolve()
        self.place: Path | Url = self.path
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{self.name} is a file; ", Option("output"), " names a folder")
        if self.path.is_dir() and system.files.is_mount(self.path):
            raise InputError(f"{self.name} is a mount point, which cannot be renamed; name a folder inside it")
        # Drafts stay beside the result, since a rename cannot leave its file system.
        self._beside = self.path.with_name(self.path.name + WORK_SUFFIX)
        self.draft, self._retired = self._beside / "draft", self._beside / "retired"
        self._arriving = self._beside / "arriving"
        self.work = self._beside if work_dir is None else work_folder(work_dir, self.path.name, str(self.path))
        if self.work.is_relative_to(self.path):
            raise InputError(Option("work_dir"), f" {work_dir} is inside the result, which is replaced as a whole")

    def shared(self) -> MountedFolder:
        return MountedFolder(self._beside / "shared")

    def clear_shared(self) -> None:
        self.shared().remove()

    @contextmanager
    def held(self) -> Iterator[None]:
        self.existing()
        with locked(self._beside, self.name):
            try:
                make_folder(self.work, Option("work_dir"))
                remove_leftovers(self.work)
                self._tidy()
                yield
            finally:
                with suppress(BusyError):
                    self._tidy()
                remove_if_empty(self.work)

    def existing(self) -> Manifest | None:
        if is_vacant(self.path):
            return None
        if not (self.path / MANIFEST).exists():
            raise InputError(f"{self.name} is not empty and is not a modmerge result; name another ", Option("output"))
        try:
            return read_manifest(self.path)
        except InputError as error:
            raise InputError(
                error.message, "; it is left as it is: move it away, or name another ", Option("output")
            ) from None

    def is_whole(self, manifest: Manifest) -> bool:
        return is_intact(self.path, manifest)

    def tables(self, manifest: Manifest, names: Collection[str]) -> StoredResult:
        return StoredResult(self.path, manifest)

    def check_writable(self) -> None:
        if self.path.is_dir() and not system.files.can_write(self.path):
            raise InputError(
                f"{self.name} is read-only, so it is left as it is; allow writing, or name another ", Option("output")
            )

    def publish(self, manifest: Manifest, in_parts: InParts) -> Manifest:
        standing_in_it = self.path.is_dir() and self.path.samefile(os.curdir)
        for name, parts in in_parts.items():
            (self.draft / name).mkdir()
            for number, part in enumerate(parts):
                link_or_copy(self.shared().path / part.name, self.draft / name / part_name(number))
            sync(self.draft / name)
        system.files.inherit_access(self.path, self.draft)
        for name in (MANIFEST, *manifest.files):
            for old, new in product(files_of(self.path / name)[:1], files_of(self.draft / name)):
                system.files.inherit_access(old, new)
        sync(self.draft)
        with chdir(self.path.parent) if standing_in_it else nullcontext():  # and back into the new one
            if self.existing() is None:
                system.files.replace(self.draft, self.path)
            elif not system.files.exchange(self.draft, self.path):
                self._swap_in_steps()
        sync(self.path.parent)
        with suppress(BusyError):  # a reader has the old result open, which a later run then removes
            self._tidy()
        return manifest

    def _swap_in_steps(self) -> None:
        try:
            system.files.replace(self.path, self._retired)
        except OSError as error:
            if error.errno != errno.EXDEV:  # overlayfs cannot rename a folder that came with the image
                raise
            system.files.replace(self.draft, self._arriving)
        else:
            system.files.replace(self.draft, self.path)

    def _tidy(self) -> None:
        if is_ours(self._arriving) and is_ours(self.path):
            move_in(self._arriving, self.path)
        clear(self._arriving)
        if is_ours(self._retired) and is_vacant(self.path):
            system.files.replace(self._retired, self.path)
        # Files go only to a result: in an empty folder they would bar the next run.
        if is_ours(self.path):
            clear(self._retired, heir=self.path)
            clear(self.draft, heir=self.path)
        else:
            clear(self.draft)


def work_folder(work_dir: Path, name: str, where: str) -> Path:
    """One folder for each result, so that several runs can share the place that the user names."""
    return work_dir.resolve() / f"{name[:80]}-{hashlib.sha256(os.fsencode(where)).hexdigest()[:12]}{WORK_SUFFIX}"


def make_folder(folder: Path, option: Option, private: bool = True) -> None:
    """A work folder holds the graph, so it is its owner's alone."""
    try:
        if private:
            system.files.make_private(folder)
        else:
            folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        if error.errno not in BAD_PATH:
            raise
        raise InputError(f"cannot make the folder {error.filename}: {error.strerror}; name another ", option) from None


@contextmanager
def locked(folder: Path, result: str) -> Iterator[None]:
    """Hold a lock that the system lets go of when this process dies."""
    with ExitStack() as holding:
        while True:
            make_folder(folder, Option("output"))
            try:
                holding.enter_context(system.files.locked(folder / "lock"))
                break
            except BlockingIOError:
                raise BusyError(f"another run is writing {result}; it holds {folder / 'lock'}") from None
            except FileNotFoundError:
                pass  # the last holder removed it just now
        try:
            yield
        finally:
            holding.close()
            remove_if_empty(folder)
