"""A method is a value, and the job follows what it says."""

import pytest

import modmerge
from modmerge.jobs import drafting
from modmerge.jobs.methods import method_for
from modmerge.jobs.methods.greedy import GREEDY
from modmerge.runtime.options import Options

EDGES = [(0, 1), (0, 2), (1, 2), (2, 3), (3, 4), (3, 5), (4, 5)]
OF_EVERY_RESULT = {"vertices", "edges", "membership", "communities", "community_edges"}


def table_names(result):
    return {path.stem for path in result.path.glob("*.parquet")}


@pytest.mark.parametrize("options", [{}, {"refine": False}, {"dendrogram": False}])
def test_a_method_says_which_tables_it_yields(options):
    method, names = method_for(Options.parse(options)), table_names(modmerge.run(EDGES, **options))
    assert names - {"merges", "community_merges"} == OF_EVERY_RESULT
    assert ("merges" in names, "community_merges" in names) == (method.dendrogram, method.refines)


def test_the_job_takes_a_method_that_it_has_never_met(monkeypatch):
    def find(draft):
        found = GREEDY.find(draft)
        return found._replace(facts=found.facts | {"mine": draft.rows.vertices})

    method = GREEDY._replace(find=find, refines=True)
    monkeypatch.setattr(drafting, "method_for", lambda options: method)
    result = modmerge.run(EDGES, refine=False)
    assert (result.manifest["mine"], table_names(result)) == (6, OF_EVERY_RESULT | {"merges", "community_merges"})
