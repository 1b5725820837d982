"""Usage: small.py EDGES. Prints the median seconds of a run and its labels, in a warm process."""

import sys
import timeit
from statistics import median

import modmerge

if __name__ == "__main__":
    print(
        median(timeit.repeat(lambda: modmerge.run(sys.argv[1], refine=False, quiet=True).labels(), repeat=31, number=1))
    )
