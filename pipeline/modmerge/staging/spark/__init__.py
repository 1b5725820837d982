"""Staging on Spark. All work is Spark SQL, so executors need neither Python nor modmerge.

session -> inputs (text, tables) -> values (checked rows) -> staging (numbering, folding) -> exchange (back to us)
"""
