"""Whether a query works row by row on `edges`. Only then is its answer for a change the change of its answer."""

from pathlib import Path
from typing import Any

from modmerge.reading.queries.query import nodes_of
from modmerge.runtime.errors import InputError
from modmerge.runtime.memory.budget import Budget
from modmerge.runtime.messages import Option
from modmerge.runtime.sql import connect, literal, stream

_BY_TYPE = {
    "DISTINCT_MODIFIER": "DISTINCT",
    "LIMIT_MODIFIER": "LIMIT",
    "LIMIT_PERCENT_MODIFIER": "LIMIT",
    "JOIN": "a join",
    "TABLE_FUNCTION": "a function that gives a table",
    "EXPRESSION_LIST": "rows of its own",
    "EMPTY": "rows of its own",
    "RECURSIVE_CTE_NODE": "recursion",
}
_BY_CLASS = {"WINDOW": "a window", "SUBQUERY": "a subquery in an expression"}
_BY_KEY = {"group_sets": "grouping", "having": "grouping", "aggregates": "grouping", "sample": "a sample"}
_CLOCKS = {"current_date", "current_time", "current_timestamp", "localtime", "localtimestamp"}
# Some macros, such as `geomean`, stand for a call of an aggregate.
_FUNCTIONS = r"""
    WITH own AS (
        SELECT function_name AS name,
            if(bool_or(function_type = 'aggregate'), 'an aggregate', 'a call that varies') AS kind
        FROM duckdb_functions() WHERE function_name <> 'error' GROUP BY function_name
        HAVING bool_or(function_type = 'aggregate') OR bool_and(stability <> 'CONSISTENT')
    )
    FROM own UNION ALL SELECT function_name, kind FROM duckdb_functions(), own
    WHERE function_type = 'macro' AND list_contains(regexp_extract_all(macro_definition, '(\w+)"?\(', 1), name)
"""


def check_row_wise(query: str, budget: Budget, spill: Path) -> None:
    literal(query)  # refuses text that DuckDB cannot take
    with connect(budget.threads, budget.database_bytes, spill) as db:
        nodes = list(nodes_of(db, query))
        calls = any(node.get("class") == "FUNCTION" and not node["is_operator"] for node in nodes)
        rows = (row for batch in (stream(db, _FUNCTIONS) if calls else ()) for row in batch.to_pylist())
        functions = {row["name"]: row["kind"] for row in rows}
    if nodes[0].get("error"):
        raise InputError(Option("query"), f" must be one SELECT statement: {nodes[0].get('error_message')}")
    tables = {entry["key"].casefold() for node in nodes for entry in node.get("cte_map", {}).get("map", ())}
    for cause in filter(None, (_cause(node, tables | {"edges", "input"}, functions) for node in nodes)):
        raise InputError(
            Option("query"),
            f" has {cause}, and only a query that works row by row on `edges` can update; run it on all the "
            "rows, with ",
            Option("previous"),
            " to keep the ids",
        )


def _cause(node: dict[str, Any], tables: set[str], functions: dict[str, str]) -> str | None:
    kind, name = str(node.get("type")), str(node.get("function_name")).casefold()
    if kind == "BASE_TABLE" and (node["schema_name"] or node["table_name"].casefold() not in tables):
        return "a file or a table of its own"
    if kind == "SET_OPERATION_NODE" and not (node["setop_type"].startswith("UNION") and node["setop_all"]):
        return "an operation on sets"
    if node.get("aggregate_handling", "STANDARD_HANDLING") != "STANDARD_HANDLING":
        return "grouping"
    if kind == "COLUMN_REF" and ".".join(node["column_names"]).casefold() in _CLOCKS:
        return "the time of day"
    if node.get("class") == "FUNCTION" and name in functions:
        return f"{functions[name]}, {name}"
    by_key = next((cause for key, cause in _BY_KEY.items() if node.get(key)), None)
    return _BY_TYPE.get(kind) or _BY_CLASS.get(str(node.get("class"))) or by_key
