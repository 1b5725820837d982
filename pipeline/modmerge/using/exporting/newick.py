"""The dendrogram as a Newick tree, in which a join's height is its step.

Every node is one run of leaf positions. It opens a bracket before its first leaf and closes it after its last, so
the text is a sort and needs no walk of the tree.
"""

from typing import BinaryIO

from duckdb import DuckDBPyConnection

from modmerge.runtime.sql import one_row
from modmerge.using.exporting.streams import write_text

# A join's seam is the first position of its later child. A leaf is its own seam.
_NODES = """
    CREATE TABLE nodes AS
    SELECT vertex_id AS id, 0 AS step, 1 AS size, leaf_position AS seam FROM vertices
    UNION ALL SELECT merged_id, step, size, leaf_position FROM merges JOIN vertices ON join_step = step;

    CREATE TABLE branches AS
    SELECT child.id, parent.id AS parent, parent.step - child.step AS length,
        if(child.seam < parent.seam, parent.seam - child.size, NULL) AS parent_start
    FROM (SELECT merged_id, unnest([left_id, right_id]) AS id FROM merges) AS link
    JOIN nodes AS child USING (id) JOIN nodes AS parent ON parent.id = link.merged_id;

    CREATE TABLE joins AS
    SELECT nodes.id, step, parent_start AS start, parent_start + size - 1 AS last
    FROM nodes JOIN branches ON parent = nodes.id WHERE parent_start IS NOT NULL;
"""


def write_newick(db: DuckDBPyConnection, file: BinaryIO) -> None:
    vertices, steps = one_row(db, "SELECT (SELECT count(*) FROM vertices), (SELECT count(*) FROM merges)")
    forest = vertices - steps > 1  # then the components hang from one more node
    root_length = f"{steps + 1} - step" if forest else "NULL"
    db.execute(_NODES)
    pieces = f"""
        WITH pieces AS (
            SELECT vertex_id AS id, leaf_position AS position, 0 AS step,
                concat(if(leaf_position > 0, ',', ''), repeat('(', opened),
                    '''', replace(vertex::VARCHAR, '''', ''''''), '''') AS text
            FROM vertices
            LEFT JOIN (SELECT start, count(*) AS opened FROM joins GROUP BY start) ON start = leaf_position
            UNION ALL SELECT id, last, step, ')' FROM joins
        )
        SELECT concat(text, ':' || coalesce(length, {root_length}))
        FROM pieces LEFT JOIN branches USING (id) ORDER BY position, step
    """
    file.write(b"(" if forest else b"")
    write_text(db, pieces, file)
    file.write(b");\n" if forest else b";\n")
