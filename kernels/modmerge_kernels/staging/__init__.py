"""The loops of staging: ids to numbers, and pairs of numbers into buckets that can be sorted."""
