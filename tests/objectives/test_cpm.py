"""The constant Potts model: its dendrogram is the oracle's, with and without masses."""

import random
from fractions import Fraction

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scoring import assert_sound, labels_of, rescored, rows_for, run

import modmerge
import oracle
from graphs import graphs, make_graph, rows_of, tables_of
from modmerge.cli import execute

KARATE = list(nx.karate_club_graph().edges)
MASSES = {
    "none": None,
    "whole": lambda rng: rng.randint(1, 4),
    "cents": lambda rng: Fraction(rng.randint(1, 500), 100),
    "large": lambda rng: rng.randint(1, 2**33),
}


def write_masses(path, masses, header="vertex,size"):
    path.write_text("".join(f"{line}\n" for line in [header, *(f"{v},{float(n)!r}" for v, n in masses.items())]))
    return {"vertices": path, "vertex_weight": "size"}


def check_against_oracle(folder, graph, kind, seed=0):
    rng, weigh = random.Random(seed), MASSES[kind]
    masses = [weigh(rng) if weigh else 1 for _ in range(graph.vertices)]
    listed = write_masses(folder / "masses.csv", dict(enumerate(masses))) if weigh else {}
    found = run("cpm", rows_of(graph), resolution=float(graph.resolution), refine=False, **listed)
    wanted, merges = oracle.Greedy(*graph, masses), found.merges.to_pylist()
    assert [(row["left_id"], row["right_id"]) for row in merges] == [merge[:2] for merge in wanted.merges]
    assert [row["quality"] for row in merges] == pytest.approx(wanted.scores[1:], rel=1e-12)
    assert [row["delta_q"] for row in merges] == pytest.approx([merge.delta_q for merge in wanted.merges], rel=1e-12)
    plain = [oracle.modularity(graph.edges, cut) for cut in wanted.cuts]
    assert [row["modularity"] for row in merges] == pytest.approx(plain[1:], abs=1e-12)
    assert found.membership["community"].to_pylist() == wanted.membership
    assert (found.quality, found.modularity) == pytest.approx((wanted.modularity, plain[wanted.best_step]), abs=1e-9)
    return found


@settings(max_examples=120)
@given(graphs().filter(lambda graph: graph.terms.total < 2**53), st.sampled_from(list(MASSES)), st.integers(0, 9))
def test_the_merges_are_the_oracles(tmp_path_factory, graph, kind, seed):
    check_against_oracle(tmp_path_factory.mktemp("cpm"), graph, kind, seed)


@pytest.mark.parametrize("kind", MASSES)
@pytest.mark.parametrize(("shape", "resolution"), [("hubs", "1/100"), ("star", "1/50"), ("attached", "1/10000000000")])
def test_so_are_those_of_long_rows(tmp_path, shape, resolution, kind):
    assert_sound(check_against_oracle(tmp_path, make_graph(shape, 200, "small", resolution, loops=3), kind))


@pytest.mark.parametrize("size", [1e-30, 1e-3, 1.0, 1e25])
@pytest.mark.parametrize("options", [{}, {"refine": False}])
def test_any_reals_serve_as_weights_and_masses(tmp_path, size, options):
    rng, rows = random.Random(1), rows_for("cpm", weigh=lambda rng: size * rng.random())
    masses = {vertex: rng.random() for vertex in range(40)}
    found = run("cpm", rows, resolution=size / 7, **write_masses(tmp_path / "v.csv", masses), **options)
    assert found.quality == pytest.approx(rescored(found, rows, {v: Fraction(n) for v, n in masses.items()}), abs=1e-9)
    assert 1 < found.manifest["communities"] < 40
    assert_sound(found)


def test_it_has_no_resolution_limit():
    ring = list(nx.ring_of_cliques(30, 5).edges)
    assert (
        modmerge.run(ring, refine=True).manifest["communities"]
        < 30
        == run("cpm", ring, resolution=0.1).manifest["communities"]
    )


