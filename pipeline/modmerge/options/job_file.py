"""Job files: the arguments of a command as flat TOML keys, beneath those that the caller gives."""

import os
import re
import tomllib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from modmerge.options.deciding import check
from modmerge.options.declarations import NOT_FOR_UPDATES, Given, Options, declared, is_path, nearest
from modmerge.runtime.errors import InputError
from modmerge.runtime.errors.masking import masked
from modmerge.runtime.messages import Option
from modmerge.runtime.progress.reporters import printable
from modmerge.runtime.urls import Url, is_url, refuse_url
from modmerge.spec.assumptions import assumptions
from modmerge.spec.input_options import names_vector_file

Location = str | os.PathLike[str]

JOB_FORMAT_VERSION = 1
# The keys that are not fields of `Options`.
_OWN_KEYS = ("edges", "output", "json", "format_version", "resolutions", "result", "add", "remove", "tag")
# Giving one of a pair sets aside what the file says of the other.
_RIVALS = {"weight": "unweighted", "unweighted": "weight"}


class Request(NamedTuple):
    edges: object
    output: str | os.PathLike[str] | None
    options: Options
    as_json: bool
    resolutions: object  # of a sweep, or None for the default

    def folder(self) -> str:
        """The output, for a command that cannot do without one."""
        if self.output is None:
            raise InputError(
                "no output was given; name the folder to write with ", Option("output"), ", or in a job file"
            )
        return os.fspath(self.output)


class UpdateRequest(NamedTuple):
    result: Location | None  # perhaps one that is open already
    add: object
    remove: object
    tag: str | None
    output: Location | None
    given: Given  # the options


@dataclass(frozen=True)
class JobFile:
    name: str = ""
    table: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def read(cls, path: str | os.PathLike[str] | None) -> "JobFile":
        """No path gives a job file that says nothing."""
        if path is None:
            return cls()
        if not isinstance(path, str | os.PathLike) or not path:
            raise InputError(Option("config"), f" must be the path of a TOML file, not {path!r}")
        refuse_url(path, Option("config"))
        name = os.fspath(path)
        try:
            written = tomllib.loads(Path(name).read_bytes().decode("utf-8-sig"))
        except OSError as error:
            raise InputError(f"{name}: the job file cannot be read: {error.strerror}") from None
        except (ValueError, RecursionError) as error:
            is_of_escape = re.search("hex value|Unescaped", str(error))
            advice = "; write a path with / for each backslash, or in single quotes" if is_of_escape else ""
            raise InputError(f"{name}: the job file is not valid TOML: {error}{advice}") from None
        table: dict[str, Any] = {}
        for spelling, value in written.items():
            if (key := spelling.replace("-", "_")) in table:
                raise InputError(f"{name}: {key} is set twice, once with - and once with _")
            table[key] = value
        return cls(name, table)

    def request(
        self,
        edges: object,
        output: str | os.PathLike[str] | None,
        given: Given,
        as_json: bool | None = None,
    ) -> Request:
        """The caller's arguments, with the file's in place of each that is None."""
        stored = self.settings()
        edges = stored.get("edges") if edges is None else edges
        if edges is None and not any(given.get(key) is not None or key in stored for key in ("query", "vectors")):
            raise InputError(
                "no input was given; name the edge list, give ", Option("query"), ", or set edges in a job file"
            )
        edges = [] if edges is None else edges  # a query names its own files, and so may the vectors
        refuse_empty(output)
        as_json = stored.get("json", False) if as_json is None else as_json
        return Request(
            edges,
            output or stored.get("output"),
            Options.parse(self.options_beneath(given)),
            as_json,
            stored.get("resolutions"),
        )

    def update_request(self, asked: UpdateRequest) -> UpdateRequest:
        """The caller's arguments, with the file's in place of each that is None. Keys for a run are passed over."""
        stored = self.settings()
        unsaid = [key for key in ("result", "add", "remove", "tag", "output") if getattr(asked, key) is None]
        given = {
            name: value
            for name, value in self.options_beneath(asked.given).items()
            if value is not None and (asked.given.get(name) is not None or name not in NOT_FOR_UPDATES)
        }
        request = asked._replace(**{key: stored.get(key) for key in unsaid}, given=given)
        refuse_empty(request.output)
        tag = None if request.tag is None else str(request.tag)
        if tag is not None and masked(tag) != tag:
            raise InputError(Option("tag"), " may not hold a password or a signature, since the manifest keeps it")
        return request._replace(result=request.output if request.result is None else request.result, tag=tag)

    def options_beneath(self, given: Given) -> dict[str, Any]:
        chosen = {name: value for name, value in self.settings().items() if name not in _OWN_KEYS}
        for name, rival in _RIVALS.items():
            if given.get(name) not in (None, False):
                chosen.pop(rival, None)
        merged = chosen | {name: value for name, value in given.items() if value is not None or name not in chosen}
        return merged | {"assume": assumptions(chosen.get("assume"), given.get("assume"))}

    def settings(self) -> dict[str, Any]:
        """The file's values, checked, with paths as seen from the current folder."""
        try:
            return self._settings()
        except InputError as error:
            raise InputError(f"{self.name}: ", error.message) from None

    def _settings(self) -> dict[str, Any]:
        _check_version(self.table.get("format_version", JOB_FORMAT_VERSION))
        known = [*_OWN_KEYS, *(option.name for option in declared(of=Options))]
        for key, value in self.table.items():
            if isinstance(value, dict):
                raise InputError(f"[{key}] is a table; the keys of a job file are flat")
            if key not in known:
                raise InputError(f"unknown key {key!r}; the nearest is {nearest(key, known)!r}")
        settings = dict(self.table)
        if not isinstance(settings.get("json", False), bool):
            raise InputError(f"json must be true or false, not {settings['json']!r}")
        if settings.get("edges") == []:
            raise InputError("edges is an empty list")
        for key in settings.keys() & ("edges", "add", "remove"):
            paths = settings[key] if isinstance(settings[key], list) else [settings[key]]
            settings[key] = [self._located(key, path) for path in paths]
        for key in ("output", "result", *_path_options()):
            if key in settings:
                settings[key] = self._located(key, settings[key])
        if names_vector_file(settings.get("vectors")):
            settings["vectors"] = self._located("vectors", settings["vectors"])
        check(Options.parse({name: value for name, value in settings.items() if name not in _OWN_KEYS}))
        return settings

    def _located(self, key: str, path: object) -> str:
        if not isinstance(path, str) or not path or "\0" in path:
            raise InputError(f"{key} must be a path, not {path!r}")
        if path == "-" or is_url(path):
            return path
        # Not pathlib, which would turn the file `./-` into standard input.
        return os.path.join(os.path.dirname(self.name), os.path.expanduser(path))  # noqa: PTH111, PTH118, PTH120


