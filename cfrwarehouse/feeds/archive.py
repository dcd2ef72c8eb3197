"""Splitting an archive, which is one long file with a column that dates each row's snapshot."""

from datetime import date
from typing import NamedTuple

from duckdb import DuckDBPyConnection

from cfrwarehouse.errors import InputError
from cfrwarehouse.feeds.parse.cells import plural
from cfrwarehouse.feeds.parse.profile import TableProfile
from cfrwarehouse.feeds.validate.rejected_rows import NOT_SELECTED, LoadReport, Skipped
from cfrwarehouse.warehouse.database import literal


class FilePart(NamedTuple):
    """The rows that make one snapshot. Only an archive's parts have a date and hash of their own."""

    rows: str  # SQL
    report: LoadReport
    day: date | None = None
    # Of the rows in any order, so that a longer archive adds only its new snapshots.
    sha256: str | None = None


def split_archive(
    db: DuckDBPyConnection,
    table: str,
    snapshot: str,
    profile: TableProfile,
    report: LoadReport,
    as_of: date | None,
) -> list[FilePart]:
    """The snapshots up to `as_of`, newest first. The newest takes the messages about the whole file.

    `table` holds the usable rows, and `snapshot` is SQL for the snapshot of a row of the file.
    """
    found = db.execute(f"""
        select snapshot, count(*), sha256(concat(count(*), ' ', sum(md5_number(part::varchar) >> 64)))
        from {table} as part group by snapshot order by snapshot desc
    """).fetchall()
    parts = {
        day: FilePart(
            f"select * exclude (snapshot) from {table} where snapshot = '{day}'",
            LoadReport(rows, "true"),
            day,
            sha256,
        )
        for day, rows, sha256 in found
        if day <= (as_of or day)
    }
    if not parts:
        raise InputError(
            f"its first snapshot is of {found[-1][0]}, which is after --as-of. Give a later date."
        )
    newest = max(parts)
    for day, skipped in _rows_left_out(db, snapshot, profile, report):
        if part := parts.get(day or newest):  # A row whose snapshot cannot be read goes with the newest.
            part.report.skipped.append(skipped)
            part.report.rows += skipped.rows
    for day, part in parts.items():
        if report.rejected and part.report.skipped:
            lines = f"select line from {report.problem_rows} where coalesce(snapshot, '{newest}') = '{day}'"
            part.report.rejected = f"from ({report.rejected}) where line in ({lines})"
        part.report.findings = list(report.findings)
    last = parts[newest].report
    last.warnings, last.notes = report.warnings, report.notes
    last.notes.append(f"It holds {plural(len(parts), 'snapshot')}, from {min(parts)} to {newest}.")
    if len(found) > len(parts):
        last.notes.append(f"Skipped {plural(len(found) - len(parts), 'snapshot')} after {as_of}.")
    return list(parts.values())


def _rows_left_out(
    db: DuckDBPyConnection, snapshot: str, profile: TableProfile, report: LoadReport
) -> list[tuple[date | None, Skipped]]:
    """What the file's report counts as skipped, by snapshot."""
    found = []
    if profile.unselected:
        found += db.execute(f"""
            select {snapshot}, {literal(NOT_SELECTED)}, count(*), null, null
            from ({profile.table.rows}) where flaw is null and not ({profile.selected}) group by 1
        """).fetchall()
    for skipped in report.skipped:
        if skipped.reason != NOT_SELECTED:
            weights = ", ".join(
                "null" if getattr(skipped, n) is None else f"sum({n})" for n in ("cases", "deaths")
            )
            found += db.execute(f"""
                select snapshot, reason, count(*), {weights}
                from {report.problem_rows} where reason = {literal(skipped.reason)} group by all
            """).fetchall()
    return [(day, Skipped(*counts)) for day, *counts in found]