def test_without_a_resolution_the_refusal_gives_the_density(tmp_path, capsys):
    (path := tmp_path / "karate.csv").write_text("".join(f"{a},{b}\n" for a, b in KARATE))
    assert execute(["run", str(path), "-o", str(tmp_path / "out"), "--objective", "cpm"]) == 2
    assert "density is 0.139" in (said := capsys.readouterr().err) and "modmerge sweep --objective cpm" in said
    assert execute(["sweep", str(path), "-o", str(tmp_path / "all"), "--objective", "cpm"]) == 0
    assert [line.split()[0] for line in capsys.readouterr().out.splitlines()[1:]] == ["0.2", "0.3", "0.4", "0.5", "0.7"]
    assert execute(["run", str(path), "-o", str(tmp_path / "out"), "--objective", "cpm", "--resolution", "1"]) == 0


def test_one_huge_mass_does_not_move_a_sweep_and_may_not_blur_the_others(tmp_path):
    masses = {vertex: 1 + vertex / 97 for vertex in range(1, 34)}
    listed = write_masses(tmp_path / "v.csv", masses | {0: 1e6})
    found = modmerge.sweep(KARATE, tmp_path / "all", objective="cpm", **listed)["communities"].to_pylist()
    assert 2 < found[0] < found[-1] < 34
    with pytest.raises(modmerge.InputError, match="vertices span too many digits for CPM"):
        run("cpm", KARATE, **write_masses(tmp_path / "v.csv", masses | {0: 1e12}))


def test_what_has_no_effect_is_told(tmp_path):
    modmerge.stage(KARATE, tmp_path / "graph", **write_masses(tmp_path / "v.csv", dict.fromkeys(range(34), 2)))
    assert "masses are not used" in modmerge.run(tmp_path / "graph").manifest["notices"][-1]
    assert "every vertex is alone" in run("cpm", KARATE, resolution=1).manifest["notices"][-1]
    assert "no weight is negative" in run("signed", KARATE).manifest["notices"][-1]


def test_masses_are_staged_and_drilled_with_the_graph(tmp_path):
    listed = write_masses(tmp_path / "v.csv", masses := {vertex: 1 + vertex % 3 for vertex in range(34)})
    modmerge.stage(KARATE, tmp_path / "graph", **listed)
    found = run("cpm", tmp_path / "graph", resolution=0.02)
    assert tables_of(found) == tables_of(run("cpm", KARATE, resolution=0.02, **listed))
    assert found.vertices["mass"].to_pylist() == list(masses.values()) and "mass" not in found.membership.schema.names
    part = found.drill(0, resolution=0.1)
    inside = [(a, b, 1) for a, b in KARATE if {a, b} <= labels_of(part.membership).keys()]
    assert part.quality == pytest.approx(rescored(part, inside, masses))
    assert modmerge.run(tmp_path / "graph").merges == modmerge.run(KARATE).merges


def test_a_vertex_that_is_not_listed_weighs_1_if_that_is_meant(tmp_path):
    listed = write_masses(tmp_path / "v.csv", {0: 5, 1: 2, 99: 3})
    found = run("cpm", [(0, 1), (1, 2)], assume="partial-list", **listed)
    assert found.vertices["mass"].to_pylist() == [5, 2, 1, 3]
    with pytest.raises(modmerge.InputError, match="lacks 1 of the vertices, such as '2'"):
        run("cpm", [(0, 1), (1, 2)], **listed)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("vertex,size\n0,1\n1,0\n", "line 3: the weight '0' is not above 0"),
        ("vertex,size\n0,-2\n", "line 2: the weight '-2' is not above 0"),
        ("vertex,size\n0,1\n1,\n", "line 3: the weight is missing"),
        ("vertex,size\n0,big\n", "'big' is not a number"),
        ("vertex,size\n0,1\n0,2\n", "'0' is listed with different weights"),
        ("vertex,size\n0,1e308\n1,1e308\n", "add up to more than"),
        ("vertex,count\n0,1\n", "no such column; the columns are vertex, count"),
    ],
)
def test_a_bad_mass_is_refused(tmp_path, text, said):
    (path := tmp_path / "v.csv").write_text(text)
    with pytest.raises(modmerge.InputError, match=said):
        run("cpm", [(0, 1)], vertices=path, vertex_weight="size")
