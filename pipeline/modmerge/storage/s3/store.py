"""Every request to the storage."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.fs

from modmerge.runtime.aws_profile import configured_region
from modmerge.runtime.errors import InputError, ResourceError
from modmerge.runtime.urls import Url
from modmerge.storage.s3.failures import DeniedError, RefusedError, failure, withheld

CHUNK_BYTES = 8 << 20
ATTEMPTS, CONNECT_SECONDS, _SILENT_SECONDS = 3, 5, 15
COPY_SECONDS = 900  # a server may say nothing until it has copied up to 5 GB


class Version(NamedTuple):
    """Tells one content of an object from another."""

    size: int
    tag: str
    date: str  # which shows a content that was replaced and then put back


def version_of(url: Url) -> Version | None:
    """The version of an object, or None if there is none."""
    if not url.key:
        return None
    try:
        with _request(url) as fs, suppress(FileNotFoundError), fs.open_input_file(url.path) as file:
            return _version(file)
    except DeniedError:
        if not _is_surely_no_object(url):
            raise
    except RefusedError:
        list_objects(url)  # the answer to HEAD has no body, and this one may name the cause
        raise
    return None


def _is_surely_no_object(url: Url) -> bool:
    """A policy for `out/*` also denies a question about the key `out`, and about a key beneath it that is absent."""
    with suppress(DeniedError):
        return list_objects(replace(url, key=url.key.rpartition("/")[0])).get(url) is None
    with suppress(DeniedError):
        list_objects(url)
        return True
    return False


def list_objects(prefix: Url, recursive: bool = False) -> dict[Url, int | None]:
    """What lies under a prefix, in key order, with sizes. A deeper prefix has the size None."""
    return dict(list_entries(prefix, recursive))


def list_entries(prefix: Url, recursive: bool = False) -> list[tuple[Url, int | None]]:
    """As `list_objects`, but a key comes twice if it names both an object and a deeper prefix."""
    found = _listing(prefix, recursive)
    if not found:
        _require_bucket(prefix)
    return found


def visible_names(prefix: Url) -> list[str]:
    """The names under a prefix, or none if a policy denies the listing."""
    try:
        return [url.name for url, _ in _listing(prefix, False) if url != prefix]
    except DeniedError:
        return []


def _listing(prefix: Url, recursive: bool) -> list[tuple[Url, int | None]]:
    with _request(prefix) as fs:
        found = fs.get_file_info(pyarrow.fs.FileSelector(prefix.path, allow_not_found=True, recursive=recursive))
    found.sort(key=lambda entry: entry.path)
    return [(replace(prefix, key=entry.path.partition("/")[2]), entry.size) for entry in found]


def download(url: Url, version: Version) -> Iterator[bytes]:
    """Give an object's bytes. Each chunk is a request, so the last waits until the object proves unchanged."""
    with _request(url) as fs, fs.open_input_file(url.path) as file:
        for start in range(0, version.size, CHUNK_BYTES):
            chunk = _read(file, url, version)
            if version != _version(file) or (start + CHUNK_BYTES >= version.size and version != version_of(url)):
                raise ResourceError(f"{url} was replaced while it was read; try again")
            yield chunk


def _read(file: Any, url: Url, version: Version) -> bytes:
    try:
        chunk: bytes = file.read(CHUNK_BYTES)
    except OSError as error:
        # Arrow reads a refusal into the chunk's own buffer, so one that is longer than a small object is lost whole.
        is_lost = "Failed to flush response stream" in str(error) and file.tell() == 0
        if (is_lost or isinstance(failure(url, error), DeniedError | RefusedError)) and version == version_of(url):
            raise withheld(url) from None
        raise
    return chunk


def read_whole(url: Url) -> pa.Buffer:
    """Read an object that never changes, in one request."""
    with _request(url) as fs, fs.open_input_file(url.path) as file:
        return file.read_buffer()


def upload(url: Url, chunks: Iterable[bytes | memoryview]) -> None:
    """Write an object. If this is interrupted, Arrow still completes it, with the chunks so far."""
    with _request(url) as fs:
        stream = fs.open_output_stream(url.path, compression=None)
    try:
        for chunk in chunks:
            with _request(url):
                stream.write(chunk)
    finally:
        with _request(url):
            stream.close()


