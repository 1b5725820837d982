"""Flags, keywords and job files, and the one place where they become a `Job`. Nothing below knows them."""
