"""From the warehouse's totals to delays and estimates. Nothing here touches a database."""

import logging
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cfrwarehouse.domain.counts import RunCounts, SourceCounts
from cfrwarehouse.domain.dimensions import AGE, UNKNOWN
from cfrwarehouse.domain.notes import Code, Note
from cfrwarehouse.domain.periods import PERIODS, Periods, periods_for
from cfrwarehouse.errors import InputError
from cfrwarehouse.estimators import diagnostics
from cfrwarehouse.estimators.delay.fit import FEWEST_DEATHS, fit_monthly
from cfrwarehouse.estimators.delay.monthly import Delay, given_delay
from cfrwarehouse.estimators.delay.notification import delay_to_notification
from cfrwarehouse.estimators.estimates import Estimates
from cfrwarehouse.estimators.inference import comparisons
from cfrwarehouse.estimators.inference.standardise import standardise
from cfrwarehouse.estimators.methods import METHODS, RatioMethod, find_method, ratio_methods
from cfrwarehouse.estimators.reporting import reporting_notes
from cfrwarehouse.settings import VintageSettings
from cfrwarehouse.vintages.build.snapshot_history import SnapshotHistory
from cfrwarehouse.vintages.storage.panel import Columns, Panel, SeriesKey, as_columns

log = logging.getLogger(__name__)

MOST_DAILY_STRATA = 30
LONG_PERIODS = ("week", "month", "overall")
_NUMBERS = ("deaths", "cases", "cfr", "lower", "upper", "status")
_GIVE_A_DELAY = (
    "Give its mean and sd in days: under [delay] in cfrwarehouse.toml, as in mean = 12.0 and sd = 8.0, "
    "or with --delay-mean and --delay-sd for `estimate`."
)


def batches(source: SourceCounts) -> list[SourceCounts]:
    """The source, split by the periods that are stored: the dimensions with few strata, then any with many."""
    many = [name for name, counts in source.counts.items() if len(counts.strata) > MOST_DAILY_STRATA]
    few = [name for name in source.counts if name not in many]
    return [source.only(dimensions) for dimensions in (few, many) if dimensions]


def stored_periods(batch: SourceCounts) -> list[Periods]:
    """The periods that a vintage holds for these strata."""
    crowded = any(len(counts.strata) > MOST_DAILY_STRATA for counts in batch.counts.values())
    names = LONG_PERIODS if crowded or batch.weekly else PERIODS
    spans = [periods_for(batch, name) for name in names]
    return [each.at_week_ends() if crowded and each.name == "overall" else each for each in spans]


def estimate_panel(source: SourceCounts, method: str, estimates: Estimates, kind: str = "estimates") -> Panel:
    """Label one method's estimates for the source's strata."""
    periods, basis = estimates.periods, METHODS[method].date_basis
    dated_by = "report" if (source.name, basis) == ("notifications", "death") else basis
    keys = [
        SeriesKey(kind, source.name, method, str(periods.name), *each, dated_by) for each in source.strata
    ]
    columns = {name: getattr(estimates, name) for name in _NUMBERS}
    return Panel(keys, periods.start_dates, periods.end_dates, columns)


def source_delays(
    counts: RunCounts, settings: VintageSettings, *, needed: bool = True
) -> tuple[dict[str, Delay], list[Note]]:
    """Each source's delay, given or else fitted, and what the user should know about them.

    Where no delay is `needed` and none can be fitted, it is a stand-in that has only the window.
    """
    delay, notes = given_delay(settings.delay, settings.window), []
    observed = counts.sources["linelist"].deaths_by_delay if "linelist" in counts.sources else None
    if not (needed or delay) and (observed is None or observed.deaths.sum() < FEWEST_DEATHS):
        delay = Delay.fixed(0, settings.window)
    if delay is None:
        if observed is None:
            raise InputError(f"A series cannot show the delay from test to death. {_GIVE_A_DELAY}")
        if observed.deaths.sum() < FEWEST_DEATHS:
            raise InputError(
                f"The line list has fewer than {FEWEST_DEATHS} deaths that count, too few to fit the delay "
                f"from test to death. {_GIVE_A_DELAY}"
            )
        log.info("Fitting delays")
        delay = fit_monthly(observed, settings.window)
        notes.append(diagnostics.poor_fit(observed, delay))
        if "series" in counts.sources:
            text = "No delay is given, so the series uses the delay fitted to the line list."
            notes.append(Note(Code.SERIES_USES_FITTED_DELAY, text))
    delays = dict.fromkeys(counts.sources, delay)
    if "notifications" in delays:
        totals = (counts.sources[name].total for name in ("linelist", "notifications"))
        delays["notifications"] = delay_to_notification(delay, settings.delay.notification_days, *totals)
    for name, source in counts.sources.items():
        total = source.total
        gaps = [diagnostics.deaths_stop_early(total, settings.reporting_lag_days)]
        if name != "notifications":  # which the warehouse sets against the line list's deaths
            gaps.append(diagnostics.deaths_begin_late(total, delay))
        notes += [Note(gap.code, f"The {name} source may lack deaths. {gap}") for gap in gaps if gap]
        if name == "series":
            notes.append(diagnostics.opens_mid_epidemic(total, delay))
        notes += reporting_notes(source, delay)
    return delays, [note for note in notes if note]


