"""The version of the package, and of the files that it stores."""

__version__ = "0.2.0"

FORMAT_VERSION = 1


# Raise this whenever some input comes to be read as another graph. What older rules made is then read again.
READING_RULES = 2
