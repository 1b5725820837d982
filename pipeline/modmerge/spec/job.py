"""All that is decided about a job before it runs."""

from dataclasses import dataclass

from modmerge.runtime.progress import Logging
from modmerge.runtime.resources import Resources
from modmerge.spec.input_options import InputOptions
from modmerge.spec.problem import Problem


@dataclass(frozen=True, kw_only=True)
class Job:
    input: InputOptions
    problem: Problem
    resources: Resources
    logging: Logging
    overwrite: bool  # whether it may replace what was made from other input or options
    force: bool  # whether it starts afresh, and may replace what cannot be made again
