"""The search for communities, over arrays and values. `search.py` is its one entry, and the rest drive kernels."""
