"""The one list of checks that a snapshot's rows make sense together.

A check is a function from the snapshot to the texts of its findings, usually by one small query. To add one,
write it beside those of its feed, give it a code in domain/notes.py, and list it here.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import Literal, NamedTuple

from cfrwarehouse.domain.notes import Code, Note
from cfrwarehouse.feeds.validate import linelist, notifications, series
from cfrwarehouse.feeds.validate.snapshot import SnapshotRows

# "stored": a warning now, and a note in every vintage that uses the snapshot.
# "warning": a warning now alone, since a run finds the same thing for itself.
# "report": a line in the load's report.
Level = Literal["stored", "warning", "report"]


class Check(NamedTuple):
    feed: str
    code: Code
    find: Callable[[SnapshotRows], Iterable[str]]
    level: Level = "stored"


CHECKS = (
    Check("linelist", Code.NOT_CASES, linelist.rows_that_are_not_cases),
    Check("linelist", Code.BLANK_WEIGHTS, linelist.blank_weights),
    Check("linelist", Code.TOTALS_AMONG_ROWS, linelist.regions_that_contain_others),
    Check("linelist", Code.SEVERAL_SNAPSHOTS, linelist.unused_snapshot_column),
    Check("linelist", Code.SHARED_PERSON_ID, linelist.ids_shared_by_strangers),
    Check("linelist", Code.UNUSED_PERSON_ID, linelist.unused_ids_that_repeat),
    Check("linelist", Code.UNUSED_PERSON_ID, linelist.possible_ids_that_repeat),
    Check("linelist", Code.UNKNOWN_OUTCOMES, linelist.lost_in_other_columns),
    Check("linelist", Code.UNDATED_DEATHS, linelist.unused_count_of_deaths, "warning"),
    Check("linelist", Code.UNDATED_DEATHS, linelist.undated_deaths, "warning"),
    Check("linelist", Code.UNDATED_DEATHS, linelist.undated_deaths_in_other_columns),
    Check("linelist", Code.SURVIVORS_WITH_DEATH_DATES, linelist.survivors_with_death_dates),
    Check("linelist", Code.OTHER_CAUSES_OF_DEATH, linelist.other_causes_of_death),
    Check("linelist", Code.ONLY_DEATHS, linelist.only_the_dead),
    Check("linelist", Code.DEATHS_AFTER_WINDOW, linelist.deaths_after_the_window, "report"),
    Check("notifications", Code.NOTIFICATIONS_REPEATED, notifications.repeated_rows),
    Check("notifications", Code.NOTIFICATIONS_CUMULATIVE, notifications.running_totals),
    Check("series", Code.WEEKS_DIFFER, series.weeks_that_differ, "warning"),
    Check("series", Code.COUNTS_NOT_DAILY, series.daily_counts_named_as_weekly, "warning"),
)


def run_checks(snapshot: SnapshotRows) -> Iterator[tuple[Level, Note]]:
    for check in CHECKS:
        if check.feed == snapshot.schema.feed:
            yield from ((check.level, Note(check.code, text)) for text in check.find(snapshot))
