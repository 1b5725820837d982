"""What every step of deciding may use."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from modmerge.reading.base import Changing, Context, Limits, Retained
from modmerge.reading.source import IdRule, Layout, Source
from modmerge.runtime.memory.budget import choose_budget
from modmerge.runtime.options import Options


@dataclass(frozen=True)
class Inquiry:
    options: Options
    retained: Retained
    notice: Callable[[str], None]
    changing: Changing | None = None

    @property
    def asked_names(self) -> set[str]:
        """The columns that the options name, without their case."""
        options = self.options
        asked = (options.source, options.target, options.weight, options.source_kind, options.target_kind)
        return {text.casefold() for text in asked if text is not None}

    @property
    def rules(self) -> Source:
        """The part of the `Source` that the options alone decide."""
        options = self.options
        keeps_marks = options.missing == "" or options.assumes("exact-ids")
        ids = IdRule(
            form=self.changing.spelling.form if self.changing and self.changing.spelling else "whole",
            missing=options.missing or None,
            drops_empty=bool(options.missing or options.assumes("empty-ends")),
            usual_marks=True if options.assumes("missing-marks") else False if keeps_marks else None,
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
        )

    def context(self, layout: Layout) -> Context:
        """For a look at an input, by as much of its layout as is known. Readers' notices wait for the real pass."""
        options = self.options
        return Context(
            self.rules,
            layout,
            lambda text: None,
            self.retained,
            Limits() if options.limits else Limits.lifted(),
            partial(choose_budget, options.memory, options.threads),
            removing=self.changing is not None and self.changing.removing,
            spelling=self.changing.spelling if self.changing else None,
        )

    def under(self, **options: object) -> "Inquiry":
        return replace(self, options=self.options.changed(**options))
