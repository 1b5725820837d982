"""`s3://` URLs. One that holds a credential is refused unquoted, so a URL that passes is safe to print."""

import os
import re
from dataclasses import dataclass, replace
from urllib.parse import unquote

from modmerge.runtime.aws_profile import configured_endpoint
from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Part

# pathlib folds the two slashes into one.
_SCHEME = re.compile(r"([a-z][a-z0-9+.:-]+)://|(s3[an]?|gs|https?|dbfs|hdfs|abfss?|wasbs?):/", re.IGNORECASE)
_OPTIONS = {
    "endpoint_override": (r"(https?://)?[\w.:\[\]-]+(/[\w./-]*)?", "a host and port, with no user or password"),
    "scheme": (r"https?", "http or https"),
    "region": (r"[\w-]+", "the name of a region"),
    "anonymous": (r"true|false", "true or false"),
    "force_virtual_addressing": (r"true|false", "true or false"),
    "request_timeout": (r"[1-9]\d{0,4}", "a whole number of seconds"),
}
_KEYS = "give credentials in AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY"


def is_url(name: object) -> bool:
    """Whether this is a URL of any scheme, and so not a local path."""
    return isinstance(name, str | os.PathLike) and _SCHEME.match(os.fsdecode(name)) is not None


def refuse_url(name: object, option: Part) -> None:
    refuse_scheme(name, option)
    if is_url(name):
        raise InputError(option, " must be a local path, not a URL")


def refuse_scheme(name: object, option: Part) -> None:
    """Refuse a place to write such as `dbfs:/x`, which the system would take for a local folder named `dbfs:`."""
    text = os.fsdecode(name) if isinstance(name, str | os.PathLike) else ""
    found = re.match(r"([a-z][a-z0-9+.-]+):/+(.*)", text, re.IGNORECASE)
    if found is None:
        return
    scheme, rest = found[1].lower(), found[2]
    if scheme in ("dbfs", "file") and not re.search("[@?]", rest):
        root = "/dbfs/" if scheme == "dbfs" and not rest.startswith("Volumes/") else "/"
        raise InputError(option, f" cannot write to {scheme}: by that name; give the local path {root}{rest}")
    if not is_url(name):
        raise InputError(option, f" cannot write to {scheme}:; for a local folder of that name, put ./ before it")


@dataclass(frozen=True)
class Url:
    bucket: str
    key: str
    options: tuple[tuple[str, str], ...] = ()

    @classmethod
    def parse(cls, name: object) -> "Url":
        """The key is taken as it is spelled, as the AWS command line takes it."""
        text = os.fsdecode(name) if isinstance(name, str | os.PathLike) else ""
        scheme, _, rest = text.partition(":")
        if scheme.lower() != "s3":
            raise InputError(f"{scheme}:// URLs are not supported; name a local path or an s3:// URL")
        if not rest.startswith("//"):
            raise InputError("a URL starts with s3://; in Python give it as text, since a Path drops a slash")
        path, _, query = rest[2:].partition("?")
        bucket, _, key = path.partition("/")
        if "@" in bucket or (":" in bucket and "@" in rest):
            raise InputError(f"an s3:// URL may not hold a user or password; {_KEYS}")
        if not re.fullmatch(r"[A-Za-z0-9][\w.-]*", bucket, re.ASCII):
            raise InputError("an s3:// URL has no valid bucket name; write s3://BUCKET/KEY")
        key = key.removesuffix("/")
        if not key.isprintable() or (key and {"", ".", ".."} & set(key.split("/"))):
            raise InputError(f"a key in s3://{bucket} has an empty, '.', '..' or unprintable part")
        return cls(bucket, key, tuple(_option(pair) for pair in query.split("&") if pair))

    def __str__(self) -> str:
        return f"s3://{self.path}"

    def __truediv__(self, name: str) -> "Url":
        return replace(self, key=f"{self.key}/{name}" if self.key else name)

    @property
    def path(self) -> str:
        return f"{self.bucket}/{self.key}" if self.key else self.bucket

    @property
    def name(self) -> str:
        return self.path.rpartition("/")[2]

    @property
    def endpoint(self) -> str | None:
        """The server with its scheme, or None for Amazon's own."""
        options = dict(self.options)
        server = options.get("endpoint_override") or configured_endpoint()
        if server is None:
            return None
        scheme, _, host = server.rpartition("://")
        return f"{options.get('scheme') or scheme or 'https'}://{host.rstrip('/')}"


def _option(pair: str) -> tuple[str, str]:
    name, _, value = map(unquote, pair.partition("="))
    if name not in _OPTIONS:
        raise InputError(f"after '?', an s3:// URL takes only {', '.join(_OPTIONS)}; {_KEYS}")
    pattern, wanted = _OPTIONS[name]
    if not re.fullmatch(pattern, value, re.ASCII):
        raise InputError(f"{name} in an s3:// URL must be {wanted}")
    return name, value
