"""`modmerge estimate`."""

import json
from typing import Any

from modmerge.cli.flags import with_options
from modmerge.cli.request import AsJson, Config, Edges, request_of
from modmerge.cli.summary import summarize_needs
from modmerge.options.deciding import decide
from modmerge.runtime.progress.reporters import command_reporter


@with_options("Input", "Method", "Resources", "Job", but=["overwrite", "force", "distributed"])
def estimate(edges: Edges = None, config: Config = None, as_json: AsJson = None, **given: Any) -> None:
    """Say how large a graph is, and what disk, memory and time a run would need."""
    request = request_of(config, edges, None, given, as_json)
    job = decide(request.options)

    from modmerge.jobs.estimation import estimate_job

    needs = estimate_job(request.edges, job, command_reporter(job.logging))
    print(json.dumps(needs, indent=2) + "\n" if request.as_json else summarize_needs(needs), end="")
