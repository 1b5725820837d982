"""The drivers of the kernels: the greedy, and the refinement that may follow it."""
