"""Checks on a series' daily counts. Whatever changes the counts is reported where that is done, in feeds/series."""

import re
from collections.abc import Iterator

from cfrwarehouse.domain.weeks import WEEKDAYS
from cfrwarehouse.feeds.schema import COUNTS, plain
from cfrwarehouse.feeds.validate.snapshot import SnapshotRows


def weeks_that_differ(snapshot: SnapshotRows) -> Iterator[str]:
    if not snapshot.weekly:
        return
    [(last_day,)] = snapshot.query("select max(date) from rows")
    ours, theirs = snapshot.schema.options.week_ends, WEEKDAYS[last_day.weekday()]
    if ours != theirs:
        yield (
            f"its weeks end on {theirs.title()}, and the results' weeks on {ours.title()}, so each total is "
            f'split between two weeks. To keep them whole, set week_ends = "{theirs}".'
        )


def daily_counts_named_as_weekly(snapshot: SnapshotRows) -> Iterator[str]:
    for name in (snapshot.name(count) for count in COUNTS if count in snapshot.header.fields):
        if not snapshot.weekly and re.search(
            r"weekly|rolling|average|smoothed|(?<!\d)7day|sevenday", plain(name)
        ):
            yield f"{name} is named like a total or average over several days, but was read as each day's count."
