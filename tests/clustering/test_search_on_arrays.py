"""The search is a function of arrays and values. It needs no folder, and gives what a whole job gives."""

import tempfile

import networkx as nx
import numpy as np
import pytest

import modmerge
from modmerge.clustering.adjacency import adjacency_of
from modmerge.clustering.edge_list import ArrayGraph
from modmerge.clustering.integer_weights import integer_weights
from modmerge.clustering.search import search
from modmerge.clustering.start import PinnedGroups, Start
from modmerge.spec.objectives import CPM, DIRECTED, SIGNED
from modmerge.spec.problem import Method, Problem

SOURCE, TARGET, WEIGHT = np.array(sorted(nx.karate_club_graph().edges(data="weight"))).T


def found(problem, weight=WEIGHT, start=None):
    graph = ArrayGraph(34, SOURCE, TARGET, weight)
    return search(adjacency_of(graph, integer_weights(graph, problem)), problem, start)


@pytest.mark.parametrize(
    "problem",
    [
        Problem(),
        Problem(method=Method.GREEDY),
        Problem(method=Method.LEIDEN, seed=7),
        Problem(max_size=5),
        Problem(communities=3),
        Problem(objective=CPM, resolution=0.5),
        Problem(objective=DIRECTED, method=Method.LEIDEN),
        Problem(objective=SIGNED, method=Method.LEIDEN),
    ],
)
def test_three_arrays_give_the_communities_of_a_job(problem, monkeypatch, tmp_path):
    weight = np.where(WEIGHT == 2, -2, WEIGHT) if problem.objective is SIGNED else WEIGHT
    job = modmerge.run(np.column_stack([SOURCE, TARGET, weight]).tolist(), **problem.as_options())
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    assert found(problem, weight).partition.labels.tolist() == job.labels().tolist()
    assert not any(tmp_path.iterdir())


def test_the_greedys_best_cut_comes_with_its_quality():
    assert found(Problem(), weight=None).greedy.quality == pytest.approx(0.3807, abs=1e-4)


def test_pins_are_an_argument():
    pins = np.full(34, -1, np.int32)
    pins[[0, 33]], pins[1] = 0, 1
    labels = found(Problem(method=Method.LEIDEN), start=Start(pins=PinnedGroups(pins, 2))).partition.labels
    assert labels[0] == labels[33] != labels[1]
