"""Usage: imports.py CACHE_FOLDER. Prints, as JSON, the seconds that each library takes to start."""

import json
import os
import sys
import time
from importlib import import_module

# numpy is first, or its time would go to whichever library imports it.
LIBRARIES = {
    "numpy": ["numpy"],
    "pyarrow": ["pyarrow", "pyarrow.csv", "pyarrow.parquet"],
    "duckdb": ["duckdb"],
    "typer": ["typer"],
    "numba": ["numba"],
}


def successor(number: int) -> int:
    return number + 1


def main() -> None:
    os.environ["NUMBA_CACHE_DIR"] = sys.argv[1]
    seconds = {}
    for library, modules in LIBRARIES.items():
        start = time.perf_counter()
        for module in modules:
            import_module(module)
        seconds[f"Import {library}"] = time.perf_counter() - start
    # numba puts off most of its start until a compiled function is first called, even a cached one.
    start = time.perf_counter()
    import_module("numba").njit(cache=True)(successor)(1)
    seconds["Start numba"] = time.perf_counter() - start
    print(json.dumps(seconds))


if __name__ == "__main__":
    main()
