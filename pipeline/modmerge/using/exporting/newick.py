"""The dendrogram as a Newick tree, in which a join's height is its step.

Every node is one run of leaf positions. It opens a bracket before its first leaf and closes it after its last, so
the text is a sort and needs no walk of the tree.
"""

from typing import BinaryIO

from duckdb import DuckDBPyConnection

from modmerge.runtime.sql import one_row
from modmerge.using.exporting.streams import write_text

# A join's seam is the first position of its later child. A leaf is its own seam.
# Each large step is stored before the next: DuckDB spills one large operator well, and several at once badly.
_NODES = """
    CREATE TABLE nodes AS
    SELECT vertex_id AS id, 0 AS step, 1 AS size, leaf_position AS seam FROM vertices
    UNION ALL SELECT merged_id, step, size, leaf_position FROM merges JOIN vertices ON join_step = step;

    CREATE TABLE children AS
    SELECT nodes.*, merged_id AS parent
    FROM (SELECT merged_id, unnest([left_id, right_id]) AS id FROM merges) JOIN nodes USING (id);

    CREATE TABLE branches AS
    SELECT child.id, parent.id AS parent, parent.step - child.step AS length,
        if(child.seam < parent.seam, parent.seam - child.size, NULL) AS parent_start
    FROM children AS child JOIN nodes AS parent ON parent.id = child.parent;
    DROP TABLE children;

    CREATE TABLE joins AS
    SELECT nodes.id, step, parent_start AS start, parent_start + size - 1 AS last
    FROM nodes JOIN branches ON parent = nodes.id WHERE parent_start IS NOT NULL;
    DROP TABLE nodes;

    CREATE TABLE openings AS SELECT start, count(*) AS opened FROM joins GROUP BY start;
"""


def write_newick(db: DuckDBPyConnection, file: BinaryIO) -> None:
    vertices, steps = one_row(db, "SELECT (SELECT count(*) FROM vertices), (SELECT count(*) FROM merges)")
    forest = vertices - steps > 1  # then the components hang from one more node
    root_length = f"{steps + 1} - step" if forest else "NULL"
    db.execute(_NODES)
    db.execute(f"""
        CREATE TABLE pieces AS
        SELECT vertex_id AS id, leaf_position AS position, 0 AS step,
            concat(if(leaf_position > 0, ',', ''), repeat('(', opened),
                '''', replace(vertex::VARCHAR, '''', ''''''), '''') AS text
        FROM vertices LEFT JOIN openings ON start = leaf_position
        UNION ALL SELECT id, last, step, ')' FROM joins;
        DROP TABLE openings;
        DROP TABLE joins;

        CREATE TABLE texts AS SELECT position, step, concat(text, ':' || coalesce(length, {root_length})) AS text
        FROM pieces LEFT JOIN branches USING (id);
        DROP TABLE pieces;
        DROP TABLE branches
    """)
    file.write(b"(" if forest else b"")
    write_text(db, "SELECT text FROM texts ORDER BY position, step", file)
    file.write(b");\n" if forest else b";\n")
