"""The version of the package, and of the files that it stores."""

__version__ = "0.3.0"

# The newest that is read. A folder is written in the oldest that can hold it, and 2 is for one without a dendrogram
# or with another objective than modularity.
FORMAT_VERSION = 2

# Raise this whenever some input comes to be read as another graph. What older rules made is then read again.
READING_RULES = 4
