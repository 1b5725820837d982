"""Run the experiments of Newman (2004), print their numbers as JSON lines, and draw their figures.

Needs `pip install '.[paper]'`. docs/paper.md lists the files that DATA must hold.
"""

import argparse
import json
from pathlib import Path

EXPERIMENTS = ("planted", "karate", "dolphins", "football", "drill")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA", help="the folder of graphs")
    parser.add_argument("--figures", type=Path, default=Path(__file__).resolve().parents[1] / "docs" / "figures")
    parser.add_argument("--only", nargs="+", choices=EXPERIMENTS, default=EXPERIMENTS)
    parser.add_argument("--graphs", type=int, default=100, help="planted graphs a point (100)")
    parser.add_argument("--rival-graphs", type=int, default=10, help="how many of them Girvan-Newman gets (10)")
    asked = parser.parse_args()
    if min(asked.graphs, asked.rival_graphs) < 2:
        parser.error("a standard error needs at least 2 graphs")
    files = {name: [f"{name}.edges", f"{name}.clusters"] for name in ("karate", "dolphins", "football")}
    files |= {"drill": ["cond-mat-2005.graph"], "planted": []}
    if missing := [file for name in asked.only for file in files[name] if not (asked.data / file).is_file()]:
        parser.error(f"{asked.data} lacks {', '.join(missing)}; docs/paper.md says where to get them")
    try:
        from experiments import drill, known, planted
    except ModuleNotFoundError as error:
        parser.error(f"{error.name} is missing; run pip install '.[paper]'")

    asked.figures.mkdir(parents=True, exist_ok=True)
    for name in asked.only:
        paths, figure = [asked.data / file for file in files[name]], asked.figures / f"{name}.png"
        if name == "planted":
            rows = planted.run(asked.graphs, asked.rival_graphs, figure)
        elif name == "drill":
            rows = drill.run(paths[0], figure)
        else:
            rows = known.run(paths[0], paths[1], figure)
        for row in rows:
            print(json.dumps({"experiment": name} | row), flush=True)


if __name__ == "__main__":
    main()
