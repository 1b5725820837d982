"""What every step of deciding may use."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from modmerge.reading.base import Changing, Context, Limits, Retained
from modmerge.runtime.memory.budget import Budget
from modmerge.runtime.messages import OptionValue, Text
from modmerge.spec.input_options import InputOptions, by_column
from modmerge.spec.source import IdRule, Layout, Source


@dataclass(frozen=True)
class Inquiry:
    options: InputOptions
    retained: Retained
    notice: Callable[[Text], None]
    budget: Budget
    changing: Changing | None = None

    @property
    def asked_names(self) -> set[str]:
        """The columns that the options name, without their case."""
        options = self.options
        asked: tuple[str | None, ...] = (
            options.source,
            options.target,
            options.weight,
            options.source_kind,
            options.target_kind,
            options.link,
        )
        asked += (options.vectors, *(by_column(text).column for text in options.by or ()))
        return {text.casefold() for text in asked if text is not None}

    @property
    def links_by_position(self) -> bool:
        """Whether a table is to be linked, and no option shows that it has a header."""
        return self.options.by is not None and all(map(str.isdigit, self.asked_names))

    @property
    def rules(self) -> Source:
        """The part of the `Source` that the options alone decide."""
        options = self.options
        usual_marks = None
        if options.assumes("missing-marks"):
            usual_marks = True
        elif options.missing == "" or options.assumes("exact-ids"):
            usual_marks = False
        ids = IdRule(
            form=self.changing.spelling.form if self.changing and self.changing.spelling else "whole",
            missing=options.missing or None,
            drops_empty=bool(options.missing or options.assumes("empty-ends")),
            usual_marks=usual_marks,
            numeric=options.numeric_ids,
            plain_text=options.assumes("plain-text"),
        )
        return Source(
            ids=ids,
            unweighted=options.unweighted,
            duplicates=options.duplicates,
            self_loops=options.self_loops,
            bipartite=options.bipartite,
            directed=options.directed,
            two_mode=options.two_mode,
            signed=options.signed,
            shared_values=options.shared_values,
            neighbours=options.neighbours,
        )

    def context(self, layout: Layout) -> Context:
        """Make the context for a look at an input, by as much of its layout as is known.

        Readers' notices wait for the real pass.
        """
        options = self.options
        return Context(
            self.rules,
            layout,
            lambda text: None,
            self.retained,
            Limits() if options.limits else Limits.lifted(),
            self.budget,
            removing=self.changing is not None and self.changing.removing,
            spelling=self.changing.spelling if self.changing else None,
        )

    def under(self, **options: OptionValue) -> "Inquiry":
        return replace(self, options=self.options.changed(**options))

    def of_vertex_list(self, id_column: str | None) -> "Inquiry":
        """Keep only the options that apply to a list of vertices too."""
        given = self.options
        options = InputOptions(encoding=given.encoding, header=given.header, limits=given.limits, source=id_column)
        return replace(self, options=options, changing=None)
