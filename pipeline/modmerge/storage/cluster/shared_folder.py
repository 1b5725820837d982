"""The folder through which the driver and the executors hand each other arrays and parts of tables."""

import shutil
import uuid
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import pyarrow as pa

from modmerge.runtime import system


class SharedFolder(Protocol):
    """It travels with each task. Names are paths within it, and a name never gets other content."""

    def make(self, name: str) -> None:
        """Make a folder. Only the driver does, so a task that outlives its run has nowhere to write."""

    def write(self, name: str, chunks: Iterable[memoryview], lasting: bool = False) -> None:
        """Write a file whole. Two attempts at one task may do so at once."""

    def read(self, name: str) -> pa.Buffer: ...

    def sizes(self, name: str) -> dict[str, int]:
        """The files in a folder, by their whole names."""

    def remove(self, name: str = "") -> None:
        """Remove a folder with all that it holds, if it is there."""

    def folders(self) -> list[str]: ...


@dataclass(frozen=True)
class MountedFolder:
    """One that every machine sees at the same path."""

    path: Path

    def __str__(self) -> str:
        return str(self.path)

    def make(self, name: str) -> None:
        (self.path / name).mkdir(parents=True)

    def write(self, name: str, chunks: Iterable[memoryview], lasting: bool = False) -> None:
        draft = self.path / f"{name}.{uuid.uuid4().hex}"
        with draft.open("wb") as file:
            file.writelines(chunks)
            if lasting:
                file.flush()
                system.files.sync_file(file.fileno())
        system.files.replace(draft, self.path / name)

    def read(self, name: str) -> pa.Buffer:
        """The file is mapped, so the processes of one machine share its pages."""
        with pa.memory_map(str(self.path / name)) as file:
            return file.read_buffer()

    def sizes(self, name: str) -> dict[str, int]:
        return {f"{name}/{file.name}": file.stat().st_size for file in (self.path / name).glob("*")}

    def remove(self, name: str = "") -> None:
        shutil.rmtree(self.path / name, ignore_errors=True)

    def folders(self) -> list[str]:
        return [folder.name for folder in self.path.glob("*")]
