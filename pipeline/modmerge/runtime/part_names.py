"""The names of the files of a table that is a folder. They sort as their numbers do."""

PARTS = f"part-{'[0-9]' * 6}.parquet"


def part_name(number: int) -> str:
    return f"part-{number:06}.parquet"
