"""What `describe` finds, against SciPy."""

import csv
import json
import random
from collections import Counter

import networkx as nx
import pandas as pd
import pyarrow as pa
import pytest
from scipy.stats import hypergeom

import modmerge
from modmerge.cli import execute
from refusals import refused

SIZE, EVERYONE = 40, range(160)


@pytest.fixture(scope="module")
def result():
    """Vertex v is in community v // 40."""
    return modmerge.run(nx.ring_of_cliques(4, SIZE), dendrogram=False)


def found(result, **columns):
    table = pa.table({"id": EVERYONE} | {name: list(map(value, EVERYONE)) for name, value in columns.items()})
    return {(row["community"], row["attribute"], row["value"]): row for row in result.describe(table).to_pylist()}


@pytest.mark.parametrize("seed", range(5))
def test_the_rows_are_those_that_scipy_finds(result, seed):
    rng = random.Random(seed)
    kinds = {v: rng.choice([None, *"abcde", *"abcd"[v // SIZE] * (3 + seed)]) for v in EVERYONE}
    known = {v: kind for v, kind in kinds.items() if kind}
    holders, members = Counter(known.values()), Counter(v // SIZE for v in known)
    expected = {}
    for (community, kind), count in Counter((v // SIZE, kind) for v, kind in known.items()).items():
        p = 4 * len(holders) * hypergeom.sf(count - 1, len(known), holders[kind], members[community])
        share = count / members[community]
        if p < 0.01:
            figures = {"count": count, "share": share, "lift": share * len(known) / holders[kind], "p_value": p}
            expected[community, "kind", kind] = pytest.approx(figures, rel=1e-9, abs=0)
    rows = found(result, kind=kinds.get)
    assert expected
    assert {key: dict(list(row.items())[3:]) for key, row in rows.items()} == expected


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (lambda v: 7 * v + v % 2, "0 to 218"),
        (lambda v: f"{v},5", "0,5 to 31,5"),
        (lambda v: f"{1000 + 7 * v:,}", "1,000 to 1,217"),
        (lambda v: f"{800 + 9 * v:,}".replace(",", "."), "800 to 1.079"),
        (lambda v: f"{v / 2 + 1.511:.3f}", "1.511 to 17.011"),
        (lambda v: f"$ {980 + v:,}.50", "$ 980.50 to $ 1,011.50"),
        (lambda v: f"{v},25 €", "0,25 € to 31,25 €"),
        (lambda v: "unknown" if v == 159 else f"{v}%", "0% to 31%"),
        (lambda v: f"{pd.Timestamp('2020-01-01') + pd.Timedelta(days=v):%m/%d/%Y}", "01/01/2020 to 02/01/2020"),
        (lambda v: f"{pd.Timestamp('2020-01-01') + pd.Timedelta(days=v):%d/%m/%Y}", "01/01/2020 to 01/02/2020"),
        (lambda v: pd.Timestamp("2020-01-01") + pd.Timedelta(days=v), "2020-01-01 to 2020-02-01"),
        (lambda v: "NA" if v > 149 else f"{v}.5", "0.5 to 29.5"),
        (lambda v: pd.Timestamp("2020-01-01").date() + pd.Timedelta(days=v), "2020-01-01 to 2020-02-01"),
        (lambda v: float(v // SIZE), "0"),
        (lambda v: f"0{v // 10}" if v >= SIZE else "007", "007"),
        (lambda v: "New York" if v < SIZE else "Los Angeles", "New York"),
        (lambda v: f"{'L’Été' if v < SIZE else 'Winter'}, page {v}", "l'été"),  # noqa: RUF001
        (lambda v: "yes" if v < SIZE else None, "yes"),
        (lambda v: v < SIZE, "true"),
    ],
)
def test_the_values_of_each_kind_of_column(result, value, expected):
    assert [key[2] for key in found(result, own=value) if key[0] == 0] == [expected]


def test_ids_and_lists_are_passed_over_but_codes_are_not(result, capsys):
    rows = found(
        result,
        position=lambda v: v + 1,
        account_id=lambda v: 17 * v,
        mail=lambda v: f"p{v}@g{v // SIZE}.org",
        tags=lambda v: [v // SIZE],
        store_id=lambda v: v // 10,
    )
    assert {attribute for _, attribute, _ in rows} == {"store_id"}
    assert (0, "store_id", "3") in rows
    assert "'position', 'account_id', 'mail'" in capsys.readouterr().err


def test_nothing_stands_out_by_chance_or_by_a_slight_difference(result):
    rng = random.Random(1)
    assert found(result, kind=lambda v: rng.choice("abc"), age=lambda v: rng.random(), same=lambda v: "x") == {}
    halves = modmerge.run([(vertex % 2, vertex) for vertex in range(2, 100_000)], refine=False, quiet=True)
    slight = {vertex: "ab"[vertex // 2 % 100 < 48 + 4 * (vertex % 2)] for vertex in range(100_000)}
    assert len(halves.describe(slight)) == 0


@pytest.mark.parametrize(
    ("save", "flags"),
    [
        (lambda frame, path: frame.to_csv(path), []),
        (lambda frame, path: frame.iloc[::-1, ::-1].to_csv(path, sep=";", index=False, encoding="utf-8-sig"), []),
        (lambda frame, path: frame.astype({"id": float}).to_csv(path, sep="\t", index=False, encoding="utf-16"), []),
        (lambda frame, path: pd.concat([frame, frame[:5]]).to_csv(path, index=False), []),
        (lambda frame, path: frame.to_csv(path, index=False, encoding="cp1252"), ["--encoding", "cp1252"]),
        (lambda frame, path: frame.to_parquet(path), []),
    ],
)
def test_a_file_as_people_save_it(result, tmp_path, capsys, save, flags):
    frame = pd.DataFrame({"id": EVERYONE, "city": [["Köln", "=1+1", "a'b", "c"][v // SIZE] for v in EVERYONE]})
    frame["age"] = frame["id"] // 2 + 0.5
    save(frame, path := tmp_path / "people")
    assert execute(["describe", str(result.path), "--attributes", str(path), "--format", "json", *flags]) == 0
    assert json.loads(capsys.readouterr().out) == result.describe(frame).to_pylist() != []


def test_the_command_writes_as_sql_does_and_spares_its_input(result, tmp_path, capsys):
    people = tmp_path / "people.csv"
    people.write_text(text := "id,a'b,group\n" + "".join(f"{v},={v // SIZE}+1,{v // SIZE}\n" for v in EVERYONE))
    command = ["describe", str(result.path), "--attributes", str(people)]
    assert execute([*command, "--top", "1", "-o", str(tmp_path / "out.csv")]) == 0
    rows = list(csv.reader((tmp_path / "out.csv").read_text().splitlines()))
    assert rows[0] == ["community", "attribute", "value", "count", "share", "lift", "p_value"]
    assert [row[:6] for row in rows[1:]] == [[str(own), "a'b", f"'={own}+1", "40", "1.0", "4.0"] for own in range(4)]
    assert execute(command) == 0
    assert capsys.readouterr().out.count("1.000") == 8
    assert (execute([*command, "-o", str(people)]), people.read_text()) == (2, text)


@pytest.mark.parametrize("is_saved", [False, True])
def test_the_index_of_a_frame_may_hold_the_ids(result, tmp_path, is_saved):
    def described(**columns):
        frame = pd.DataFrame(columns | {"team": ["wxyz"[v // SIZE] for v in EVERYONE]})
        frame.to_csv(tmp_path / "frame.csv")
        source = modmerge.Labels(tmp_path / "frame.csv", header=True) if is_saved else frame
        return result.describe(source)["value"].to_pylist()

    assert described() == described(age=[18 + v % 40 for v in EVERYONE]) == list("wxyz")
    with refused("id_column"):
        described(rank=EVERYONE[::-1])


def test_a_first_row_that_may_be_a_header_is_asked_about(tmp_path):
    people = [f"{first} {last}" for first in ("Ann", "Bo") for last in ("Lee", "Ray", "Poe")]
    (tmp_path / "towns.csv").write_text("Person,town\n" + "".join(f"{name},Natchez\n" for name in people))
    with refused("header"):
        modmerge.run(nx.path_graph(people), quiet=True).describe(tmp_path / "towns.csv")


def test_refusals(result):
    with refused("id_column"):
        result.describe(pa.table({"id": [1, 1, 2], "kind": ["a", "b", "a"], "age": [1, 1, 1]}))
    with refused("id_column"):
        result.describe({"stranger": "a"})
    with refused("top"):
        result.describe({1: "a"}, top=0)


def test_facebook_pages(shared):
    graphs = shared / "data" / "graphs"
    result, pages = modmerge.run(graphs / "facebook_edges.csv", dendrogram=False), graphs / "facebook_target.csv"
    rows = result.describe(pages).to_pandas().query("attribute == 'page_type' and lift > 2 and p_value < 1e-6")
    assert rows["community"].nunique() >= 15
    types = pd.read_csv(pages, usecols=["id", "page_type"])
    assert len(result.describe(types.assign(page_type=types["page_type"].sample(frac=1, random_state=1).values))) == 0
