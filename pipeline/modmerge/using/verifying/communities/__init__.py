"""The checks of the partition, and of the tables that build on it."""
