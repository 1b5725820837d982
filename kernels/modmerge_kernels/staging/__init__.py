"""The loops of staging: ids to numbers, and pairs of numbers into piles that can be sorted."""
