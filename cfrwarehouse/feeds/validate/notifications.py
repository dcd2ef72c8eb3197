"""Signs that notifications count the same deaths more than once. checks.py lists them."""

from collections.abc import Iterator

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
    if rises >= 8 + 10 * falls:
        yield (
            "each home's deaths rise from one report to the next and hardly ever fall, so they seem to be running "
            "totals, and adding them up counts each death many times. If they are, set cumulative = true under "
            f"{snapshot.schema.section} and load the file again; if not, set it to false."
        )


def new_deaths(rows: str) -> str:
    """SQL that turns each home's running totals into new deaths. A total that is later lowered was too high."""
    return f"""
        select * exclude (total) replace (total - lag(total, 1, 0) over by_date as deaths)
        from (
            select *, min(deaths) over (partition by {_SAME_COUNT} order by report_date desc) as total
            from ({rows})
        )
        window by_date as (partition by {_SAME_COUNT} order by report_date)
    """
