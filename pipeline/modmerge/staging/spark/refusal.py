"""What Spark cannot read as our own readers do, it refuses."""

from modmerge.runtime.errors import InputError


def refusal(name: str, reason: str) -> InputError:
    return InputError(f"{name}: Spark cannot read this exactly: {reason}; use --engine duckdb")
