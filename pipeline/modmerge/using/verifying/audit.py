"""What the checks share: the database, what is known so far, and the faults."""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from duckdb import DuckDBPyConnection
from numpy.typing import NDArray

from modmerge.runtime.batches.arrays import from_column
from modmerge.runtime.memory.scratch import Scratch
from modmerge.runtime.sql import one_row, stream
from modmerge.spec.objectives import CPM, MODULARITY, Objective
from modmerge.spec.problem import Problem
from modmerge.storage.manifest import OPTIONAL_TABLES, Manifest

# A score is a ratio of integers, so two ways to round it differ only in the last bits.
TOLERANCE = 1e-13
# The quality of another objective is a difference of doubles, so it may be off by this share of either.
ROUNDING = 1e-11
SORT_BYTES = 1 << 27

Numbers = NDArray[np.int64]


@dataclass
class FaultyRows:
    """The rows that have one fault, counted as batches go by in order."""

    fault: str
    count: int = 0
    first: object = None

    def add(self, start: int, wrong: NDArray[np.bool_]) -> None:
        if found := int(np.count_nonzero(wrong)):
            self.first = self.first if self.count else start + int(wrong.argmax())
            self.count += found


@dataclass
class Audit:
    folder: Path
    manifest: Manifest
    db: DuckDBPyConnection
    scratch: Scratch
    all_pairs: bool = False
    faults: list[str] = field(default_factory=list)
    unchecked: list[str] = field(default_factory=list)  # checks that were too large to make
    resolution: Fraction = Fraction(1)
    vertices: int = 0
    edges: int = 0
    total_weight: float = 0.0
    total: int = 0  # twice that, in units
    has_negative: bool = False
    # The greedy's gain is the first times a weight, less the second times two masses.
    factors: tuple[int, int] = (1, 1)
    # The weight of every edge, if they all have the same. The column need not be read then.
    only_weight: float | None = None
    # The unit of weight, as a numerator and a denominator.
    unit: tuple[float, float] = (1.0, 1.0)
    degrees: Numbers = field(default_factory=lambda: np.zeros(0, np.int64))
    masses: Numbers = field(default_factory=lambda: np.zeros(0, np.int64))  # but for CPM, the degrees
    # What `scores` leaves for `replay`. Its type is in placing.py, which builds on this module.
    placing: Any = None
    steps: int | None = None
    best_step: int = 0
    modularity: float | None = None
    quality: float | None = None
    replayed: int = 0
    replayed_edges: int = 0
    pairs_sampled: bool = False
    divisions: int = 0
    divisions_replayed: int = 0

    @property
    def problem(self) -> Problem:
        return self.manifest.problem

    @property
    def tables(self) -> tuple[str, ...]:
        """Those that the manifest lists, and those that its options call for."""
        expected = set(self.manifest.tables)
        if self.problem.has_levels:
            expected.add("levels")
        if self.problem.previous:
            expected.add("changes")
        return (*self.manifest.required_tables, *(table for table in OPTIONAL_TABLES if table in expected))

    @property
    def objective(self) -> Objective:
        return self.problem.objective

    @property
    def has_dendrogram(self) -> bool:
        return self.problem.method.has_dendrogram

    @property
    def is_refined(self) -> bool:
        return self.problem.method.refines

    @property
    def has_limits(self) -> bool:
        """Whether the sizes or the number of the communities were prescribed."""
        return bool(self.problem.max_size or self.problem.min_size or self.problem.communities)

    @property
    def states_quality(self) -> bool:
        """Whether the result must have a `quality` beside its `modularity`. Those of format 1 may have none."""
        return self.objective is not MODULARITY or "objective" in self.manifest.document

    @property
    def magnitude(self) -> float:
        """About the most that a quality's terms can be."""
        if self.objective is CPM:
            return max(1.0, self.factors[1] * int(self.masses.max(initial=0)) ** 2 / (self.factors[0] * self.total))
        return max(1.0, float(self.resolution))

    def has_column(self, table: str, column: str) -> bool:
        return column in self.db.sql(f"FROM {table}").columns

    def value(self, query: str) -> Any:
        return one_row(self.db, query)[0]

    def forbid(self, fault: str, query: str) -> bool:
        """The query gives one column, which names the rows at fault. True if there are none."""
        return self.report(FaultyRows(fault, *one_row(self.db, f"SELECT count(*), min(#1) FROM ({query})")))

    def report(self, faulty: FaultyRows) -> bool:
        """True if there is nothing to report."""
        if faulty.count:
            more = f" and {faulty.count - 1:,} more" if faulty.count > 1 else ""
            self.faults.append(f"{faulty.fault} {faulty.first!r}{more}")
        return not faulty.count

    def numbered(self, table: str, column: str, first: int, count: int) -> bool:
        """Whether the column holds, apart from nulls, each of `count` numbers from `first` once."""
        return self._has_each_once(table, column, first, count) or self.forbid(
            f"{table}: {column} is missing, repeated or out of range at",
            f"""SELECT number FROM (SELECT {column} AS number, count(*) AS times FROM {table}
                    WHERE {column} IS NOT NULL GROUP BY ALL)
                FULL JOIN range({first}, {first + count}) AS wanted(number) USING (number)
                WHERE times IS DISTINCT FROM 1 OR wanted.number IS NULL""",
        )

    def _has_each_once(self, table: str, column: str, first: int, count: int) -> bool:
        """Much faster than the query that names the fault."""
        with self.scratch.another() as scratch:
            seen, rows = scratch.array("seen", np.bool_, count), 0
            for batch in stream(self.db, f"SELECT {column} FROM {table} WHERE {column} IS NOT NULL"):
                numbers = from_column(batch.column(0))
                seen[numbers[(numbers >= first) & (numbers < first + count)] - first] = True
                rows += len(numbers)
            return rows == count and bool(seen.all())

    def agree(
        self,
        table: str,
        key: str,
        wanted: str,
        exact: list[str],
        scores: tuple[str, ...] = (),
        name: str = "",
        rough: tuple[str, ...] = (),
    ) -> bool:
        """Compare a table with the query `wanted`, row by row. `key` lists the columns that name a row."""
        name, first = name or table, key.partition(",")[0]
        tests = {"the row is missing or extra": f"a.{first} IS NULL OR b.{first} IS NULL"}
        tests |= {f"{c} is wrong": f"a.{c} IS DISTINCT FROM b.{c}" for c in exact}
        slack = {c: f"{TOLERANCE} * abs(b.{c})" for c in scores}
        slack |= {c: f"{ROUNDING} * (abs(b.{c}) + {self.magnitude})" for c in rough}
        tests |= {f"{c} is wrong": f"NOT coalesce(abs(a.{c} - b.{c}) <= {most}, false)" for c, most in slack.items()}
        cases = " ".join(f"WHEN {test} THEN '{fault}'" for fault, test in tests.items())
        found = self.db.execute(f"""
            SELECT CASE {cases} END AS fault, count(*), min([{key}])
            FROM {table} AS a FULL JOIN ({wanted}) AS b USING ({key}) WHERE fault IS NOT NULL GROUP BY 1 ORDER BY 1
        """).fetchall()
        for fault, count, row in found:
            more = f" and {count - 1:,} more" if count > 1 else ""
            self.faults.append(f"{name}: {fault} at {key} {', '.join(map(str, row))}{more}")
        repeats = f"SELECT {first} FROM {table} GROUP BY {key} HAVING count(*) > 1"
        return self.forbid(f"{name}: the row is repeated at {first}", repeats) and not found

    def claims(self, key: str, wanted: object, tolerance: float = TOLERANCE, slack: float = 0) -> None:
        """Compare a value in the manifest with the one that the tables give. A dot in `key` leads into a section.

        The value is taken as it is stored, since other programs read it so, and the typed facts fill in what it lacks.
        """
        stated: object = self.manifest.document
        for part in key.split("."):
            stated = stated.get(part) if isinstance(stated, dict) else None
        if isinstance(stated, float) and isinstance(wanted, float):
            holds = math.isclose(stated, wanted, rel_tol=tolerance, abs_tol=slack)
        else:
            holds = stated == wanted
        if not holds:
            self.faults.append(f"manifest: {key} is {stated!r}, but the tables give {wanted!r}")
