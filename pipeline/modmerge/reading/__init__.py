"""Turn what the user has into checked batches of edges.

`inputs` finds the inputs, `settling` makes their `Source`, and a `Pass` of `passes` reads them as that says.
"""
