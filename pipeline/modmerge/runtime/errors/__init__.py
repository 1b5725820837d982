"""The errors that a user can mend. Each carries the exit code of the command line."""

import errno

# Trying again cannot help with these.
FORBIDDEN = {errno.EACCES, errno.EPERM, errno.EROFS}
# What the system says of a path that the user must change, as opposed to storage that failed.
BAD_PATH = FORBIDDEN | {errno.EEXIST, errno.EINVAL, errno.ENAMETOOLONG, errno.ENOENT, errno.ENOTDIR}


class ModmergeError(Exception):
    """The base of every error that modmerge raises on purpose."""

    exit_code = 1


class InputError(ModmergeError, ValueError):
    """Bad usage or bad input."""

    exit_code = 2


class ResourceError(ModmergeError):
    """Out of disk or memory, or storage failed."""

    exit_code = 3


class BusyError(ModmergeError):
    """Another run holds the result, or another program the input or the output."""

    exit_code = 4
