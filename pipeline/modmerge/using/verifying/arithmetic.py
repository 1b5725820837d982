"""The arithmetic of docs/algorithm.md, as SQL macros over integers."""

import math
from fractions import Fraction

from modmerge.spec.objectives import CPM, MODULARITY
from modmerge.using.verifying.audit import Audit


def define_arithmetic(audit: Audit, largest: float) -> None:
    """`units` and `as_weight` convert weights. Gains of plain Q, and Q, are integers in units of 1 / (q * T^2)."""
    p, q = audit.resolution.as_integer_ratio() if audit.objective is MODULARITY else (1, 1)
    each = "abs(weight) AS weight, 1 AS times FROM edges"
    if audit.only_weight is not None:
        each = f"'{abs(audit.only_weight)!r}'::DOUBLE AS weight, {audit.edges} AS times"
    audit.db.execute(f"CREATE VIEW weights AS SELECT {each}")
    limit = 2**53 if audit.objective is CPM else min(2**62, math.isqrt(2**125 // max(p, q)))
    unit = _Unit(audit, "weights", "units", "as_weight")
    audit.total = total = unit.choose(largest, audit.edges, limit)
    audit.unit = unit.fraction
    audit.db.execute(f"""
        CREATE MACRO total() AS {total}::HUGEINT;
        CREATE MACRO gain(t, w, d, e) AS {q}::HUGEINT * t * w - {p}::HUGEINT * d * e;
        CREATE MACRO term(inside, d) AS gain(total(), 2 * inside, d, d);
        CREATE MACRO as_score(n) AS n::DOUBLE / '{q * total**2}'::DOUBLE;
    """)
    _define_joins(audit, q * total, p)


def define_potts(audit: Audit, mass: str) -> None:
    """`mass_units` and `as_mass` convert the masses, of which this is the SQL in `vertices`."""
    audit.db.execute(f"CREATE VIEW masses AS SELECT {mass} AS weight, 1 AS times FROM vertices")
    unit = _Unit(audit, "masses", "mass_units", "as_mass")
    twice = unit.choose(audit.value("SELECT max(weight) FROM masses"), audit.vertices, 2**41)
    of_mass, of_weight = (Fraction(above) / Fraction(below) for above, below in (unit.fraction, audit.unit))
    ratio, limit = audit.resolution * of_mass**2 / of_weight, min(2**62, 2**126 // twice**2)
    if ratio.numerator >= limit or ratio.denominator >= 2**62:
        powers = (2**places for places in range(122 - audit.total.bit_length(), -1, -1))
        ratio = next((Fraction(round(ratio * power), power) for power in powers if round(ratio * power) < limit), ratio)
    _define_joins(audit, ratio.denominator, ratio.numerator)


def _define_joins(audit: Audit, for_weight: int, for_masses: int) -> None:
    """What the greedy goes by: `join_gain` of a weight and two masses, which is an integer, and `as_quality`."""
    audit.factors = for_weight, for_masses
    audit.db.execute(f"""
        CREATE OR REPLACE MACRO join_gain(w, a, b) AS {for_weight}::HUGEINT * w - {for_masses}::HUGEINT * a * b;
        CREATE OR REPLACE MACRO as_quality(n) AS n::DOUBLE / '{for_weight * audit.total}'::DOUBLE;
    """)


class _Unit:
    """The unit of the numbers in a view, with the two macros that convert them."""

    def __init__(self, audit: Audit, view: str, to_units: str, from_units: str) -> None:
        self._audit, self._view, self._to, self._from = audit, view, to_units, from_units
        self.fraction = 1.0, 1.0

    def choose(self, largest: float, count: int, limit: int) -> int:
        """Choose the unit, and give twice the sum of the numbers in it."""
        magnitude = int(f"{largest:.14e}".split("e")[1])
        inexact = f"SELECT EXISTS (FROM {self._view} WHERE {self._from}({self._to}(weight)) <> weight)"
        for power in range(min(magnitude, 22), max(magnitude - 14, -22) - 1, -1):
            self._set(float(10 ** max(power, 0)), float(10 ** max(-power, 0)))
            if not self._audit.value(inexact):
                if (total := self._total()) < limit:
                    return total
                break
        power = math.frexp(largest)[1] - 62
        self._set_binary(power)
        self._set_binary(power + self._total().bit_length() + 1 - (limit - 2 * count).bit_length())
        return self._total()

    def _set_binary(self, power: int) -> None:
        shift = max(0, min(-power, 900))  # the unit itself may be too small for a double
        self._set(math.ldexp(1, power + shift), math.ldexp(1, shift))

    def _set(self, numerator: float, denominator: float) -> None:
        self.fraction = numerator, denominator
        above, below = f"'{numerator!r}'::DOUBLE", f"'{denominator!r}'::DOUBLE"
        self._audit.db.execute(f"""
            CREATE OR REPLACE MACRO {self._to}(w) AS
                if(w < 0, -1, 1) * greatest((abs(w) * {below} / {above})::BIGINT, 1);
            CREATE OR REPLACE MACRO {self._from}(u) AS u::BIGINT::DOUBLE * {above} / {below};
        """)

    def _total(self) -> int:
        return 2 * int(self._audit.value(f"SELECT sum({self._to}(weight)::HUGEINT * times) FROM {self._view}"))
