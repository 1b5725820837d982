"""Decide how some input is to be read, from the options and a sample of it. Start at `decision`.

An option settles a matter, then a usual name, and then the evidence of the rows. What none of them settles is a
question. Nothing here guesses, and no reader imports from here.
"""
