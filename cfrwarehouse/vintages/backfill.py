"""Making the vintages that earlier dates would have had."""

import logging
from datetime import date, timedelta

from duckdb import DuckDBPyConnection

from cfrwarehouse.errors import InputError
from cfrwarehouse.settings import Settings
from cfrwarehouse.vintages.catalog import vintages
from cfrwarehouse.vintages.inputs import Recipe
from cfrwarehouse.vintages.make import Outcome, make_from, make_vintage, outcome
from cfrwarehouse.warehouse.snapshots import Selection, choose, stored

log = logging.getLogger(__name__)


def backfill(
    wh: DuckDBPyConnection,
    db: DuckDBPyConnection,
    settings: Settings,
    start: date,
    end: date,
    *,
    replay: bool = False,
) -> list[Outcome]:
    """A vintage for each snapshot's date in the range or, with `replay`, for every seventh day of it.

    Each is committed by itself, oldest first. A date that can give no vintage, often for having too few
    deaths so far, is skipped with a warning.
    """
    if start > end:
        raise InputError(f"--from {start} is after --to {end}. Give the earlier date first.")
    newest = choose(wh, None)
    dates = _weekly_dates(newest, start, end) if replay else _snapshot_dates(wh, start, end)
    outcomes: list[Outcome] = []
    skipped: dict[str, list[str]] = {}
    for position, day in enumerate(dates, start=1):
        log.info("Making the vintage for %s (%d of %d)", day, position, len(dates), extra={"lasting": True})
        try:
            if replay and day < newest.as_of:
                outcomes.append(_replay(wh, db, settings, Selection(day, newest.snapshots)))
            else:
                outcomes.append(make_vintage(wh, db, settings, as_of=day))
        except InputError as error:
            skipped.setdefault(str(error), []).append(str(day))
    problems = [f"No vintage was made for {', '.join(days)}. {why}" for why, days in skipped.items()]
    if not outcomes:
        raise InputError("\n".join(problems))
    for problem in problems:
        log.warning("%s", problem)
    return outcomes


def _snapshot_dates(wh: DuckDBPyConnection, start: date, end: date) -> list[date]:
    dates = sorted({snapshot.as_of for snapshot in stored(wh) if snapshot.feed != "locations"})
    within = [day for day in dates if start <= day <= end]
    if not within:
        raise InputError(
            f"No snapshot of cases or deaths is dated from {start} to {end}; the newest is dated {dates[-1]}. "
            "Load some, or add --replay to cut a later one back week by week."
        )
    return within


def _weekly_dates(newest: Selection, start: date, end: date) -> list[date]:
    if start > newest.as_of:
        raise InputError(
            f"--from {start} is after the newest snapshot, dated {newest.as_of}. Give an earlier date."
        )
    return [start + timedelta(days) for days in range(0, (min(end, newest.as_of) - start).days + 1, 7)]


def _replay(wh: DuckDBPyConnection, db: DuckDBPyConnection, settings: Settings, cut: Selection) -> Outcome:
    # What was really known on a date is never replaced by a reconstruction.
    real = [v for v in vintages(db) if v.as_of == cut.as_of and v.status == "published" and not v.replayed]
    if real:
        return outcome(real[-1], new=False)
    return make_from(wh, db, Recipe(cut, (), settings.for_vintage(), replayed=True), settings)
