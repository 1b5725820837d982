"""Whether a column in the names of a file's folders, such as `source=9`, is an end or the weight."""

from modmerge.reading.deciding.inquiry import Inquiry
from modmerge.reading.deciding.names import is_measure, is_time, words
from modmerge.reading.deciding.sample import Sample, surely_share_ids
from modmerge.reading.files.partitions import partition_of
from modmerge.reading.meaning.columns import END_NAMES, as_option, usual_ends
from modmerge.reading.opening.finding import Part
from modmerge.reading.questions import answer, ask
from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Option
from modmerge.spec.source import Columns

_PARTS = {"part", "partition", "shard", "bucket", "batch", "chunk", "split", "h", "hr", "ds", "version", "run"}


def folder_columns(part: Part, names: list[str] | None, inquiry: Inquiry) -> tuple[str, ...]:
    """Those that the file lacks, and that options or usual names call for. `names` is None if it is no table."""
    options, asked, name = inquiry.options, inquiry.asked_names, part.source.name
    found = {key.casefold() for key in partition_of(part, found_only=True)}
    wanted = asked | (END_NAMES if options.source is None or options.target is None else set())
    if options.weight is None and not options.unweighted:
        wanted |= found & {"weight"}
    own = {text.strip().casefold() for text in names or ()}
    lacking = {key for key in partition_of(part) if key.casefold() in wanted - own}
    ends = {key for key in lacking if key.casefold() in END_NAMES - asked}
    if usual_ends(names or []) or not usual_ends([*(names or []), *ends]):
        lacking -= ends
        if not usual_ends(names or []) and (unclear := sorted(key for key in ends if key.casefold() in found)):
            raise InputError(
                f"{name}: its folder gives a column {unclear[0]}, which may or may not be an end; name the ends with ",
                Option("source"),
                " and ",
                Option("target"),
            )
    if lacking and names is None:
        raise InputError(
            f"{name}: a folder can supply the column {min(lacking)} only to a table; name the file's own columns with ",
            Option("source"),
            ", ",
            Option("target"),
            " and ",
            Option("weight"),
            ", or give ",
            Option("unweighted", True),
        )
    return tuple(sorted(lacking))


def check_unused_folders(part: Part, sample: Sample, columns: Columns, inquiry: Inquiry) -> None:
    """Ends that no name tells may be the wrong ones, if a true end has moved into the folder's name."""
    keys = [key for key in partition_of(part, found_only=True) if key not in sample.names]
    keys = [key for key in keys if not (is_time(key) or is_measure(key) or _PARTS.intersection(words(key)))]
    if not keys or inquiry.options.source or usual_ends(sample.names) or not sample.first:
        return
    if not surely_share_ids(*map(sample.deep_column, columns.ends)):
        source, target = (as_option(columns.labels, end) for end in columns.ends)
        ask(
            "ends",
            f"{sample.name}: is {keys[0]}, in the names of its folders, an end of the edges?",
            answer("both ends are in the file", source=source, target=target),
            answer("it is one", source=keys[0], target=source),
            rows=sample.shown(),
        )
