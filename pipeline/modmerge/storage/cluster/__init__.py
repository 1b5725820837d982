"""What the driver of a distributed run has of a cluster, whatever runs its tasks.

executors       tasks over blocks, and shuffles between them
in_process      the same without a cluster
shared_folder   where both sides put files
mailbox         arrays and parts of tables in that folder
graph           a graph whose edges are such parts
"""