def refuse_empty(output: object) -> None:
    if output == "":  # an unset shell variable must not mean the current folder
        raise InputError(Option("output"), " is empty; name the folder to write")


def job_text(settings: Mapping[str, Any], path: str, remarks: Iterable[str] = ()) -> str:
    """A job file that is to lie at `path`, from which its own paths start."""
    import tomli_w

    def stored(key: str, value: Any) -> Any:
        if isinstance(value, list | tuple):
            return [stored(key, item) for item in value]
        if key in ("edges", "output", *_path_options()) or (key == "vectors" and names_vector_file(value)):
            value = _seen_from(Path(path).parent, os.fspath(value))
        if isinstance(value, str) and re.search("[\ud800-\udfff]", value):
            raise InputError(f"{key} is not UTF-8, so a job file cannot hold it")
        return value

    comments = "".join(f"# {printable(remark)}\n" for remark in remarks)
    return comments + tomli_w.dumps({key: stored(key, value) for key, value in settings.items()})


def _seen_from(folder: Path, path: str) -> str:
    """Respell a path that starts from the current folder, so that it starts from `folder`."""
    if is_url(path):
        Url.parse(path)  # which refuses one that holds a password
    if path == "-" or is_url(path) or Path(path).is_absolute():
        return path
    found = Path(path).parent.resolve() / Path(path).name
    with suppress(ValueError):  # the two are on different drives
        found = Path(os.path.relpath(found, folder.resolve()))
    path = found.as_posix()
    return f"./{path}" if path[0] in "~-" else path


def _path_options() -> list[str]:
    return [option.name for option in declared(of=Options) if is_path(option)]


def _check_version(version: object) -> None:
    if type(version) is not int or version < 1:
        raise InputError(f"format_version must be a whole number from 1, not {version!r}")
    if version > JOB_FORMAT_VERSION:
        raise InputError(
            f"it has format_version {version}; this modmerge reads job files up to "
            f"format_version {JOB_FORMAT_VERSION}, so upgrade it"
        )
