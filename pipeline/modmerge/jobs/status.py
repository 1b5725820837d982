"""Whether a job's output is up to date, and if not, whether it may be replaced."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from enum import Enum, auto

from modmerge.jobs.guides import Guide
from modmerge.jobs.running import Run, Staging
from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Message, Option, joined
from modmerge.spec.problem import GUIDES, Method, Problem
from modmerge.storage.graph import FURTHER_FILES, StagedGraph, graph_files, same_graph, same_rows
from modmerge.storage.lineage import Lineage, follows, for_repair, same_place
from modmerge.storage.manifest import Kind, Manifest

# An update differs in these options from the run before it, and asks nothing new by that.
OF_ANY_UPDATE = {"start", "dendrogram", "refine", "distributed", "pin", "id_column", "label_column"}
_OVERWRITE, _FORCE = Option("overwrite", True), Option("force", True)


class State(Enum):
    ABSENT = auto()
    OTHER_INPUT = auto()
    OTHER_OPTIONS = auto()
    # These are of the same input and options.
    UNCONFIRMED = auto()  # only the staged graph can show whether the input is still read as it was
    OTHER_GRAPH = auto()  # it is not
    TO_REMAKE = auto()  # it is, but a table is damaged, or the job is forced
    UP_TO_DATE = auto()


@dataclass(frozen=True)
class Status:
    state: State
    manifest: Manifest | None = None  # of what is there
    differences: Sequence[str] = ()  # the names of the other options


@dataclass(frozen=True)
class Output:
    """What a job is to make, held against what its destination has."""

    kind: Kind
    staging: Staging
    run: Run
    guides: Sequence[Guide] = ()
    lineage: Lineage | None = None

    def settled_status(self) -> Status:
        """Refuses an output that may not be replaced. The graph is staged only if the manifest cannot tell."""
        status = self.status()
        if status.state is State.UP_TO_DATE:
            return status
        self.check_replaceable(status)
        return self.status_given(self.staging.graph(), status) if status.state is State.UNCONFIRMED else status

    def status(self) -> Status:
        """This stages nothing, unless the input can be read only once, and so is known only by what it gives."""
        destination, identity = self.run.destination, self.staging.identity
        if (old := destination.existing()) is None:
            return Status(State.ABSENT)
        if old.kind != self.kind:
            raise InputError(
                f"{destination.name} holds a {old.kind}, not a {self.kind}; name another ", Option("output")
            )
        if old.input_digest != (identity or self.staging.graph().facts.input_digest):
            return Status(State.OTHER_INPUT, old)
        try:
            differences, is_in_doubt = self._differences(old), self._is_in_doubt(old)
        except InputError:  # the manifest is damaged
            return Status(State.OTHER_OPTIONS, old)
        if differences:
            return Status(State.OTHER_OPTIONS, old, differences)
        if identity is None or is_in_doubt or self.run.job.force:
            return Status(State.UNCONFIRMED, old)
        return self._of_same_graph(old)

    def status_given(self, graph: StagedGraph, status: Status) -> Status:
        """With the staged graph, no status is unconfirmed."""
        destination, old = self.run.destination, status.manifest
        assert old is not None
        if graph.parts:  # which the driver does not read
            is_same = old.facts_hold and old.graph.graph_digest == graph.facts.graph_digest
        elif self.staging.identity is None:  # its digest is that of its edges, which do not tell their rows
            row_files = [name for name in graph_files(old) if name in FURTHER_FILES]
            is_same = same_rows(destination.tables(old, row_files), graph)
        else:
            is_same = same_graph(destination.tables(old, graph_files(old)), graph)
        if not is_same and self.staging.identity is not None:
            self.run.workspace.reporter.notice(
                f"the input is now read as another graph, so {destination.name} is made again"
            )
        status = self._of_same_graph(old) if is_same else Status(State.OTHER_GRAPH, old)
        if status.state is not State.UP_TO_DATE:
            destination.check_writable()
        return status

    def check_replaceable(self, status: Status) -> None:
        """Refuse to replace what the user has not given up."""
        old = status.manifest
        if old is not None and status.state in (State.OTHER_INPUT, State.OTHER_OPTIONS) and not self.run.job.force:
            if status.state is State.OTHER_INPUT:
                self._check_updates(old)
            if not self.run.job.overwrite:
                raise self._needs_overwrite(old, status)
            self._check_lasting_ids(old)
        if status.state is not State.UNCONFIRMED:
            self.run.destination.check_writable()

    def lineage_for(self, status: Status) -> Lineage | None:
        if status.manifest is not None and status.state is State.TO_REMAKE:
            return for_repair(self.lineage, status.manifest, self.run.job.force)
        return self.lineage

    def _of_same_graph(self, old: Manifest) -> Status:
        is_kept = not self.run.job.force and self.run.destination.is_whole(old)
        return Status(State.UP_TO_DATE if is_kept else State.TO_REMAKE, old)

    def _differences(self, old: Manifest) -> list[str]:
        if self.kind == "graph":  # which is the same for every method
            return []
        if differences := other_options(old, self.run.job.problem, self.guides):
            return differences
        return [] if follows(old, self.lineage) else ["previous"]

    def _is_in_doubt(self, old: Manifest) -> bool:
        """Whether it was read by other rules, or with an answer that this job would ask for."""
        source = self.staging.source
        is_unanswered = self.run.job.input.strict and bool(old.graph.doubts) and source.may_ask()
        return is_unanswered or old.graph.reading != source.reading()

    def _check_updates(self, old: Manifest) -> None:
        if old.was_updated and not self.staging.source.holds_updates_of(old):
            raise InputError(
                f"{self.run.destination.name} has been updated since it was made, and may be the only copy of its "
                "graph; to drop those changes, give ",
                _FORCE,
            )

    def _needs_overwrite(self, old: Manifest, status: Status) -> InputError:
        name = self.run.destination.name
        if list(status.differences) == ["refine"] and self.run.job.problem.method is Method.REFINED and old.facts_hold:
            return InputError(
                f"{name} holds a result of the greedy alone, and a run refines by default; give ",
                _OVERWRITE,
                " to replace it, or ",
                Option("refine", False),
                " to keep it",
            )
        cause = Message("other input or input options" if status.state is State.OTHER_INPUT else "other options")
        if status.differences:
            cause = Message(cause, " (", joined(", ", map(Option, status.differences)), ")")
        if not old.facts_hold:
            cause = Message(cause, ", or its manifest is damaged")
        return InputError(f"{name} holds a {self.kind} made from ", cause, "; give ", _OVERWRITE, " to replace it")

    def _check_lasting_ids(self, old: Manifest) -> None:
        """A result that took its ids from the one that it replaced has their only copy."""
        destination, has_the_only_ids = self.run.destination, False
        with suppress(InputError):  # a damaged manifest cannot hand on its ids in any case
            if self.kind == "result" and old.problem.previous and old.result.previous and old.result.previous.run_id:
                has_the_only_ids = same_place(old.problem.previous, destination.place)
        if has_the_only_ids and self.lineage is None:
            raise InputError(
                f"{destination.name} holds lasting ids, which would all go; give ",
                Option("previous", destination.name),
                " to keep them, or ",
                _FORCE,
            )


def other_options(old: Manifest, problem: Problem, guides: Sequence[Guide]) -> list[str]:
    """The options of the method in which a result differs. Groups count by their content, and `previous` not at all."""
    then, now = (replace(own, previous=None, start=None, pin=None).as_options() for own in (old.problem, problem))
    for name, facts in zip(GUIDES, (old.result.start, old.result.pin), strict=True):
        then[name] = facts.digest if facts else None
    for guide in guides:
        now[guide.option] = guide.digest
    return [name for name in now if now[name] != then[name]]
