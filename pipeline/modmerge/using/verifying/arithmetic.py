"""The arithmetic of docs/algorithm.md, as SQL macros over whole numbers."""

import math

from modmerge.using.verifying.audit import Audit


def define_arithmetic(audit: Audit, largest: float) -> None:
    """`units` and `as_weight` convert weights. Gains, and Q, are whole in units of 1 / (q * T^2)."""
    p, q = audit.resolution.as_integer_ratio()
    each = "weight, 1 AS times FROM edges"
    if audit.only_weight is not None:
        each = f"'{audit.only_weight!r}'::DOUBLE AS weight, {audit.edges} AS times"
    audit.db.execute(f"CREATE VIEW weights AS SELECT {each}")
    total = _choose_unit(audit, largest, min(2**62, math.isqrt(2**125 // max(p, q))))
    audit.db.execute(f"""
        CREATE MACRO total() AS {total}::HUGEINT;
        CREATE MACRO gain(t, w, d, e) AS {q}::HUGEINT * t * w - {p}::HUGEINT * d * e;
        CREATE MACRO term(inside, d) AS gain(total(), 2 * inside, d, d);
        CREATE MACRO as_score(whole) AS whole::DOUBLE / '{q * total**2}'::DOUBLE;
    """)


def _choose_unit(audit: Audit, largest: float, limit: int) -> int:
    """Gives T in that unit."""
    magnitude = int(f"{largest:.14e}".split("e")[1])
    for power in range(min(magnitude, 22), max(magnitude - 14, -22) - 1, -1):
        _set_unit(audit, float(10 ** max(power, 0)), float(10 ** max(-power, 0)))
        if not audit.value("SELECT EXISTS (FROM weights WHERE as_weight(units(weight)) <> weight)"):
            if (total := _total(audit)) < limit:
                return total
            break
    power = math.frexp(largest)[1] - 62
    _set_binary_unit(audit, power)
    _set_binary_unit(audit, power + _total(audit).bit_length() + 1 - (limit - 2 * audit.edges).bit_length())
    return _total(audit)


def _set_binary_unit(audit: Audit, power: int) -> None:
    shift = max(0, min(-power, 900))  # the unit itself may be too small for a double
    _set_unit(audit, math.ldexp(1, power + shift), math.ldexp(1, shift))


def _set_unit(audit: Audit, numerator: float, denominator: float) -> None:
    audit.unit = numerator, denominator
    above, below = f"'{numerator!r}'::DOUBLE", f"'{denominator!r}'::DOUBLE"
    audit.db.execute(f"""
        CREATE OR REPLACE MACRO units(w) AS greatest((w * {below} / {above})::BIGINT, 1);
        CREATE OR REPLACE MACRO as_weight(u) AS u::BIGINT::DOUBLE * {above} / {below};
    """)


def _total(audit: Audit) -> int:
    return 2 * int(audit.value("SELECT sum(units(weight)::HUGEINT * times) FROM weights"))
