"""Usage: sql_staging.py EVENTS FOLDER. Stages in DuckDB's SQL alone: repeats are added up, as counts or in cents."""

import sys

import duckdb

events, folder = sys.argv[1:]
with duckdb.connect(config={"temp_directory": f"{folder}/spill"}) as db:
    (raw := db.read_parquet(events)).create_view("raw")
    weight = "sum(round(weight * 100)::BIGINT) / 100" if "weight" in raw.columns else "count(*)::DOUBLE"
    db.execute(f"""
        SET enable_progress_bar = false;
        CREATE TABLE pairs AS SELECT least(source, target) AS a, greatest(source, target) AS b, {weight} AS weight
        FROM raw GROUP BY ALL;
        CREATE TABLE vertices AS SELECT row_number() OVER (ORDER BY vertex) - 1 AS vertex_id, vertex
        FROM (SELECT a AS vertex FROM pairs UNION SELECT b FROM pairs)
    """)
    db.sql("FROM vertices ORDER BY vertex_id").write_parquet(f"{folder}/vertices.parquet")
    db.sql("""
        SELECT one.vertex_id AS source_id, other.vertex_id AS target_id, weight
        FROM pairs JOIN vertices one ON one.vertex = a JOIN vertices other ON other.vertex = b ORDER BY 1, 2
    """).write_parquet(f"{folder}/edges.parquet")
