"""The exact greedy agglomeration (Newman, 2004): its joins, their log, and the best cut."""
