"""The search on a cluster. The executors hold the edges, and the driver holds only arrays by vertex.

cycles     which levels are made, and which of them the driver searches itself
moving     rounds of local moving, in supersteps
levels     the driver's hold on a level, and the queries that it makes of one
tasks      what an executor does with a block
rows       a block's rows, and the pieces in which they are shuffled
journal    what is finished, for a run that carries on
"""
