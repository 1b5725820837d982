"""A graph that was staged before can take no other options than it was made with."""

from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Option
from modmerge.spec.input_options import InputOptions
from modmerge.spec.queries import query_digest
from modmerge.storage.manifest import Manifest


def check_staged(options: InputOptions, manifest: Manifest, name: object) -> None:
    asked, staged = options.of_graph(), manifest.graph.options.of_graph()
    asked.pop("objective", None)  # which the job holds against the graph
    if options.query:
        asked["query"] = query_digest(options.query)
    if options.has_label_file:
        del asked["encoding"]
    for option, value in asked.items():
        if option in options.given and value not in (None, staged[option]):
            raise InputError(
                f"{name} is already staged, so ", Option(option), " cannot apply; give it to `modmerge stage`"
            )
