"""The names that users script against. A release may add to these lists, and may never take from them."""

import inspect
import re

import pyarrow.parquet as pq

import modmerge
from modmerge.cli import parser_for

INPUT = """--source --target --weight --unweighted --no-unweighted --duplicates --self-loops --vertices --query --format
    --largest-component --no-largest-component --delimiter --encoding --header --no-header --config --engine
    --missing --numeric-ids --no-numeric-ids --bipartite --no-bipartite --vertex-weight
    --vertex-column --member --sheet --quote --escape --assume --source-kind --target-kind
    --link --by --similarity --min-shared --max-group --vectors --metric --nearest"""
METHOD = "--resolution --depth --refine --no-refine --seed --previous --max-size --min-size --communities --split-above"
LABEL_FILE = "--encoding --delimiter --header --no-header --assume"
METHOD += " --dendrogram --no-dendrogram --objective --start --pin --id-column --label-column"
METHOD += " --confidence --no-confidence"
JOB = "--memory --threads --work-dir --quiet --no-quiet --log-format --json --no-json --strict --no-strict"
JOB += " --allow-empty --no-allow-empty --limits --no-limits"
OUTPUT = "-o --output --overwrite --no-overwrite --force --no-force"
FLAGS = {
    "run": f"{INPUT} {METHOD} {JOB} {OUTPUT} --distributed --no-distributed",
    "stage": f"{INPUT} --objective {JOB} {OUTPUT}",
    "inspect": INPUT.replace("--engine", "")
    + " --job --json --no-json --objective --memory --log-format --overwrite --no-overwrite --strict --no-strict"
    + " --allow-empty --no-allow-empty --limits --no-limits",
    "estimate": f"{INPUT} {METHOD} {JOB}",
    "drill": f"--community --assume --encoding {METHOD} {JOB} {OUTPUT}",
    "sweep": f"{INPUT} {METHOD} {JOB} {OUTPUT}".replace("--resolution", "--resolutions")
    .replace("--previous", "")
    .replace("--allow-empty --no-allow-empty", ""),
    "update": re.sub(
        r"--(previous|start|engine|(no-)?(refine|dendrogram))\b",
        "",
        f"--add --remove --tag {INPUT} {METHOD} {JOB} {OUTPUT}",
    ),
    "explain": "--json",
    "describe": "--attributes --top --id-column -o --output --format --spreadsheet-safe --no-spreadsheet-safe "
    + LABEL_FILE,
    "sql": "-o --output --format --spreadsheet-safe --no-spreadsheet-safe",
    "cut": "-o --output --format --communities --step --max-size --refined --spreadsheet-safe --no-spreadsheet-safe",
    "report": "-o --output --labels --label-column --names --name-column --attributes --id-column " + LABEL_FILE,
    "compare": "-o --output --label-column --id-column --json --spreadsheet-safe --no-spreadsheet-safe " + LABEL_FILE,
    "export": "-o --output --format",
    "verify": "--json --all-pairs",
    "compile": "",
    "generate": "-o --output --overwrite --vertices --degree --z-out --seed --groups",
}
FUNCTIONS = {
    "run": "edges output config options",
    "stage": "edges output config options",
    "estimate": "edges config options",
    "sweep": "edges output resolutions config options",
    "inspect": "edges job config options",
    "load": "path",
    "compile_kernels": "",
    "compare": "a b output spreadsheet_safe",
    "generate": "model output vertices degree z_out seed groups overwrite",
    "Labels": "source column id_column encoding header delimiter assume",
}
METHODS = {
    **dict.fromkeys(
        ["cut", "sets", "labels", "to_dict", "to_pandas", "to_polars"], "communities step max_size refined"
    ),
    "to_igraph": "graph dendrogram",
    "explain": "vertex other",
    "describe": "attributes top",
    "drill": "community output options",
    "update": "add remove output tag config options",
    "export": "output format",
    "report": "output labels names attributes",
    "sql": "query params frames",
    "verify": "all_pairs",
    "linkage": "",
}
EXIT_CODES = {"ModmergeError": 1, "InputError": 2, "ResourceError": 3, "BusyError": 4}
COLUMNS = {
    "membership": "vertex community vertex_id greedy_community",
    "communities": "community size internal_weight degree modularity conductance quality leader density",
    "community_edges": "source target weight",
    "merges": "step left_id right_id merged_id size weight delta_q modularity communities",
    "community_merges": "step left_id right_id merged_id size weight delta_q modularity communities",
    "vertices": "vertex_id vertex degree leaf_position join_step",
    "edges": "source_id target_id weight",
    "levels": "vertex level community parent",
    "changes": "community change size previous_size kept related",
}
STAGED = "format_version kind modmerge_version run_id vertices edges inputs input_digest options notices graph seconds"
STAGED += " peak files checksums facts_checksum reading input_files doubts source"
FOUND = "components communities modularity best_step greedy_modularity previous next_community levels"
FOUND += " objective quality greedy_quality chance_modularity"
SECTIONS = {
    "graph": "rows repeats self_loops zero_weights repeated_pairs weighted duplicates ids total_weight",
    "seconds": "stage agglomerate refine publish total",
    "peak": "memory_bytes disk_bytes",
    "previous": "run_id common_vertices kept_vertices",
    "options": """source target weight unweighted duplicates self_loops vertices largest_component query format
        delimiter encoding header resolution depth refine seed previous max_size min_size communities split_above
        missing numeric_ids bipartite dendrogram objective vertex_weight start pin
        vertex_column member sheet quote escape assume id_column label_column source_kind target_kind
        link by similarity min_shared max_group vectors metric nearest confidence distributed""",
}


def parameters(function):
    """The parameters as they are written, with `**options` as one."""
    names = inspect.getargs(function.__code__) if inspect.isfunction(function) else None
    listed = [*names.args, names.varkw] if names else inspect.signature(function).parameters
    return " ".join(name for name in listed if name not in (None, "self"))


def test_commands_and_flags():
    commands = parser_for().commands
    found = {
        name: {flag for option in command.params for flag in option.opts + option.secondary_opts if flag[0] == "-"}
        for name, command in commands.items()
    }
    assert found == {name: set(flags.split()) for name, flags in FLAGS.items()}


def test_python():
    assert set(modmerge.__all__) == {*FUNCTIONS, *EXIT_CODES, "Result", "__version__"}
    assert {name: parameters(getattr(modmerge, name)) for name in FUNCTIONS} == FUNCTIONS
    assert {name: getattr(modmerge, name).exit_code for name in EXIT_CODES} == EXIT_CODES
    assert {name: parameters(getattr(modmerge.Result, name)) for name in METHODS} == METHODS
    members = {name for name in dir(modmerge.run([(1, 2)])) if not name.startswith("_")}
    assert members == {
        *METHODS,
        *COLUMNS,
        "manifest",
        "modularity",
        "quality",
        "chance_modularity",
        "path",
        "vertex_scores",
    }


def test_columns_and_manifest_keys(tmp_path):
    assert set(modmerge.stage([(1, 2), (2, 3)], tmp_path / "graph")) == set(STAGED.split())
    result = modmerge.run(tmp_path / "graph", tmp_path / "result", refine=True, depth=2, previous=tmp_path / "result")
    assert {path.stem: " ".join(pq.read_schema(path).names) for path in result.path.glob("*.parquet")} == COLUMNS
    assert set(result.manifest) == set(f"{STAGED} {FOUND}".split())
    for section, keys in SECTIONS.items():
        assert set(result.manifest[section]) == set(keys.split())
    assert set(result.manifest["inputs"][0]) >= {"path", "format", "source", "target", "weight", "rows"}
