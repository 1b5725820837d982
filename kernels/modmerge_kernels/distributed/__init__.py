"""The search on a cluster: what an executor does to a block of rows, and the driver to their answers."""
