"""`modmerge compare`."""

import json
from typing import TYPE_CHECKING, Annotated

import typer

from modmerge.cli.flags import SpreadsheetSafe
from modmerge.cli.label_flags import Assume, Delimiter, Encoding, Header, for_each, words_for_each
from modmerge.cli.summary import count
from modmerge.runtime.progress import Logging
from modmerge.runtime.progress.reporters import command_reporter, printable

if TYPE_CHECKING:
    from modmerge.using.comparing.agreement import Agreement


def compare(
    a: Annotated[str, typer.Argument(metavar="A", help="A result, or a file of vertices and their groups.")],
    b: Annotated[str, typer.Argument(metavar="B", help="Another of either.")],
    label_column: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="The label file's column of groups, or its position. Give it twice for A, then B."
        ),
    ] = None,
    id_column: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="The label file's column of ids, or its position. May be given twice too."),
    ] = None,
    encoding: Encoding = None,
    delimiter: Delimiter = None,
    header: Header = None,
    assume: Assume = None,
    output: Annotated[
        str | None,
        typer.Option("--output", "-o", metavar="FILE", help="List all who moved, in a file such as sql writes."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the figures as JSON.")] = False,
    spreadsheet_safe: SpreadsheetSafe = True,
) -> None:
    """Say how far two partitions agree, and who moved."""
    from modmerge.using.comparing import agreement
    from modmerge.using.comparing.label_advice import OneOfFiles
    from modmerge.using.comparing.labels import FlaggedLabels, as_result

    keys, sides = ("A", "B"), [as_result(name) or name for name in (a, b)]
    files = [isinstance(side, str) for side in sides]
    one, other = (
        FlaggedLabels(
            sides[at],
            for_each(label_column, "--label-column", keys, files)[at],
            for_each(id_column, "--id-column", keys, files)[at],
            encoding=for_each(encoding, "--encoding", keys, files)[at],
            delimiter=for_each(delimiter, "--delimiter", keys, files)[at],
            header=header,
            assume=words_for_each(assume, keys)[at],
            advice=OneOfFiles(key if all(files) or not files[at] else None),
        )
        for at, key in enumerate(keys)
    )
    found = agreement.compare(one, other, output, spreadsheet_safe, command_reporter(Logging()))
    print(json.dumps(found, indent=2) if as_json else _summary(found, a, b, output))


def _summary(found: "Agreement", a: str, b: str, output: str | None) -> str:
    def side(name: str, groups: int, alone: int) -> str:
        left_out = f"; {count(alone, 'vertex', 'vertices')} only here, left out" if alone else ""
        return f"{name}: {count(groups, 'group')}{left_out}"

    lines = [
        ("A", side(a, found["groups_a"], found["only_in_a"])),
        ("B", side(b, found["groups_b"], found["only_in_b"])),
        ("Shared", count(found["vertices"], "vertex", "vertices")),
        ("NMI", f"{found['nmi']:.6f}"),
        ("AMI", f"{found['ami']:.6f}"),
        ("ARI", f"{found['ari']:.6f}"),
        ("Correct", f"{found['fraction_correct']:.6f} with the groups matched one to one"),
        ("Moved", count(found["moved"], "vertex", "vertices")),
    ]
    for moved in found["examples"]:
        partner = "no match" if moved["expected"] is None else f"matched with {moved['expected']}"
        lines.append(("", f"{moved['vertex']}: in A {moved['a']} ({partner}), in B {moved['b']}"))
    if output is not None:
        lines.append(("Wrote", output))
    elif found["moved"] > len(found["examples"]):
        lines.append(("", "give -o FILE to list them all"))
    return "\n".join(f"{label:<8}{printable(text)}" for label, text in lines)
