"""The errors that a user can mend. Each carries the exit code of the command line."""

import errno
import re

from modmerge.runtime.errors.masking import masked_message
from modmerge.runtime.messages import Message, Option, Part

# Trying again cannot help with these.
FORBIDDEN = {errno.EACCES, errno.EPERM, errno.EROFS}
UNSUPPORTED = {errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP}
# What the system says of a path that the user must change, as opposed to storage that failed.
BAD_PATH = FORBIDDEN | {errno.EEXIST, errno.EINVAL, errno.ELOOP, errno.ENAMETOOLONG, errno.ENOENT, errno.ENOTDIR}


class ModmergeError(Exception):
    """The base of every error that modmerge raises on purpose. Its message holds no password."""

    exit_code = 1

    def __init__(self, *parts: Part) -> None:
        self.message = masked_message(Message(*parts))
        super().__init__(str(self.message))

    @property
    def options(self) -> list[Option]:
        """Those that the message names."""
        return self.message.options

    def __str__(self) -> str:
        return without_controls(str(self.message))


class InputError(ModmergeError, ValueError):
    """Bad usage or bad input."""

    exit_code = 2


class ResourceError(ModmergeError):
    """Out of disk or memory, or storage failed."""

    exit_code = 3


class BusyError(ModmergeError):
    """Another run holds the result, or another program the input or the output."""

    exit_code = 4


def without_controls(text: str) -> str:
    """With control characters spelled out, since a message may quote the input, and a traceback prints it."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], text)
