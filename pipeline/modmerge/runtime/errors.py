"""The errors that a user can mend. Each carries the exit code of the command line."""

import errno

# What the system says of a path that the user must change, as opposed to storage that failed.
BAD_PATH = {errno.EACCES, errno.EEXIST, errno.ENAMETOOLONG, errno.ENOENT, errno.ENOTDIR, errno.EPERM, errno.EROFS}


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
    """Another run holds the result."""

    exit_code = 4
