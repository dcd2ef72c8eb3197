"""From the warehouse's totals to delays and estimates. Nothing here touches a database."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cfrwarehouse.domain.counts import DailyCounts, DeathsByDelay
from cfrwarehouse.domain.notes import Code, Note
from cfrwarehouse.domain.periods import PERIODS, Periods, make_periods
from cfrwarehouse.errors import InputError, suggest
from cfrwarehouse.estimators import diagnostics
from cfrwarehouse.estimators.delay.fit import FEWEST_DEATHS, fit_monthly
from cfrwarehouse.estimators.delay.monthly import Delay, given_delay, notification_delay
from cfrwarehouse.estimators.estimates import Estimates, summarise
from cfrwarehouse.estimators.inference import comparisons
from cfrwarehouse.estimators.inference.standardise import standardise
from cfrwarehouse.estimators.methods import METHODS
from cfrwarehouse.estimators.smooth.estimate import smooth, summarise_smooth
from cfrwarehouse.settings import VintageSettings
from cfrwarehouse.vintages.storage.panel import Panel, Series, as_frame
from cfrwarehouse.warehouse.totals import Pulled, Source

log = logging.getLogger(__name__)

MOST_DAILY_STRATA = 30
LONG_PERIODS = ("week", "month", "overall")
_GIVE_A_DELAY = (
    "Give its mean and sd in days: under [delay] in cfrwarehouse.toml, as in mean = 12.0 and sd = 8.0, "
    "or with --delay-mean and --delay-sd for `estimate`."
)


@dataclass(frozen=True, eq=False)
class Stack:
    """Some of a source's dimensions, with all their strata in one array so that they are estimated together."""

    source: Source
    strata: list[tuple[str, str]]  # dimension and stratum, for each row of the counts
    counts: DailyCounts
    crowded: bool  # its dimensions have too many strata for daily rows

    @property
    def methods(self) -> list[str]:
        return [method for method in METHODS if method != "cohort" or self.counts.cohort_deaths is not None]

    @property
    def periods(self) -> list[Periods]:
        """The periods that a vintage holds for these strata."""
        names = LONG_PERIODS if self.crowded or self.source.weekly else PERIODS
        spans = [make_periods(name, self.source.first_day, self.source.days) for name in names]
        return [each.at_week_ends() if self.crowded and each.name == "overall" else each for each in spans]

    def panel(self, method: str, estimates: Estimates, kind: str = "estimates") -> Panel:
        """Label one method's estimates for these strata."""
        periods, name = estimates.periods, self.source.name
        basis = "test" if method != "backward" else "report" if name == "notifications" else "death"
        series = [Series(kind, name, method, str(periods.name), *stratum, basis) for stratum in self.strata]
        names = ("deaths", "cases", "cfr", "lower", "upper", "status")
        columns = {column: getattr(estimates, column) for column in names}
        return Panel(series, periods.start_dates, periods.end_dates, columns)


def stack(source: Source, dimensions: Sequence[str], *, by_age: bool = False) -> Stack:
    parts = {dimension: (source.by_age if by_age else source.counts)[dimension] for dimension in dimensions}
    cohorts = [part.cohort_deaths for part in parts.values() if part.cohort_deaths is not None]
    counts = DailyCounts(
        source.first_day,
        np.concatenate([part.cases for part in parts.values()]),
        np.concatenate([part.deaths for part in parts.values()]),
        np.concatenate(cohorts) if cohorts else None,
    )
    strata = [(dimension, stratum) for dimension, part in parts.items() for stratum in part.strata]
    return Stack(source, strata, counts, any(len(part.strata) > MOST_DAILY_STRATA for part in parts.values()))


def stacks(source: Source) -> list[Stack]:
    """The total and the dimensions with few strata, then any with many."""
    many = [name for name, counts in source.counts.items() if len(counts.strata) > MOST_DAILY_STRATA]
    few = [name for name in source.counts if name not in many]
    return [stack(source, dimensions) for dimensions in (few, many) if dimensions]


def observed_delays(pulled: Pulled) -> DeathsByDelay | None:
    """The line list's deaths by day of test and delay, as the estimators take them."""
    if pulled.deaths_by_delay is None:
        return None
    linelist = pulled.sources["linelist"]
    return DeathsByDelay(linelist.first_day, linelist.last_day, *pulled.deaths_by_delay)


def source_delays(pulled: Pulled, settings: VintageSettings) -> tuple[dict[str, Delay], list[Note]]:
    """Each source's delay, given or else fitted, and what the user should know about them."""
    delay, notes = given_delay(settings.delay, settings.window), []
    if delay is None:
        observed = observed_delays(pulled)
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
        if "series" in pulled.sources:
            text = "No delay is given, so the series uses the delay fitted to the line list."
            notes.append(Note(Code.SERIES_USES_FITTED_DELAY, text))
    delays = dict.fromkeys(pulled.sources, delay)
    if "notifications" in delays:
        delays["notifications"] = notification_delay(delay, settings.delay.notification_days)
    for name, source in pulled.sources.items():
        total = stack(source, ["all"]).counts
        gaps = [diagnostics.deaths_stop_early(total, settings.reporting_lag_days)]
        if name != "notifications":  # which the warehouse sets against the line list's deaths
            gaps.append(diagnostics.deaths_begin_late(total, delay))
        notes += [Note(gap.code, f"The {name} source may lack deaths. {gap}") for gap in gaps if gap]
        if name == "series":
            notes.append(diagnostics.opens_mid_epidemic(total, delay))
    return delays, [note for note in notes if note]


