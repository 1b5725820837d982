"""Readers turn what the user has into checked batches of edges. Start at `inputs`; `base` is what they give."""
