"""The decompressed bytes of a source, read once. A cut or corrupt stream is refused."""

import io
import re
import zipfile
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import chain
from pathlib import Path
from typing import IO, Any

from modmerge.reading.base import LIFT, VERTEX_FILE, Context
from modmerge.reading.meaning.values import chosen_among, shown
from modmerge.reading.opening.compression import compression_of, open_compressed
from modmerge.reading.opening.sources import SIDE_FILE, ByteSource
from modmerge.reading.questions import answer, ask
from modmerge.runtime.batches.chunks import stream_of
from modmerge.runtime.errors import InputError, ModmergeError, ResourceError
from modmerge.runtime.messages import Message, Option

HEAD_BYTES = 1 << 16
# A zip may hold a gzip file.
_LAYERS = 2
_MEMBERS_OFFERED = 20
_LINES_JUDGED = 20


class Content:
    """A reader looks at `head`, then calls either `chunks` or `random_access`, once."""

    def __init__(self, source: ByteSource, context: Context, closing: ExitStack) -> None:
        self.name = source.name
        self.compression: str | None = None
        self.member: str | None = None  # of a zip that holds other data too
        self.vertex_members: list[str] = []  # tables of vertices that the zip holds beside it
        self._context, self._limits, self._layers = context, context.limits, list[object]([id(source)])
        self._packed = self._unpacked = 0  # bytes
        self._closing = closing
        self._stream: Any = closing.enter_context(source.open())
        self.head = self._read(HEAD_BYTES)
        for _ in range(_LAYERS):
            kind = "zip" if self.head.startswith(b"PK\x03\x04") else compression_of(self.head)
            if kind is None:
                break
            packed = self.random_access() if kind == "zip" else stream_of(self._rewound(self.head, self._stream))
            if kind == "zip" and self.compression is None:
                self._packed = packed.seek(0, io.SEEK_END)
            outer: str | None = self.compression
            self.compression = kind
            inner = self._only_member(packed) if kind == "zip" else open_compressed(packed, kind)
            if inner is None:
                self.compression, self._stream, self._packed = outer, packed, 0
                packed.seek(len(self.head))
                break
            self._stream = closing.enter_context(inner)
            self._layers += [kind, self.member]
            self.head = self._read(HEAD_BYTES)

    @property
    def ascii_head(self) -> bytes:
        """The head without a byte-order mark or zeros, so that UTF-16 and UTF-32 spell ASCII as UTF-8 does."""
        return self.head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")

    @property
    def text_head(self) -> str:
        return self.ascii_head.decode(errors="replace")

    def chunks(self, size: int) -> Iterator[bytes]:
        """All the bytes, starting with `head`."""
        yield self.head
        yield from iter(partial(self._read, size), b"")

    def random_access(self) -> IO[bytes]:
        """All the bytes as a seekable file, by way of a scratch file if need be."""
        if self.compression is None and self._stream.seekable():
            stream: IO[bytes] = self._stream
        else:
            copy = self._context.retained.once(("copy", *self._layers), self._copied)
            stream = self._closing.enter_context(copy.open("rb"))
        stream.seek(0)
        return stream

    def _copied(self) -> Path:
        try:
            with (path := self._context.scratch_file()).open("wb") as file:
                file.writelines(self.chunks(1 << 20))
        except OSError as error:
            raise ResourceError(f"{self.name}: cannot copy it to the work folder: {error}") from error
        return path

    def _rewound(self, head: bytes, rest: IO[bytes]) -> Iterator[bytes]:
        """A stream with its first bytes put back, since a pipe cannot seek. The outermost one is counted."""
        is_outermost = not self._packed
        for chunk in chain([head], iter(partial(rest.read, HEAD_BYTES), b"")):
            if is_outermost:
                self._packed += len(chunk)
            yield chunk

    def _read(self, size: int) -> bytes:
        with self._refusing_damage():
            data = bytes(self._stream.read(size))
        self._unpacked += len(data)
        self._check_expansion(self._unpacked)
        return data

    def _check_expansion(self, unpacked: int) -> None:
        limits = self._limits
        if self._packed and unpacked > max(limits.unpacked, limits.expansion * self._packed):
            raise InputError(
                f"{self.name}: it unpacks to more than the limit of {limits.expansion} times its size", LIFT
            )

    @contextmanager
    def _refusing_damage(self) -> Iterator[None]:
        try:
            yield
        except (ModmergeError, MemoryError):
            raise
        except Exception as error:
            # Each decompressor has errors of its own, and which one xopen takes depends on the platform.
            if self.compression is None and not isinstance(error, OSError | EOFError | ValueError):
                raise
            cause = f"the {self.compression} data is cut short or corrupt" if self.compression else "cannot be read"
            raise InputError(f"{self.name}: {cause} ({error})") from None

    def _only_member(self, packed: IO[bytes]) -> IO[bytes] | None:
        """None for an office document or a sparse matrix, which are formats of their own."""
        with self._refusing_damage():
            archive = self._closing.enter_context(zipfile.ZipFile(packed))
            if {"[Content_Types].xml", "META-INF/manifest.xml", "format.npy"} & set(archive.namelist()):
                self._check_expansion(sum(member.file_size for member in archive.infolist()))
                return None
            members = [name for name in archive.namelist() if not name.endswith("/")]
            if (asked := self._context.layout.member) is not None:
                self.member = members[chosen_among(members, asked, self.name, "member")]
                return archive.open(self.member)
            data = _graph_files(archive, members)
            names = [name for name in data if not VERTEX_FILE.search(name)] or data
            if not names:
                raise InputError(f"{self.name}: the zip holds no file of data")
            if len(names) > 1:
                ask(
                    "member",
                    f"{self.name}: the zip holds {len(names)} files of data. Which has the edges?",
                    *(answer(f"it is {shown(name)}", member=name) for name in names[:_MEMBERS_OFFERED]),
                    remedy=Message(
                        "name another with ", Option("member"), ", or unpack the zip to read several as one graph"
                    ),
                )
            self.vertex_members = [name for name in data if name != names[0]]
            return archive.open(names[0])


def _graph_files(archive: zipfile.ZipFile, members: list[str]) -> list[str]:
    """The members of a zip, less the notes that archives of graphs pack beside them."""
    names = [name for name in members if not re.search(r"(^|/)(\.[^/]*$|__MACOSX/|_SUCCESS$)", name)]
    notes = {re.sub(r"\.(gml|graphml|gexf|net|mtx)$", ".txt", name) for name in names if not name.endswith(".txt")}

    def is_note(name: str) -> bool:
        if re.search(r"(?i)(^|/)citation(\.txt)?$", name):  # how to cite the data, or who cites whom
            with archive.open(name) as member:
                return not _is_table(member.read(HEAD_BYTES))
        return bool(SIDE_FILE.search(name)) or (name.endswith(".txt") and name in notes)

    return [name for name in names if not is_note(name)] or names


def _is_table(head: bytes) -> bool:
    """Whether some separator splits most of the first lines into the same number of fields, as it does not in prose."""
    lines = [line for line in head.splitlines() if line.strip() and not line.startswith((b"#", b"%"))][:_LINES_JUDGED]
    for separator in (b"\t", b",", b";", b"|", None):
        widths = Counter(len(line.strip().rstrip(b",").split(separator)) for line in lines)
        for width, count in widths.most_common(1):
            # One line of prose has some number of fields too.
            if width > 1 and count > 0.7 * len(lines) and (count > 1 or width <= 3):
                return True
    return False
