"""Read weights that are written with a decimal comma, or as money."""

import re
from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc

from modmerge.reading.meaning.values import Where, shown
from modmerge.reading.questions import answer, ask
from modmerge.runtime.batches.arrays import Numbers, flags, text_parts
from modmerge.spec.source import Dialect

CURRENCIES = "$€£¥₹"


def is_surely_decimal(weight: str) -> bool:
    """Whether it is a plain number with a comma that cannot stand between thousands."""
    return re.fullmatch(r"[0-9]+,([0-9]{1,2}|[0-9]{4,})", weight) is not None


def shown_by_thousands(weights: Sequence[str]) -> bool | None:
    """Whether commas mark decimals, if weights such as `1.200,5` or `1,200.5` show it and no other says otherwise."""
    for thousands, decimals in (".,", ",."):
        grouped = rf"[-+]?[1-9][0-9]{{0,2}}([{thousands}][0-9]{{3}})+"
        marked = [weight for weight in weights if thousands in weight]
        if any(decimals in weight for weight in marked) and all(
            re.fullmatch(rf"{grouped}([{decimals}][0-9]+)?", weight) for weight in marked
        ):
            return decimals == ","
    return None


class DecimalCommas:
    """Watches one file's weights, since `1,234` has two meanings and only the other weights can tell which."""

    def __init__(self, assumed: bool | None, dialect: Dialect | None) -> None:
        self._assumed, self._currency = assumed, ""
        self._is_european = dialect is not None and dialect.delimiter == ";"
        # The first weight of each kind, as its place and its text.
        self._seen: dict[str, tuple[str, str]] = {}

    def with_points(self, weights: pa.Array, where: Where) -> pa.Array:
        def note(kind: str, rows: Numbers) -> None:
            if kind not in self._seen and rows.any():
                row = int(rows.argmax())
                self._seen[kind] = where(row), shown(weights[row].as_py())

        def matching(pattern: str) -> Numbers:
            return flags(pc.match_substring_regex(weights, pattern))

        data = text_parts(weights)[0].tobytes()
        # Amounts in a second currency keep their sign, and are refused as no numbers.
        self._currency = self._currency or next((sign for sign in CURRENCIES if sign.encode() in data), "")
        if sign := self._currency:
            weights = pc.replace_substring_regex(weights, f"^(-?)[{sign}] ?|[ \xa0]?[{sign}]$", r"\1")
        if self._assumed is not None or any(byte in data for byte in b", '\xa0\xaf"):
            # Thousands are known as such by their mark, or by the decimal mark that follows.
            for mark, decimals in (("[ '\xa0\u202f]", "([.,][0-9]+)?"), (",", r"(\.[0-9]+)"), (r"\.", "(,[0-9]+)")):
                if self._assumed is not None and mark == (r"\." if self._assumed else ","):
                    decimals += "?"
                grouped = pc.match_substring_regex(weights, f"^[-+]?[1-9][0-9]{{0,2}}({mark}[0-9]{{3}})+{decimals}$")
                weights = pc.if_else(grouped, pc.replace_substring_regex(weights, mark, ""), weights)
        if self._assumed is not None:
            return pc.replace_substring(weights, ",", ".") if self._assumed else weights
        if b"." in data and ("point" not in self._seen or (self._is_european and "sure point" not in self._seen)):
            could_be_thousands = matching(r"^[-+]?[1-9]\d{0,2}\.\d{3}$")
            note("point", could_be_thousands)
            if self._is_european:
                note("sure point", matching(r"\.") & ~could_be_thousands)
        if b"," not in data:
            return weights
        if "comma" not in self._seen:
            could_be_thousands = matching(r"^[-+]?[1-9]\d{0,2},\d{3}$")
            note("unclear", could_be_thousands)
            note("comma", matching(",") & ~could_be_thousands)
        # Anything but one comma in a number is left as it is, to be refused as the user wrote it.
        return pc.replace_substring_regex(weights, r"^([-+]?\d*),(\d+(?:[eE][-+]?\d+)?)$", r"\1.\2")

    def finish(self) -> None:
        seen = self._seen
        if "comma" in seen:
            unclear = seen.get("point")
        else:
            unclear = seen.get("unclear") or (
                seen.get("point") if self._is_european and "sure point" not in seen else None
            )
        if unclear is None:
            return
        answers = [
            answer("commas mark decimals, and points part thousands", assume="decimal-comma"),
            answer("points mark decimals, and commas part thousands", assume="no-decimal-comma"),
        ]
        is_comma_likelier = "comma" in seen or (self._is_european and "point" not in seen)
        ask(
            "decimal-mark",
            f"{unclear[0]}: does the weight {unclear[1]} hold a decimal mark, or a thousands separator?",
            *(answers if is_comma_likelier else reversed(answers)),
        )
