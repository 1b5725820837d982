"""A user's day, on any system. `python scenario.py FOLDER` leaves it there, to be held against another's."""

import os
import random
import re
import sys
from pathlib import Path

import pyarrow.parquet as pq

from modmerge.cli import execute

PLACE = Path("données d'été 日本")
PARTS = str(PLACE / "part *.csv")
COMMANDS = [
    ["run", PARTS, "-o", "plain", "--no-refine"],
    ["run", str(PLACE), "-o", "refined", "--threads", "2"],
    ["run", str(PLACE / "part 0.csv"), "-o", str(PLACE / "résultat 1"), "--no-dendrogram"],
    ["run", PARTS, "-o", str(PLACE / "résultat 1"), "--no-dendrogram", "--overwrite"],
    ["update", str(PLACE / "résultat 1"), "--add", "night.csv", "-o", str(PLACE / "résultat 1")],
    ["sql", "refined", "FROM membership ORDER BY vertex", "-o", str(PLACE / "_réponse.csv")],
    ["report", "refined", "-o", "report.html"],
    ["verify", "refined"],
]


def write_edges(path, seed, rows=8000):
    """Text ids and fractional weights, in 60 groups."""
    draw, lines = random.Random(seed), ["source,target,weight"]
    for _ in range(rows):
        one = draw.randrange(6000)
        other = draw.randrange(6000) if draw.random() < 0.2 else one % 60 + 60 * draw.randrange(100)
        lines.append(f"é{one},é{other},{draw.randrange(1, 9999) / 100}")
    Path(path).write_bytes("\r\n".join(lines).encode())


def play():
    PLACE.mkdir()
    for seed in range(3):
        write_edges(PLACE / f"part {seed}.csv", seed)
    write_edges("night.csv", 9, rows=100)
    for command in COMMANDS:
        assert execute(command) == 0, command


def outcome(folder):
    """All that does not tell the time or the place."""
    found = {}
    for path in Path(folder).rglob("*"):
        name = path.relative_to(folder).as_posix()
        if path.suffix == ".parquet":
            found[name] = pq.read_table(path)
        elif path.suffix == ".html":
            found[name] = re.findall(r"(?:é|\\u00e9)\d+", path.read_text(encoding="utf-8"))
        else:
            found[name] = path.read_bytes() if path.suffix == ".csv" else None
    return found


if __name__ == "__main__":
    Path(sys.argv[1]).mkdir()
    os.chdir(sys.argv[1])
    play()
