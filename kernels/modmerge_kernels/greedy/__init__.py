"""The exact greedy. Start at `loop`; `state` has a picture of the data."""
