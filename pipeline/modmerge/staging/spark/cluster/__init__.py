"""Spark as the cluster of a distributed run. Here the executors do need Python, and this package.

session     finds Spark, for both the staging and the search
probing     whether the executors have what they need
tasks       runs Python on the executors, through Arrow
executors   the search's blocks, as cached DataFrames
numbering   the vertices, in order
pairs       the edges, folded and written in parts
"""
