"""`modmerge verify`."""

import json
from typing import Annotated

import typer

from modmerge.runtime.progress.reporters import printable
from modmerge.storage.description import quality_name


def verify(
    result: Annotated[str, typer.Argument(metavar="RESULT", help="The folder or s3:// URL that a run wrote.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print the findings as JSON.")] = False,
    all_pairs: Annotated[
        bool, typer.Option("--all-pairs", help="Replay merges against every pair, even in a large graph. Slower.")
    ] = False,
) -> None:
    """Check a result by another method than the one that made it. Exits with 1 on a fault."""
    from modmerge.storage.opening import open_result
    from modmerge.using import verifying

    stored = open_result(result)
    found = verifying.verify(stored, all_pairs)
    if as_json:
        print(json.dumps(found, indent=2))
    else:
        for fault in found["faults"]:
            print(f"Fault in {printable(fault)}")
        for outcome, checks in (("Passed", found["passed"]), ("Skipped", found["skipped"])):
            if checks:
                print(f"{outcome}: {', '.join(checks)}")
        if found["merges"] is not None and "replay" not in found["skipped"]:
            share = "all" if found["replayed"] == found["merges"] else f"a sample of {found['replayed']:,} of the"
            print(f"Replayed {share} {found['merges']:,} merges")
        if found["pairs_sampled"]:
            print(f"Compared them with a sample of pairs, of {found['replayed_edges']:,} edges; --all-pairs takes all")
        if found["divisions"]:
            print(f"Replayed {found['divisions_replayed']:,} of the {found['divisions']:,} divisions in levels")
        if found["ok"]:
            print(f"No fault found; {quality_name(stored.manifest.problem.objective)} {found['quality']:.6f}")
    if not found["ok"]:
        raise typer.Exit(1)
