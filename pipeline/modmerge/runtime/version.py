"""The version of the package, and of the files that it stores."""

__version__ = "0.3.0"

# The newest that is read. A folder is written in the oldest that can hold it: 2 is for one without a dendrogram
# or with another objective than modularity, and 3 for one that has a table in parts.
FORMAT_VERSION = 3

# Raise this whenever some input comes to be read as another graph. What older rules made is then read again.
READING_RULES = 4
