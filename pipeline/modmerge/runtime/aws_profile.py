"""The server and the region that AWS's own tools would take. Arrow reads only the credentials of a profile."""

import configparser
import os
from pathlib import Path

from modmerge.runtime.errors import InputError

_FILES = {"AWS_CONFIG_FILE": "~/.aws/config", "AWS_SHARED_CREDENTIALS_FILE": "~/.aws/credentials"}


def configured_endpoint() -> str | None:
    """The variables come before the profile, and in each a setting for S3 before one for all services."""
    ignored = os.environ.get("AWS_IGNORE_CONFIGURED_ENDPOINT_URLS")
    if (ignored or _profile().get("ignore_configured_endpoint_urls", "")).lower() == "true":
        return None
    if found := os.environ.get("AWS_ENDPOINT_URL_S3") or os.environ.get("AWS_ENDPOINT_URL"):
        return found
    if not (profile := _profile()) and (name := _profile_name()) != "default":
        raise InputError(f"the AWS profile {name} is in neither {' nor '.join(map(str, _paths()))}")
    services = profile
    if name := profile.get("services", ""):
        config = _paths()[0]
        if not (services := _sections(config).get(f"services {name}", {})):
            raise InputError(f"{config} has no section [services {name}], which the profile names")
    of_s3 = (line.partition("=") for line in services.get("s3", "").splitlines())
    found = next((value.strip() for key, _, value in of_s3 if key.strip() == "endpoint_url"), None)
    return found or profile.get("endpoint_url") or None


def configured_region() -> str | None:
    return os.environ.get("AWS_REGION") or os.environ.get("AWS_DEFAULT_REGION") or _profile().get("region")


def _profile_name() -> str:
    return os.environ.get("AWS_DEFAULT_PROFILE") or os.environ.get("AWS_PROFILE") or "default"


def _profile() -> dict[str, str]:
    name, (config, credentials) = _profile_name(), map(_sections, _paths())
    plain = config.get(name, {}) if name == "default" else {}
    return plain | config.get(f"profile {name}", {}) | credentials.get(name, {})


def _paths() -> list[Path]:
    # Unlike pathlib's, this `expanduser` bears with a user who has no home.
    return [Path(os.path.expanduser(os.environ.get(name) or usual)) for name, usual in _FILES.items()]  # noqa: PTH111


def _sections(path: Path) -> dict[str, dict[str, str]]:
    parser = configparser.RawConfigParser(strict=False, inline_comment_prefixes=("#", ";"))
    try:
        parser.read(path, "utf-8-sig")
    except (configparser.Error, UnicodeError):  # whose message quotes the line, which may hold a key
        raise InputError(f"{path} is not a valid AWS file, so the server that it names is unknown; mend it") from None
    return {" ".join(name.replace('"', "").split()): dict(parser[name]) for name in parser.sections()}
