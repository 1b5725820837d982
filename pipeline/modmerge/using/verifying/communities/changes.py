"""`changes` agrees with `communities`, the manifest and itself. The previous result is not at hand to say more."""

from modmerge.using.verifying.audit import Audit

_FITS = """CASE change
    WHEN 'continued' THEN kept BETWEEN 1 AND least(size, previous_size)
    WHEN 'split' THEN size > 0 AND previous_size = 0 AND kept = 0
    WHEN 'appeared' THEN size > 0 AND previous_size = 0 AND kept = 0
    WHEN 'merged' THEN size = 0 AND previous_size > 0 AND kept = 0
    WHEN 'vanished' THEN size = 0 AND previous_size > 0 AND kept = 0
    ELSE false END"""

# A relative gave vertices away, or took some in.
_WRONG_RELATIVE = """
    SELECT a.community FROM changes AS a
    LEFT JOIN changes AS b ON b.community = a.related
    WHERE CASE a.change
        WHEN 'split' THEN b.previous_size > b.kept
        WHEN 'merged' THEN b.size > b.kept
        ELSE a.related IS NULL END IS NOT TRUE
"""


def check_changes(audit: Audit) -> None:
    before = len(audit.faults)
    audit.db.execute("CREATE VIEW present AS FROM changes WHERE size <> 0")
    audit.agree("present", "community", "FROM communities", ["size"], name="changes")
    audit.forbid(
        "changes: more than one row has community", "SELECT community FROM changes GROUP BY 1 HAVING count(*) > 1"
    )
    audit.forbid(
        "changes: change does not fit size, previous_size and kept at community",
        f"SELECT community FROM changes WHERE NOT {_FITS}",
    )
    audit.forbid("changes: related is wrong at community", _WRONG_RELATIVE)
    if len(audit.faults) == before:  # or a damaged row would be blamed on the manifest
        _check_ids(audit)
        audit.claims("previous.kept_vertices", audit.value("SELECT sum(kept) FROM changes"))
        _check_common(audit)


def _check_ids(audit: Audit) -> None:
    """New communities take the ids just below `next_community`."""
    unused = audit.manifest.result.next_community
    if unused is None:
        audit.faults.append(f"manifest: next_community is {unused!r}, which is no id")
        return
    first_new = unused - audit.value("SELECT count(*) FROM changes WHERE previous_size = 0")
    audit.forbid(
        f"changes: the id does not fit the manifest's next_community, {unused}, at community",
        f"""SELECT community FROM changes
            WHERE community NOT BETWEEN 0 AND {unused - 1} OR (previous_size = 0) <> (community >= {first_new})""",
    )


def _check_common(audit: Audit) -> None:
    """Each kind of change bounds how many of a community's vertices are in both graphs."""
    previous = audit.manifest.result.previous
    common = None if previous is None else previous.common_vertices
    for size, mostly, hardly in (("size", "split", "appeared"), ("previous_size", "merged", "vanished")):
        least = audit.value(f"SELECT sum(if(change = '{mostly}', ({size} + 1) // 2, kept)) FROM changes")
        most = audit.value(f"SELECT sum(if(change = '{hardly}', ({size} - 1) // 2, {size})) FROM changes")
        if common is None or not least <= common <= most:
            audit.faults.append(
                f"manifest: previous.common_vertices is {common!r}, but {size} in changes allows {least:,} to {most:,}"
            )
            return
