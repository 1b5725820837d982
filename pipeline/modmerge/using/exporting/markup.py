"""The graph with its communities, as GraphML or GEXF."""

from typing import BinaryIO

from duckdb import DuckDBPyConnection

from modmerge.runtime.errors import InputError
from modmerge.runtime.sql import literal
from modmerge.using.exporting.streams import write_text

# A parser would turn a bare tab or line end in an attribute into a space.
_ESCAPES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\t": "&#9;", "\n": "&#10;", "\r": "&#13;"}
_NOT_XML = r"[\x00-\x08\x0B\x0C\x0E-\x1F\x{FFFE}\x{FFFF}]"
_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'
_EDGES = """
    FROM (SELECT *, row_number() OVER () - 1 AS number FROM edges)
    JOIN (SELECT vertex_id AS source_id, id AS source FROM nodes) USING (source_id)
    JOIN (SELECT vertex_id AS target_id, id AS target FROM nodes) USING (target_id)
    ORDER BY number
"""


def write_graphml(db: DuckDBPyConnection, file: BinaryIO, kind_of_edges: str) -> None:
    numbers, labelled = _define_nodes(db)
    keys = [("node", name, "long") for name in numbers]
    if labelled:
        keys.append(("node", "label", "string"))
    file.write(f'{_DECLARATION}<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'.encode())
    for owner, name, kind in [*keys, ("edge", "weight", "double")]:
        file.write(f'<key id="{name}" for="{owner}" attr.name="{name}" attr.type="{kind}"/>\n'.encode())
    file.write(f'<graph edgedefault="{kind_of_edges}">\n'.encode())
    data = ", ".join(f"""'<data key="{name}">' || {name} || '</data>'""" for _, name, _ in keys)
    node = f"""concat('<node id="', id, '">', {data}, '</node>\n')"""
    write_text(db, f"SELECT {node} FROM nodes ORDER BY vertex_id", file)
    edge = """'<edge source="', source, '" target="', target, '"><data key="weight">', weight, '</data></edge>\n'"""
    write_text(db, f"SELECT concat({edge}) {_EDGES}", file)
    file.write(b"</graph>\n</graphml>\n")


def write_gexf(db: DuckDBPyConnection, file: BinaryIO, kind_of_edges: str) -> None:
    numbers, labelled = _define_nodes(db)
    file.write(f'{_DECLARATION}<gexf xmlns="http://www.gexf.net/1.2draft" version="1.2">\n'.encode())
    file.write(f'<graph defaultedgetype="{kind_of_edges}" mode="static">\n'.encode())
    file.write(b'<attributes class="node" mode="static">\n')
    file.writelines(f'<attribute id="{name}" title="{name}" type="long"/>\n'.encode() for name in numbers)
    file.write(b"</attributes>\n<nodes>\n")
    values = ", ".join(f"""'<attvalue for="{name}" value="', {name}, '"/>'""" for name in numbers)
    label = "coalesce(label, id)" if labelled else "id"
    node = f"""concat('<node id="', id, '" label="', {label}, '"><attvalues>', {values}, '</attvalues></node>\n')"""
    write_text(db, f"SELECT {node} FROM nodes ORDER BY vertex_id", file)
    file.write(b"</nodes>\n<edges>\n")
    edge = """'<edge id="', number, '" source="', source, '" target="', target, '" weight="', weight, '"/>\n'"""
    write_text(db, f"SELECT concat({edge}) {_EDGES}", file)
    file.write(b"</edges>\n</graph>\n</gexf>\n")


def _define_nodes(db: DuckDBPyConnection) -> tuple[list[str], bool]:
    """Makes `nodes`, with its text escaped. Gives its columns of communities, and whether it has labels."""
    columns = db.sql("FROM membership").columns
    numbers: list[str] = [name for name in ("community", "greedy_community") if name in columns]
    texts = {"id": "vertex"} | ({"label": "label"} if "label" in columns else {})
    for name, column in texts.items():
        unfit = f"SELECT {column} FROM membership WHERE regexp_matches({column}::VARCHAR, {literal(_NOT_XML)}) LIMIT 1"
        if found := db.execute(unfit).fetchone():
            raise InputError(
                f"the {name} {found[0]!r} has a character that XML cannot hold; "
                "rename it, or write CSV or Parquet with `modmerge sql`"
            )
    escaped = [f"{_escaped(column)} AS {name}" for name, column in texts.items()]
    db.execute(f"CREATE TABLE nodes AS SELECT vertex_id, {', '.join(numbers + escaped)} FROM membership")
    return numbers, "label" in texts


def _escaped(column: str) -> str:
    text = f"{column}::VARCHAR"
    for character, escape in _ESCAPES.items():
        text = f"replace({text}, {literal(character)}, {literal(escape)})"
    return text
