"""Print options/keywords.py. An editor cannot follow a dataclass into `**options`, so it is spelled out."""

from dataclasses import Field
from typing import Any

from modmerge.options.declarations import declared, is_path
from modmerge.spec.problem import GUIDES

TOP = '''"""The options as typed keywords. scripts/keywords.py prints this file from their declarations."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Literal, TypedDict
'''
# Each class, with its bases and the groups and single options that it adds.
CLASSES = {
    "_Job": ("TypedDict", ("Resources", "Job", "objective")),
    "StageOptions": ("_Job", ("Input",)),
    "DrillOptions": ("_Job", ("Method",)),
}


def kind_of(option: Field[Any]) -> str:
    if option.name in (*GUIDES, "vectors"):
        return "object"
    if option.name == "by":
        return "str | int | Sequence[str | int] | Mapping[str, float] | None"
    if option.name == "assume":
        return "str | list[str] | None"
    if is_path(option):
        return "str | PathLike[str] | None"
    if option.metadata["metavar"] in ("COLUMN", "SIZE", "MARK", "MEMBER", "SHEET"):
        return "str | int | None"
    text = option.type.__name__ if isinstance(option.type, type) else str(option.type)
    text = text.replace("typing.", "").replace("'", '"').removesuffix(" | None")
    return (text.removeprefix("Optional[")[:-1] if text.startswith("Optional") else text) + " | None"


def main() -> None:
    print(TOP)
    for name, (base, groups) in CLASSES.items():
        print(f"\nclass {name}({base}, total=False):")
        for option in declared():
            if (option.name if option.name == "objective" else option.metadata["group"]) in groups:
                print(f"    {option.name}: {kind_of(option)}")
        print()
    print("\nclass RunOptions(StageOptions, DrillOptions, total=False):\n    pass")


if __name__ == "__main__":
    main()