def uncorrected(source: Source) -> Note:
    return Note(
        Code.UNCORRECTED_FOR_LATE_REPORTS,
        f"With no recent earlier snapshot of the {source.name} source to learn from, the smooth method's "
        "latest weeks are uncorrected for late reports, and likely too low.",
    )


def estimate_panels(strata: Stack, delay: Delay, lag: int) -> Iterator[Panel]:
    """Every method that the source allows, for every period."""
    for method in strata.methods:
        terms = METHODS[method](strata.counts, delay, lag)
        for periods in strata.periods:
            yield strata.panel(method, summarise(terms, periods))


def ratio_panels(strata: Stack, delay: Delay, lag: int) -> Iterator[Panel]:
    """Risk ratios between strata, and between each week and the one before."""
    groups = {dimension: strata.source.counts[dimension].strata for dimension, _ in strata.strata}
    for method, periods in _compared(strata, delay, lag):
        found = comparisons.compare(method, strata.counts, delay, lag, periods, groups)
        shared = ("risk_ratios", strata.source.name, method, str(periods.name))
        series = [
            Series(*shared, *strata.strata[row], reference=reference)
            for row, reference in zip(found.row, found.reference, strict=True)
        ]
        columns = {
            name: np.where(np.isnan(found.ratios.ratio), np.nan, getattr(found.ratios, name))
            for name in ("ratio", "lower", "upper", "p_value")
        }
        yield Panel(series, periods.start_dates, periods.end_dates, columns)


def standardised_panels(source: Source, delay: Delay, lag: int) -> Iterator[Panel]:
    """Each region's and care type's risk, were its age mix that of all the source's cases of known age."""
    for dimension in source.by_age:
        strata, bands = stack(source, [dimension], by_age=True), source.counts["age_band"]
        standard = bands.cases.sum(axis=1) * [band != "unknown" for band in bands.strata]
        for method, periods in _compared(strata, delay, lag):
            estimates = standardise(method, strata.counts, delay, lag, periods, standard)
            yield strata.panel(method, estimates, "standardised")


def count_panel(strata: Stack) -> Panel:
    days = np.datetime64(strata.source.first_day) + np.arange(strata.source.days)
    series = [Series("daily_counts", strata.source.name, None, None, *stratum) for stratum in strata.strata]
    cases, deaths, cohort = strata.counts.cases, strata.counts.deaths, strata.counts.cohort_deaths
    cohort = np.full(cases.shape, np.nan) if cohort is None else cohort
    return Panel(series, days, days, {"cases": cases, "deaths": deaths, "cohort_deaths": cohort})


def estimate_table(
    pulled: Pulled, settings: VintageSettings, method: str, period: str | int, level: float = 0.95
) -> pd.DataFrame:
    """One method and period for every stratum, with the columns of `estimates` from `source` on."""
    methods = (*METHODS, "smooth")
    if method not in methods:
        raise InputError(f'"{method}" is not a method. {suggest(method, methods)}')
    delays, notes = source_delays(pulled, settings)
    for note in (*pulled.notes, *notes):
        log.warning("%s", note)
    frames = []
    for name, source in pulled.sources.items():
        if source.weekly and period in ("day", "rolling_week"):
            raise InputError(
                f"Weekly totals cannot give estimates by {period}. Choose from: {', '.join(LONG_PERIODS)}."
            )
        strata = stack(source, list(source.counts))
        given = strata.counts, delays[name], settings.reporting_lag_days
        periods = make_periods(period, source.first_day, source.days)
        if method == "smooth":
            log.warning("%s", uncorrected(source))
            estimates = summarise_smooth(smooth(*given), periods, level)
        else:
            estimates = summarise(METHODS[method](*given), periods, level)
        frames.append(as_frame(strata.panel(method, estimates)))
    labels = [
        "source",
        "method",
        "period",
        "dimension",
        "stratum",
        "period_start",
        "period_end",
        "date_basis",
    ]
    numbers = ["deaths", "cases", "cfr", "lower", "upper"]
    return pd.concat(frames, ignore_index=True)[[*labels, *numbers, "status"]]


def _compared(strata: Stack, delay: Delay, lag: int) -> Iterator[tuple[str, Periods]]:
    """What is compared: weeks, months, and overall to each Sunday and to the method's last complete day."""
    for method in (method for method in strata.methods if method in comparisons.COMPARED_METHODS):
        last_complete = strata.source.days - 1 - (delay.horizon if method == "cohort" else lag)
        for periods in strata.periods:
            if periods.name == "overall":
                kept = np.isin(periods.end, periods.at_week_ends().end) | (periods.end == last_complete)
                yield method, replace(periods, start=periods.start[kept], end=periods.end[kept])
            elif periods.name in LONG_PERIODS:
                yield method, periods
