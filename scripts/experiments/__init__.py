"""The experiments of paper.py. They use only the public API of modmerge."""
