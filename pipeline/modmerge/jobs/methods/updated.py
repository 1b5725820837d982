"""An update's search: near the change, and wider when its guard against drift says so.

`drift` adds up the share of the weight that has changed since the last full search.
"""

from collections.abc import Generator
from importlib import import_module
from typing import Any

import numpy as np

from modmerge.jobs.methods.leiden import LEIDEN
from modmerge.jobs.methods.method import Draft, Found
from modmerge.publishing.partition import number_communities
from modmerge.runtime.batches import alongside
from modmerge.runtime.batches.arrays import from_column
from modmerge.storage.graph import VERTICES
from modmerge.storage.parquet import read_batches
from modmerge_kernels.common.machine import Array

# At this drift, the communities are held against a fresh search.
FULL_AT = 0.25
# A wide search is due after this much drift, sooner if the last one gained much, and later if it gained little.
WIDE_AFTER, _LONGEST_WAIT, _GAIN_TO_WAIT_FOR = 0.03, 0.1, 1.5e-4
# The share of the vertices that a wide search may move, or that part of tonight's drift if it is more.
_MOVES, _MOVES_A_DRIFT = 0.006, 0.5


def _find(draft: Draft) -> Found:
    assert draft.lineage is not None and draft.lineage.last is not None and draft.lineage.update is not None
    options, update, last = draft.workspace.options, draft.lineage.update, draft.lineage.last.manifest.get("update", {})
    drift = round(last.get("drift", 0) + update["changed_share"], 9)
    due, labels = last.get("next_wide_at", WIDE_AFTER), draft.previous_labels()
    since = last.get("last_wide_at", 0)
    if update["search"] == "full" or drift >= FULL_AT or options.communities or options.min_size or labels is None:
        return LEIDEN.find(draft)._replace(facts=_told(update, "full", 0, 0, min(due - since, WIDE_AFTER)))
    is_wide = drift >= due and update["changed_share"] > 0
    moves = max(_MOVES, _MOVES_A_DRIFT * update["changed_share"]) * len(labels) * is_wide
    changed = _changed(draft)
    with alongside(_loading_duckdb()), draft.refiner(counts_moves=is_wide) as refiner:
        draft.clock.begin("refine")
        gain = refiner.nudge(
            labels, changed, int(np.ceil(moves)), salt=int((update["add"] or update["remove"] or "0")[:8], 16)
        )
    if is_wide:
        # By what the drift since the last one had cost, the next is due when as much is to be gained again.
        since, due = drift, drift + min((drift - since) * _GAIN_TO_WAIT_FOR / max(gain, 1e-9), _LONGEST_WAIT)
    draft.clock.begin("publish")
    facts = _told(update, "wide" if is_wide else "near", drift, since, due)
    return Found(number_communities(labels, draft.scratch), facts)


def _loading_duckdb() -> Generator[object]:
    """Handing on the ids needs it next."""
    yield import_module("duckdb")


def _told(update: dict[str, Any], search: str, drift: float, since: float, due: float) -> dict[str, Any]:
    return {"update": update | {"search": search, "drift": drift, "last_wide_at": since, "next_wide_at": round(due, 9)}}


def _changed(draft: Draft) -> Array:
    changed, first = draft.scratch.array("changed", np.bool_, draft.whole.graph.vertices), 0
    for batch in read_batches(draft.whole.graph.folder / VERTICES, ["changed"]):
        changed[first : (first := first + len(batch))] = from_column(batch[0])
    return changed


UPDATED = LEIDEN._replace(find=_find)
