"""Spark reads, checks and folds the rows, in one shuffle. The driver numbers the pairs, as it does for any input.

All work is Spark SQL, so executors need neither Python nor modmerge.

engine      the way in, and the way round what is `unfit` for the executors
sources/    how each input is read
folding     the shuffle, over the `values` of the rows
sessions/   how Spark is reached, and how its tables come back
"""
