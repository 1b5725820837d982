"""Spark reads, checks and folds the rows, in one shuffle. The driver numbers the pairs, as it does for any input.

That is all Spark SQL, so executors need neither Python nor modmerge. They obey the `Source`, and judge nothing.

engine      the way in, and the way round what is `unfit` for the executors
sources/    how each input is read, as a `piece`
survey      the rows that have a say in the rule for ids, which the driver's own pass then sees
folding     the shuffle, over the ids in their `spelling` and the `values` of the rows
sessions/   how Spark is reached, and how its tables come back
cluster/    for a distributed run, in which the pairs never come to the driver
"""
