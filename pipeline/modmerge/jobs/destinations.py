"""Choose where a job publishes: to a folder, or to a prefix in object storage."""

import os
from pathlib import Path

from modmerge.runtime.urls import Url, is_url, refuse_url
from modmerge.storage.destination import Destination, LocalDestination


def destination_for(output: str | os.PathLike[str], work_dir: Path | None) -> Destination:
    refuse_url(work_dir, "--work-dir")
    if is_url(output):
        from modmerge.storage.s3.destination import RemoteDestination

        return RemoteDestination(Url.parse(output), work_dir)
    return LocalDestination(output, work_dir)
