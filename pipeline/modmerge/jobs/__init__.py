"""Whole jobs: the order of the stages, job files, estimates, drilling, and the choice of a destination."""
