"""Estimates and forecasts from a single file, by way of a throwaway warehouse, so that it is read as a feed is."""

import logging
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, NamedTuple

from cfrwarehouse.domain.counts import RunCounts
from cfrwarehouse.domain.dimensions import DEFAULT_DIMENSIONS, TOTAL
from cfrwarehouse.errors import InputError
from cfrwarehouse.estimators.methods import find_method
from cfrwarehouse.feeds.load import guess_feed, load_files
from cfrwarehouse.feeds.parse.header import GROUPING
from cfrwarehouse.settings import Settings, new_settings
from cfrwarehouse.vintages.build.estimates import estimate_table, source_delays
from cfrwarehouse.vintages.build.forecasts import forecast_rows
from cfrwarehouse.vintages.build.snapshot_history import SnapshotHistory, earlier_selections
from cfrwarehouse.vintages.storage.panel import Columns
from cfrwarehouse.warehouse.checks import NotGroupsError
from cfrwarehouse.warehouse.database import connect
from cfrwarehouse.warehouse.migrate import prepare_throwaway
from cfrwarehouse.warehouse.pull import pull
from cfrwarehouse.warehouse.snapshots import choose, stored

if TYPE_CHECKING:
    import pandas as pd

log = logging.getLogger(__name__)

_UNCORRECTED = (
    "With no earlier snapshot to learn from, the forecast is uncorrected for late reports, and likely too low. "
    "If the file holds several snapshots, add --column snapshot=COLUMN."
)


def estimate_file(
    path: Path,
    changes: Mapping[str, Any],
    *,
    columns: dict[str, list[str]],
    where: dict[str, list[str]],
    as_of: date | None,
    method: str,
    period: str | int,
    by: str | None,
    level: float,
) -> Columns:
    """What `estimate` gives for the file's rows. They are plain arrays, which spares importing pandas."""
    file = _count(path, changes, columns, where, as_of, by, learn=find_method(method).learns_from_snapshots)
    return file.select(estimate_table(file.counts, file.history, file.settings, method, period, level))


def forecast_file(
    path: Path,
    changes: Mapping[str, Any],
    *,
    columns: dict[str, list[str]],
    where: dict[str, list[str]],
    as_of: date | None,
    weeks: int,
    by: str | None,
    level: float,
) -> "pd.DataFrame":
    """What `forecast` gives for the file's rows."""
    import pandas as pd

    from cfrwarehouse.library.forecast_table import forecast_table, missing_forecasts

    file = _count(path, changes, columns, where, as_of, by, learn=True)
    [source] = file.counts.sources.values()
    delays, notes = source_delays(file.counts, file.settings)
    delay = delays[source.name]
    late = file.history.late_reports(source, delay)
    rows = forecast_rows(source, delay, file.settings.reporting_lag_days, late, weeks, level)
    table = pd.DataFrame(
        file.select({str(name): each.to_numpy() for name, each in forecast_table(rows).items()})
    )
    for note in (
        *file.counts.notes,
        *notes,
        *missing_forecasts(table),
        *([] if late.learnt else [_UNCORRECTED]),
    ):
        log.warning("%s", note)
    return table


class _CountedFile(NamedTuple):
    counts: RunCounts
    history: SnapshotHistory
    settings: Settings
    by: str | None

    def select(self, table: Columns) -> Columns:
        """The rows for the strata of `by`, or else for the total: `by`, then the columns from period_start on."""
        [dimension] = self.settings.dimensions or [TOTAL]
        rows, names = table["dimension"] == dimension, list(table)
        numbers = {name: table[name][rows] for name in names[names.index("period_start") :]}
        if self.by in numbers:
            raise InputError(f'--by: "{self.by}" is also a column of the result. Rename it in the file.')
        return {self.by: table["stratum"][rows], **numbers} if self.by else numbers


def _count(
    path: Path,
    changes: Mapping[str, Any],
    columns: dict[str, list[str]],
    where: dict[str, list[str]],
    as_of: date | None,
    by: str | None,
    *,
    learn: bool,
) -> _CountedFile:
    """`learn` also reads any earlier snapshots that the file holds."""
    settings, _ = new_settings({"min_age": 0, **changes})
    with TemporaryDirectory() as folder:
        scratch = Path(folder)
        feeds = {
            feed: settings.reading(feed, columns=columns, where=where) for feed in ("linelist", "series")
        }
        feed = guess_feed(path, feeds, scratch)
        dimension = by if by in (None, *DEFAULT_DIMENSIONS) else GROUPING
        if by and dimension and dimension != by:
            columns = {**columns, dimension: [by]}
        options = settings.reading(feed, columns=columns, where=where)
        settings = settings.model_copy(update={"dimensions": [dimension] if dimension else []})
        with connect(path, in_memory=True, scratch=scratch, memory_limit=settings.memory_limit) as db:
            prepare_throwaway(db)
            *_, loaded = load_files(db, feed, [path], options, as_of=as_of, scratch=scratch)
            for line in loaded.report:
                log.info("%s", line, extra={"lasting": True})
            db.execute("delete from raw.warnings")  # The report has just given them.
            selection = choose(db, None)
            try:
                counts = pull(db, selection, settings)
            except NotGroupsError as error:
                raise InputError(
                    f'{path.name}: "{by}" {error.cause}. Give --by a column of broader groups.'
                ) from None
            earlier = earlier_selections(stored(db), selection) if learn else []
            history = SnapshotHistory(db, earlier, settings, counts)
    for quality in counts.data_quality:
        if not quality.used:
            log.warning("Left out %s of the rows: %s.", f"{quality.rows:,}", quality.reason)
    if dimension and dimension not in counts.sources[feed].counts:
        raise InputError(f"{path.name} has no column for {by}. Name one with --column, or leave out --by.")
    return _CountedFile(counts, history, settings, by)
