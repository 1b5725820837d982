"""The ways to find communities. Each is a `Method` in a file of its own, and the options choose one here."""

from modmerge.jobs.methods.greedy import GREEDY
from modmerge.jobs.methods.leiden import LEIDEN
from modmerge.jobs.methods.method import Method
from modmerge.jobs.methods.refined import REFINED
from modmerge.runtime.options import Options


def method_for(options: Options) -> Method:
    if not options.dendrogram:
        return LEIDEN
    return REFINED if options.refine else GREEDY
