"""The data of one result."""

from typing import Any

import duckdb

from modmerge.runtime.errors import InputError, ResourceError
from modmerge.runtime.progress import Reporter
from modmerge.storage.result import StoredResult
from modmerge.using.chance import chance_of
from modmerge.using.cutting.community_merges import add_community_merges
from modmerge.using.explaining.leaders import add_leaders
from modmerge.using.report import changes, charts, communities, index, members, parts, pictures
from modmerge.using.report.document import as_json
from modmerge.using.report.given import Given, load_given
from modmerge.using.report.limits import Room
from modmerge.using.report.summary import summary
from modmerge.using.views import open_views, query_scratch


def gather(result: StoredResult, given: Given, room: Room, reporter: Reporter) -> dict[str, Any]:
    with open_views(result) as db:
        try:
            load_given(db, result, given, reporter)
            return _gathered(db, result, given, room)
        except duckdb.OutOfMemoryException as error:
            raise ResourceError(f"the report ran out of memory or disk: {str(error).splitlines()[0]}") from None
        except (duckdb.IOException, duckdb.InvalidInputException) as error:
            raise InputError(f"{result.path} cannot be read: {str(error).splitlines()[0]}") from None


def _gathered(db: duckdb.DuckDBPyConnection, result: StoredResult, given: Given, room: Room) -> dict[str, Any]:
    manifest, labelled = result.manifest, given.labels is not None
    has_joins = not manifest.graph.summary.negative_weight
    if has_joins and manifest.problem.method.refines:
        add_community_merges(db, result)
    add_leaders(db, result)
    members.define_members(db, manifest, labelled)
    members.define_titles(db, named=given.names is not None)
    changes.define_changed(db, manifest)
    communities.define_listed(db, manifest, room)
    pictures.define_pictures(db, manifest)
    index.define_places(db, room)
    with query_scratch() as scratch:
        facts = summary(db, manifest, chance_of(result, scratch))
    tree = charts.tree_above if manifest.problem.method.refines else charts.dendrogram
    data = {
        "summary": facts,
        "labels": members.legend(db) if labelled else None,
        "curves": charts.curves(db, manifest, room) if has_joins else None,
        "sizes": charts.sizes(db),
        "dendrogram": tree(db, manifest, labelled) if has_joins else None,
        "changes": changes.changes(db, manifest),
        "levels": [
            communities.top_level(db, manifest, labelled, has_findings=given.attributes is not None),
            *parts.lower_levels(db, manifest, labelled, room),
        ],
        **pictures.pictures(db, room),
        "gone": changes.gone(db, manifest),
    }
    levels = len(data["levels"])
    return data | index.index(db, levels, labelled, room.bytes - len(as_json(data).encode(errors="replace")))
