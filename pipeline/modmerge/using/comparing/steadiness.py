"""A sweep's advice: which results are steadiest, or else where to look next.

Two results also agree well if both are trivial, so those are ruled out first.
"""

from collections.abc import Sequence
from typing import Literal

import pyarrow as pa

from modmerge.runtime.messages import Message, Option
from modmerge.spec.trust import beats_chance
from modmerge.using.comparing.matching import Integers

Flaw = Literal["giant", "alone", "chance"]
FLAWS: dict[Flaw, str] = {
    "giant": "one community holds most vertices",
    "alone": "most vertices are alone",
    "chance": "no better than chance",
}
# The steadiest range is the two results that agree best, and their neighbours while they agree nearly as well.
_NEARLY = 0.01


def flaw_of(sizes: Integers, quality: float, chance: float | None, edges: int) -> Flaw | None:
    """Why a result is not to be recommended, if it is not."""
    if 2 * sizes.max() > sizes.sum():
        return "giant"
    if 2 * (sizes == 1).sum() > sizes.sum():
        return "alone"
    return None if chance is None or beats_chance(quality, chance, edges) else "chance"


def steadiest(agreements: Sequence[float], flaws: Sequence[Flaw | None]) -> range:
    """`agreements` has that of each result with the next."""
    sound = {at: agreement for at, agreement in enumerate(agreements) if not (flaws[at] or flaws[at + 1])}
    if not sound:  # then one result alone may be left
        left = [at for at, flaw in enumerate(flaws) if agreements and not flaw]
        best = max(left, key=lambda at: max(agreements[max(at - 1, 0) : at + 1]), default=None)
        return range(0) if best is None else range(best, best + 1)
    first = last = max(sound, key=sound.__getitem__)
    least = sound[first] - _NEARLY
    while sound.get(first - 1, -1) >= least:
        first -= 1
    while sound.get(last + 1, -1) >= least:
        last += 1
    return range(first, last + 2)


def where_to_extend(table: pa.Table) -> Message | None:
    """What to try next, if every result of a sweep is ruled out."""
    flaws, resolutions = table["ruled_out"].to_pylist(), table["resolution"].to_pylist()
    if None in flaws:
        return None
    causes = ", or ".join(text for flaw, text in FLAWS.items() if flaw in flaws)
    lead, option = f"no result is steadiest ({causes}); ", Option("resolutions")
    if "alone" not in flaws:
        noise = ", though the graph may have no communities" if "chance" in flaws else ""
        return Message(lead, "extend ", option, f" upwards, above {resolutions[-1]:g}{noise}")
    if (at := flaws.index("alone")) == 0:
        return Message(lead, "extend ", option, f" downwards, below {resolutions[0]:g}")
    return Message(lead, "add ", option, f" between {resolutions[at - 1]:g} and {resolutions[at]:g}")
