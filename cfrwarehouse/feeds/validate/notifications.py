"""Signs that notifications count the same deaths more than once. checks.py lists them."""

from collections.abc import Iterator

from duckdb import DuckDBPyConnection

from cfrwarehouse.domain.outcomes import has_word
from cfrwarehouse.feeds.parse.cells import plural
from cfrwarehouse.feeds.validate.snapshot import SnapshotRows

_SAME_COUNT = "location_id, death_type, service_type, place"


def repeated_rows(snapshot: SnapshotRows) -> Iterator[str]:
    """A home may report two deaths alike on one day, but not every home on every day of a long stretch."""
    found = snapshot.query("""
        with days as (
            select report_date, count(*) as different, bool_and(copies > 1) as all_repeat
            from (select *, count(*) as copies from rows where deaths > 0 group by all)
            group by report_date
        ),
        stretches as (
            select *, count_if(not all_repeat) over (order by report_date) as stretch from days
        )
        select min(report_date), max(report_date), sum(different) as repeated
        from stretches
        where all_repeat
        group by stretch
        having repeated >= least(20, greatest(5, (select sum(different) from days)))
        order by repeated desc, stretch
        limit 1
    """)
    for first, last, repeated in found:
        yield (
            f"every row from {first} to {last} is repeated ({plural(repeated, 'different row')}), so those deaths "
            "may be counted twice. If two exports were joined, remove the duplicates and load the file again."
        )


def running_totals(snapshot: SnapshotRows) -> Iterator[str]:
    """From one report to a home's next, new deaths fall about as often as they rise. A running total only rises."""
    if snapshot.schema.options.cumulative is not None:
        return
    [(rises, falls)] = snapshot.query(f"""
        select count(*) filter (change > 0), count(*) filter (change < 0)
        from (
            select sum(deaths) - lag(sum(deaths)) over (partition by {_SAME_COUNT} order by report_date) as change
            from rows
            group by {_SAME_COUNT}, report_date
        )
    """)
    named = "deaths" in snapshot.header.fields and has_word("cum|running|to date", snapshot.name("deaths"))
    if named or rises >= 8 + 10 * falls:
        sign = (
            "are named as a total so far"
            if named
            else "rise from one report to the next and hardly ever fall"
        )
        yield (
            f"each home's deaths {sign}, so they seem to be running "
            "totals, and adding them up counts each death many times. If they are, set cumulative = true under "
            f"{snapshot.schema.section} and load the file again; if not, set it to false."
        )


def new_deaths(db: DuckDBPyConnection, rows: str) -> tuple[str, list[str]]:
    """SQL that turns each home's running totals into new deaths, and a warning if any deaths were taken back.

    A total that dips for one report is a slip, and is ignored. One that stays lower was too high before.
    """
    by_date = f"window by_date as (partition by {_SAME_COUNT} order by report_date)"
    before, after = "lag(deaths) over by_date", "lead(deaths) over by_date"
    totals = f"""
        select *, min(deaths) over (partition by {_SAME_COUNT} order by report_date desc) as total
        from (
            select * replace (if(deaths < {before} and {before} <= {after}, {before}, deaths) as deaths)
            from ({rows}) {by_date}
        )
    """
    [(homes, fall)] = db.execute(f"""
        select count(distinct location_id), sum(fall)
        from (select location_id, max(deaths - total) as fall from ({totals}) group by {_SAME_COUNT})
        where fall > 0
    """).fetchall()
    text = (
        f"The running total falls and stays lower at {plural(homes, 'home')}, so {plural(fall or 0, 'earlier death')} "
        "came off. If those totals started again from zero, add the earlier deaths to them and load the file again."
    )
    sql = f"select * exclude (total) replace (total - lag(total, 1, 0) over by_date as deaths) from ({totals}) {by_date}"
    return sql, [text] if homes else []
