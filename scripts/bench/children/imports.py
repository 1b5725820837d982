"""Prints, as JSON, the seconds that each library takes to import."""

import json
import time
from importlib import import_module

# numpy is first, or its time would go to whichever library imports it.
LIBRARIES = {
    "numpy": ["numpy"],
    "pyarrow": ["pyarrow", "pyarrow.compute", "pyarrow.csv", "pyarrow.parquet"],
    "duckdb": ["duckdb"],
    "typer": ["typer", "pydantic.type_adapter", "pydantic.fields"],
    "numba": ["numba"],
}


def main() -> None:
    seconds = {}
    for library, modules in LIBRARIES.items():
        start = time.perf_counter()
        for module in modules:
            import_module(module)
        seconds[f"Import {library}"] = time.perf_counter() - start
    print(json.dumps(seconds))


if __name__ == "__main__":
    main()