def uncorrected(source: SourceCounts) -> Note:
    return Note(
        Code.UNCORRECTED_FOR_LATE_REPORTS,
        f"With no recent earlier snapshot of the {source.name} source to learn from, the smooth method's "
        "latest weeks are uncorrected for late reports, and likely too low.",
    )


def estimate_panels(batch: SourceCounts, delay: Delay, lag: int) -> Iterator[Panel]:
    """Every ratio method that the source allows, for every period."""
    for name, method in ratio_methods(batch.stacked).items():
        fitted = method.fit(batch.stacked, delay, lag)
        yield from (estimate_panel(batch, name, fitted(periods)) for periods in stored_periods(batch))


def ratio_panels(batch: SourceCounts, delay: Delay, lag: int) -> Iterator[Panel]:
    """Risk ratios between strata, and between each week and the one before."""
    groups, strata = {dimension: counts.strata for dimension, counts in batch.counts.items()}, batch.strata
    for name, method, periods in _compared(batch, delay, lag):
        found = comparisons.compare(method, batch.stacked, delay, lag, periods, groups)
        keys = [
            SeriesKey("risk_ratios", batch.name, name, str(periods.name), *strata[row], reference=reference)
            for row, reference in zip(found.row, found.reference, strict=True)
        ]
        columns = {
            column: np.where(np.isnan(found.ratios.ratio), np.nan, getattr(found.ratios, column))
            for column in ("ratio", "lower", "upper", "p_value")
        }
        yield Panel(keys, periods.start_dates, periods.end_dates, columns)


def standardised_panels(source: SourceCounts, delay: Delay, lag: int) -> Iterator[Panel]:
    """Each stratum's risk, were its age mix that of all the source's cases of known age."""
    for dimension, by_age in source.by_age.items():
        batch, bands = source.only([dimension]), source.counts[AGE]
        standard = bands.cases.sum(axis=1) * [band != UNKNOWN for band in bands.strata]
        for name, method, periods in _compared(batch, delay, lag):
            estimates = standardise(method, by_age, delay, lag, periods, standard)
            yield estimate_panel(batch, name, estimates, "standardised")


def count_panel(batch: SourceCounts) -> Panel:
    days, counts = np.datetime64(batch.first_day) + np.arange(batch.days), batch.stacked
    keys = [SeriesKey("daily_counts", batch.name, None, None, *stratum) for stratum in batch.strata]
    cohort = np.full(counts.cases.shape, np.nan) if counts.cohort_deaths is None else counts.cohort_deaths
    return Panel(keys, days, days, {"cases": counts.cases, "deaths": counts.deaths, "cohort_deaths": cohort})


def estimate_table(
    counts: RunCounts,
    history: SnapshotHistory,
    settings: VintageSettings,
    method: str,
    period: str | int,
    level: float,
) -> Columns:
    """One method and period for every stratum, with the columns of `estimates` from `source` on."""
    chosen = find_method(method)
    # With no window, it is the delay that says when a cohort is complete.
    delays, notes = source_delays(counts, settings, needed=chosen.needs_delay or settings.window is None)
    for note in (*counts.notes, *notes):
        log.warning("%s", note)
    parts = []
    for name, source in counts.sources.items():
        if source.weekly and period in ("day", "rolling_week"):
            raise InputError(
                f"Weekly totals cannot give estimates by {period}. Choose from: {', '.join(LONG_PERIODS)}."
            )
        periods = periods_for(source, period)
        delay, late = delays[name], None
        if chosen.learns_from_snapshots:
            late = history.late_reports(source, delay)
            if not late.learnt:
                log.warning("%s", uncorrected(source))
        fitted = chosen.fit(source.stacked, delay, settings.reporting_lag_days, late)
        parts.append(as_columns(estimate_panel(source, method, fitted(periods, level))))
    labels = ["source", "method", "period", "dimension", "stratum", "period_start", "period_end"]
    return {name: np.concatenate([p[name] for p in parts]) for name in (*labels, "date_basis", *_NUMBERS)}


def _compared(batch: SourceCounts, delay: Delay, lag: int) -> Iterator[tuple[str, RatioMethod, Periods]]:
    """What is compared: weeks, months, and overall to each week's end and to the method's last complete day."""
    for name, method in ratio_methods(batch.stacked).items():
        last_complete = batch.days - 1 - (delay.horizon if method.date_basis == "test" else lag)
        for periods in stored_periods(batch) if method.compared else []:
            if periods.name == "overall":
                kept = np.isin(periods.end, periods.at_week_ends().end) | (periods.end == last_complete)
                yield name, method, replace(periods, start=periods.start[kept], end=periods.end[kept])
            elif periods.name in LONG_PERIODS:
                yield name, method, periods
