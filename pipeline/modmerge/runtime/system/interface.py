"""What the rest of modmerge may ask of an operating system."""

import mmap
import os
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import BinaryIO, Protocol


class Files(Protocol):
    def locked(self, path: Path) -> AbstractContextManager[None]:
        """Hold this file, until the block ends or the process dies. BlockingIOError if another process has it.

        InputError if the file system has no locks.
        """

    def sync_file(self, descriptor: int) -> None:
        """Wait until what was written is on the disk itself."""

    def sync(self, path: Path) -> None:
        """The same for a closed file, or for the names in a folder."""

    def start_syncing(self, descriptor: int) -> None:
        """Have the disk start on what is written so far, so that a later `sync` has little to wait for."""

    def exchange(self, one: Path, other: Path) -> bool:
        """Swap two folders in one step. False if the system or the file system cannot."""

    def replace(self, source: Path, target: Path) -> None:
        """Rename, over any file or empty folder. BusyError if another program keeps that from happening."""

    def remove(self, path: Path) -> None:
        """A file that may be absent or read-only. BusyError as above."""

    def remove_unless_held(self, path: Path) -> None:
        """A file that may be absent. Where an open file cannot be removed, such a one stays."""

    def inherit_access(self, old: Path, new: Path) -> None:
        """Give what is to replace `old` its owner and its rights, as far as this user may."""

    def make_private(self, folder: Path) -> None:
        """Make it, or close it, for its owner alone. What is made in it gets the rights that it would get beside it."""

    def is_mount(self, folder: Path) -> bool:
        """Of a resolved path. A bind mount counts."""

    def can_write(self, folder: Path) -> bool: ...

    def own_temporary_folder(self, name: str) -> Path:
        """The same on each call. InputError if another user has made it first."""

    def descriptor_named(self, path: Path) -> int | None:
        """Of `/dev/stdout`, `/dev/fd/3` and links to them."""

    def disk_bytes(self, status: os.stat_result) -> int: ...


class Memory(Protocol):
    def installed(self) -> int:
        """The machine's or the container's, which also bounds the page cache."""

    def data_limit(self) -> int | None:
        """That of `ulimit -d`, which counts address space."""

    def in_use(self) -> int:
        """This process's own, without mapped files where the system tells them apart."""

    def private_pages(self, size: int) -> mmap.mmap:
        """Zeros that no file backs."""

    def can_resize(self) -> bool: ...

    def resize(self, pages: mmap.mmap, size: int) -> bool:
        """Without copying. False if the system cannot, or a view of them is still about."""

    def populate(self, pages: mmap.mmap, start: int) -> None:
        """Take the pages from here on at once, which costs less than a fault for each."""

    def advise(self, pages: mmap.mmap, advice: str) -> None:
        """By its name in `mmap`. A system without it does nothing."""

    def trim_heap(self) -> None:
        """Have the C library hand freed memory back to the system, so that the next stage can spend it."""

    def open_to_map(self, path: Path) -> BinaryIO:
        """A new file, which `discard` is to end."""

    def reserve(self, file: BinaryIO, size: int) -> None:
        """Make it at least this long, and take the space now: on a full disk, a write to a mapped hole is a crash."""

    def discard(self, file: BinaryIO, path: Path) -> None:
        """Close and remove it. Its maps may linger."""

    def end_discarded(self) -> None:
        """Have those files go that only garbage still maps."""


class Process(Protocol):
    def cpu_limit(self) -> int: ...

    def give_way_address(self) -> int:
        """Of a C function without arguments that lets another thread have this core."""

    def stop_signals(self) -> tuple[int, ...]: ...

    def signal_self(self, number: int) -> None: ...

    def signal_channel(self) -> tuple[int, Callable[[], bytes]]:
        """What `signal.set_wakeup_fd` takes, and a function that waits until a signal is written there."""

    def prepare_streams(self) -> None:
        """Let stdout and stderr take any text."""

    def is_closed_pipe(self, error: OSError) -> bool:
        """Whether this is what a write gives once the reader has gone."""

    def shell_word(self, text: str) -> str:
        """As one argument in this system's shells."""

    def flag_with_text(self, flag: str, text: str) -> str:
        """A flag and its value, ready to be pasted into this system's shells."""