def copy(source: Url, target: Url) -> None:
    with _request(target, COPY_SECONDS) as fs:
        fs.copy_file(source.path, target.path)


def delete(url: Url) -> None:
    with _request(url) as fs, suppress(FileNotFoundError):
        fs.delete_file(url.path)


def delete_prefix(prefix: Url) -> None:
    with _request(prefix) as fs, suppress(FileNotFoundError):
        fs.delete_dir(prefix.path)


def _version(file: Any) -> Version:
    facts = file.metadata()
    tag, date = (facts.get(name, b"").decode(errors="replace") for name in ("ETag", "Last-Modified"))
    return Version(file.size(), tag or date, date)


def _require_bucket(url: Url) -> None:
    # A policy may allow a prefix and still forbid this question about its bucket.
    with _request(url) as fs, suppress(OSError):
        if fs.get_file_info(url.bucket).type == pyarrow.fs.FileType.NotFound:
            raise InputError(f"{url}: no such bucket")


def file_system(url: Url, least_seconds: int = 0) -> Any:
    """Arrow's client. Whoever lends it to a library must pass its errors through `failure`."""
    settings = tuple(sorted((name, value) for name, value in os.environ.items() if name.startswith("AWS_")))
    region = dict(url.options).get("region") or configured_region()
    return _file_system(url.endpoint, region, url.options, (os.getpid(), settings), least_seconds)


def delta_options(url: Url) -> dict[str, str]:
    """The settings of `file_system`, for the client that deltalake brings. It finds the credentials by AWS's rules."""
    options = dict(url.options)
    is_virtual = options.get("force_virtual_addressing") == "true"
    settings = {
        "AWS_REGION": file_system(url).region,
        "AWS_VIRTUAL_HOSTED_STYLE_REQUEST": str(is_virtual).lower(),
        "connect_timeout": f"{CONNECT_SECONDS}s",
        "read_timeout": f"{options.get('request_timeout', _SILENT_SECONDS)}s",
        "timeout": f"{COPY_SECONDS}s",  # of a whole request, which may bring a large row group
        "max_retries": str(ATTEMPTS - 1),
    }
    if endpoint := url.endpoint:
        settings["AWS_ENDPOINT_URL"] = endpoint.replace("://", f"://{url.bucket}.") if is_virtual else endpoint
        settings["AWS_ALLOW_HTTP"] = str(endpoint.startswith("http://")).lower()
    if options.get("anonymous") == "true":
        settings["AWS_SKIP_SIGNATURE"] = "true"
    else:
        settings["AWS_FORCE_CREDENTIAL_LOAD"] = "true"  # or with an endpoint it passes over profiles
    if bundle := os.environ.get("AWS_CA_BUNDLE"):
        settings["certificate_path"] = bundle
    return settings


@contextmanager
def _request(url: Url, least_seconds: int = 0) -> Iterator[Any]:
    try:
        yield file_system(url, least_seconds)
    except MemoryError:
        raise
    except (OSError, pa.ArrowException) as error:
        raise failure(url, error) from None


@lru_cache(maxsize=8)
def _file_system(
    endpoint: str | None,
    region: str | None,
    pairs: tuple[tuple[str, str], ...],
    settings: object,
    least_seconds: int = 0,
) -> Any:
    """`settings` is here so that new credentials in the environment, or a fork, give a new client."""
    if not hasattr(pyarrow.fs, "AwsStandardS3RetryStrategy"):
        raise InputError("this pyarrow was built without S3; install the one from PyPI: pip install pyarrow")
    options = dict(pairs)
    scheme, _, host = (endpoint or "").rpartition("://")
    return pyarrow.fs.S3FileSystem(
        endpoint_override=host or None,
        scheme=scheme or options.get("scheme"),
        region=region or ("us-east-1" if endpoint else None),
        anonymous=options.get("anonymous") == "true",
        force_virtual_addressing=options.get("force_virtual_addressing") == "true",
        tls_ca_file_path=os.environ.get("AWS_CA_BUNDLE") or None,
        connect_timeout=CONNECT_SECONDS,
        request_timeout=max(least_seconds, int(options.get("request_timeout", _SILENT_SECONDS))),
        retry_strategy=pyarrow.fs.AwsStandardS3RetryStrategy(ATTEMPTS),
        background_writes=False,  # or parts queue up in memory without limit
        allow_delayed_open=True,  # so that a small object is one request
    )
