"""The bulletin's charts. Each function gives its figure, or None where there is nothing to draw."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cfrwarehouse.bulletin.analysis.background import background_risk
from cfrwarehouse.bulletin.analysis.indicators import headline_method, indicators, moves
from cfrwarehouse.bulletin.data.results import (
    HIDDEN,
    Estimate,
    EstimateGrid,
    LongPeriods,
    Results,
    SourceSummary,
    TotalCounts,
)
from cfrwarehouse.bulletin.sections import comparisons, words
from cfrwarehouse.bulletin.sections.blocks import Figure
from cfrwarehouse.bulletin.sections.captions import count_figure, risk_figure
from cfrwarehouse.bulletin.sections.charts import ChartSeries
from cfrwarehouse.domain.dimensions import CARE_TYPE, TOTAL, UNKNOWN, describe
from cfrwarehouse.estimators.methods import METHODS

TREND_WEEKS = 26
TREND_PERIODS = 4  # the trend reaches back far enough to show this many
MAX_PANELS = 12
MIN_CASES_TO_DRAW = 20
LOOKS = ("first", "second", "third")
PAIRS = (
    ("cohort", "forward"),
    ("cohort", "backward"),
    ("cohort", "backward_shifted"),
    ("forward", "backward_shifted"),
)


def trend(results: Results) -> Figure | None:
    method = headline_method(results)
    if not (long := results.long(method)):
        return None
    weeks = max(TREND_WEEKS, sum(period.weeks for period in long.of()[-TREND_PERIODS:]))
    lines = [
        _series(periods, words.method(periods.grid), look, weeks=weeks)
        for name, look in zip(dict.fromkeys([method, "backward"]), LOOKS, strict=False)
        if (periods := results.long(name))
    ]
    risks, span = lines[0].values, f"the latest {len(lines[0].ends)} weeks"
    if len(known := risks[np.isfinite(risks)]) < 2:
        return None
    low, high = words.percent(known.min()), words.percent(known.max())
    level = f"has been {low}" if low == high else f"has ranged from {low} to {high}"
    title = f"Risk {level} over {span}"
    if len(known) < len(risks):  # The others may well be the highest or lowest.
        title = f"Risk {level} in the {len(known)} of {span} that have a figure"
    remark = ""
    if background := background_risk(results, indicators(results)[0]):
        name = f"Usual risk of death in {words.plural(background.days, 'day')}"
        lines.append(ChartSeries(name, "third", lines[0].ends, np.full(len(risks), background.risk)))
        remark = (
            "The usual risk is the publisher's figure for people like these. It cannot simply be subtracted."
        )
    subtitle = "Case fatality risk for all cases"
    return risk_figure(results, "trend", title, subtitle, [("", lines)], "full", remark=remark)


def data(results: Results) -> Figure | None:
    counts, notified = _charted_counts(results, results.source), results.sources.get("notifications")
    shown = [
        ("Cases, by date of test", counts, counts.cases),
        ("Deaths, by date of death", counts, counts.deaths),
    ]
    if notified and notified is not results.source:
        reported = _charted_counts(results, notified)
        shown.append(("Notified deaths, by date of report", reported, reported.deaths))
    shown = [(title, of, values) for title, of, values in shown if (values > 0).any() and len(values) > 1]
    if not shown:
        return None
    daily = counts.period == "day"
    panels = [(title, _count_lines(of, values)) for title, of, values in shown]
    peaks = {
        title.partition(",")[0].lower(): words.month(lines[-1].ends[int(np.nanargmax(lines[-1].values))])
        for title, lines in panels[:2]
    }
    (first, month), *others = peaks.items()
    hidden = any((values == HIDDEN).any() for _, _, values in shown[:2])
    title = f"{f'Of the weeks shown, {first}' if hidden else first.capitalize()} were highest in {month}"
    for other, its_month in others:
        title += f", {'as were ' + other if its_month == month else f'and {other} in {its_month}'}"
    subtitle = f"{'Daily' if daily else 'Weekly'} counts; each panel has its own scale"
    if (long := results.long()) and not results.source.exact and not long.opens.all():
        subtitle += ". A flat stretch of deaths is the weekly average over a longer period"
    return count_figure(results, "data", title, subtitle, panels)


def instantaneous_and_overall(results: Results) -> Figure | None:
    panels = []
    for method in ("backward", "forward"):
        weekly, overall = results.long(method), results.grid(method, "overall")
        if weekly:
            lines = [_series(weekly, "Weekly" if weekly.opens.all() else "In each period", "first")]
            if overall and len(overall.ends) > 1:
                lines.append(_series(overall, "Overall to date", "second"))
            panels.append(_panel(words.method(weekly.grid), lines))
    title = "Risk over the whole period"
    long, overall = results.long(), results.grid(period="overall")
    week, whole = long.grid.last() if long else Estimate(), overall.last() if overall else Estimate()
    unit = "week" if not long or long.opens.all() else "period"
    if week.shown and whole.shown:
        relation = "above" if whole.lower > week.upper else "below" if whole.upper < week.lower else ""
        title = (
            f"Overall risk, at {words.percent(whole.cfr)}, is {relation or 'not clearly different from'} "
            f"the latest {unit}'s {words.percent(week.cfr)}"
        )
    subtitle = f"Case fatality risk in each {unit} (instantaneous)"
    if any(len(lines) > 1 for _, lines in panels):
        subtitle += ", and from the first day to each date (overall)"
    return risk_figure(results, "instantaneous-and-overall", title, subtitle, panels, "half")


def daily_and_weekly(results: Results) -> Figure | None:
    panels, gaps = [], []
    for method in ("backward", "forward"):
        daily, weekly = results.grid(method, "day"), results.long(method)
        if daily and weekly:
            lines = [_series(daily, "Daily", "context", band=False), _series(weekly, "Weekly", "first")]
            panels.append(_panel(words.method(weekly.grid), lines))
            steps = np.abs(np.diff(daily.cfr[0]))
            gaps += [float(np.median(steps[np.isfinite(steps)]))] if np.isfinite(steps).any() else []
    if not gaps:
        return None
    title = f"The daily backward estimate typically moves by {_points(gaps[0])} from one day to the next"
    return risk_figure(
        results, "daily-and-weekly", title, "Daily and weekly case fatality risk", panels, "half"
    )


def methods(results: Results) -> Figure | None:
    grids = {name: grid for name in METHODS if (grid := results.long(name)) and (grid.grid.cfr > 0).any()}
    wanted = PAIRS if "cohort" in grids else (("forward", "backward"), ("forward", "backward_shifted"))
    pairs = [pair for pair in wanted if set(pair) <= set(grids)]
    panels = []
    for pair in pairs:
        lines = [_series(grids[m], METHODS[m].label, look) for m, look in zip(pair, LOOKS, strict=False)]
        panels.append((f"{lines[0].name} against {lines[1].name.lower()}", lines))
    if not pairs:
        return None
    one, other = pairs[0] if "cohort" in grids else pairs[-1]
    gap = _typical_gap(grids[one].grid, grids[other].grid)
    title = "The methods side by side"
    if gap is not None:
        names = words.listed([METHODS[name].label.lower() for name in (one, other)])
        title = f"The {names} estimates typically {_differ(gap)}"
    subtitle = "Case fatality risk: backward by date of death, the other methods by date of test"
    return risk_figure(results, "methods", title, subtitle, panels, "half")


def sources(results: Results) -> Figure | None:
    if len(results.sources) < 2:
        return None
    rolling = all(results.grid(period="rolling_week", source=source) for source in results.sources)
    weekly = [long for source in results.sources if (long := results.long(source=source))]
    drawn = [results.grid(period="rolling_week", source=w.grid.key.source) if rolling else w for w in weekly]
    lines = [
        _series(grid, _source(w.grid), look)
        for grid, w, look in zip(drawn, weekly, LOOKS, strict=False)
        if grid
    ]
    if sum(series.drawable for series in lines) < 2:
        return None
    title = "The sources of deaths side by side"
    if (gap := _typical_gap(weekly[0].grid, weekly[1].grid)) is not None:
        title = f"The {'two' if len(weekly) == 2 else 'first two'} sources typically {_differ(gap)}"
    subtitle = f"Backward case fatality risk{' for each rolling week' if rolling else ''}, by source"
    return risk_figure(results, "sources", title, subtitle, [("", lines)], "full")


def by_stratum(results: Results, dimension: str, source: str = "") -> Figure | None:
    """A small panel for each stratum against the total or, for type of care, the two types together."""
    long, total = (results.long(dimension=name, source=source) for name in (dimension, TOTAL))
    if not long or not total or len(long.grid.strata) < 2:
        return None
    grid, rows = long.grid, _strata_to_draw(long)
    one, many = describe(dimension).singular, describe(dimension).plural
    name = "-".join(filter(None, ["by", dimension.replace("_", "-"), source]))
    title = comparisons.title(results, dimension, source)
    subtitle = f"Backward case fatality risk by {one}, by date of {grid.date_basis}"
    subtitle += f" ({words.FEEDS[grid.key.source].lower()})" if len(results.sources) > 1 else ""
    if dimension == CARE_TYPE and len(lines := _care_types(long, rows)) == 2:
        return risk_figure(results, name, comparisons.nursing_title(results), subtitle, [("", lines)], "full")
    if len(rows) > MAX_PANELS:
        moved = {flag.stratum for flag in moves(results) if flag.moved and flag.dimension == dimension}
        rows = sorted(
            sorted(rows, key=lambda row: (grid.strata[row] not in moved, -long.opens[row].sum()))[:MAX_PANELS]
        )
    context = _series(total, "All cases", "context", band=False)
    labels = {row: words.stratum(dimension, s) for row, s in enumerate(grid.strata) if s != UNKNOWN}
    own = [replace(_series(long, f"Each {one}", "first", row=row), column=labels[row]) for row in rows]
    panels = [(line.column, [context, line]) for line in own]
    left_out = [label for row, label in labels.items() if row not in rows]
    remark = f"Not drawn, having too few deaths: {', '.join(left_out)}." if left_out else ""
    if left_out and (len(left_out) > 5 or len(rows) == MAX_PANELS):
        remark = (
            f"Drawn for the {len(rows)} of {len(grid.strata)} {many} with a clear change or the most cases."
        )
    return risk_figure(results, name, title, subtitle, panels, "small", source, remark)


def care_type_in_detail(results: Results) -> Figure | None:
    """Daily and running series below the total, which only the internal edition has."""
    panels = []
    for period, heading in (("day", "Daily"), ("overall", "Overall to date")):
        grid = results.grid(period=period, dimension=CARE_TYPE)
        if grid and len(grid.complete) > 1:
            panels.append(
                _panel(heading, _care_types(grid, range(len(grid.strata)), band=period == "overall"))
            )
    subtitle = "Backward case fatality risk by type of care, by date of death"
    return risk_figure(
        results, "care-type-in-detail", "Daily and overall risk by type of care", subtitle, panels, "half"
    )


def _strata_to_draw(long: LongPeriods) -> list[int]:
    """The strata with two periods or more. Where many are hidden, the rest would be those with the highest risk."""
    shown, hidden = (
        (long.opens & cells).sum(axis=1) for cells in (long.grid.cfr > 0, long.grid.cfr == HIDDEN)
    )
    named = np.array(long.grid.strata) != UNKNOWN
    return np.flatnonzero(named & (shown >= 2) & (4 * hidden <= shown)).tolist()


def _care_types(
    of: EstimateGrid | LongPeriods, rows: Sequence[int], *, band: bool = True
) -> list[ChartSeries]:
    strata = (of.grid if isinstance(of, LongPeriods) else of).strata
    kinds = {"nursing": ("With nursing", "first"), "residential": ("Residential, without nursing", "second")}
    lines = [_series(of, *kinds[strata[row]], row=row, band=band) for row in rows if strata[row] in kinds]
    return [series for series in lines if series.drawable]


def _series(
    of: EstimateGrid | LongPeriods, name: str, look: str, *, row: int = 0, band: bool = True, weeks: int = 0
) -> ChartSeries:
    """A stratum's line: all of it, or its latest `weeks`."""
    grid = of.grid if isinstance(of, LongPeriods) else of
    begun = np.cumsum(grid.deaths[row] != 0) > 0
    enough = np.flatnonzero((grid.cases[row] >= MIN_CASES_TO_DRAW) & begun)
    stop = len(grid.complete)
    # A long line starts once there are deaths and enough cases: before that, its interval would fill the chart.
    first = enough[0] if len(enough) > 1 and stop > TREND_WEEKS // 2 else 0
    drawn = slice(max(first, stop - weeks) if weeks else first, stop)
    lower, upper = (grid.lower[row, drawn], grid.upper[row, drawn]) if band else (None, None)
    line = ChartSeries(name, look, grid.ends[drawn], grid.cfr[row, drawn], lower, upper, grid.key.period)
    if isinstance(of, LongPeriods) and not of.opens[row, drawn].all():
        return replace(line, periods=of.of(grid.strata[row]))
    return line


def _charted_counts(results: Results, source: SourceSummary) -> TotalCounts:
    """A protected total's deaths are weekly averages over its longer periods, and its zeros are not drawn."""
    long = results.long(source=source.name)
    if source.exact or not long:
        return source.counts
    deaths = [period.estimate.deaths / period.weeks for period in long.of() for _ in range(period.weeks)]
    cases = np.where(source.counts.cases == 0, HIDDEN, source.counts.cases)
    return source.counts._replace(cases=cases, deaths=np.array(deaths))


def _panel(heading: str, lines: list[ChartSeries]) -> tuple[str, list[ChartSeries]]:
    """A panel whose lines have the same names as its neighbour's."""
    return heading, [replace(s, column=f"{heading.partition(',')[0]}: {s.name.lower()}") for s in lines]


def _count_lines(counts: TotalCounts, values: np.ndarray) -> list[ChartSeries]:
    if counts.period == "week":
        return [ChartSeries("", "first", counts.ends, values)]
    lines = [ChartSeries("Daily count", "context", counts.ends, values, period="day")]
    if len(values) < 8:
        return [replace(lines[0], look="first")]
    average = np.convolve(values, np.ones(7) / 7, "valid")
    return [*lines, ChartSeries("7-day average", "first", counts.ends[3:-3], average, period="day")]


def _source(grid: EstimateGrid) -> str:
    name = {"linelist": "Line list", "series": "Series", "notifications": "Notifications"}[grid.key.source]
    return f"{name}, by date of {grid.date_basis}"


def _typical_gap(one: EstimateGrid, other: EstimateGrid) -> float | None:
    pairs = [(one.at(end), other.at(end)) for end in one.ends]
    gaps = [abs(a.cfr - b.cfr) for a, b in pairs if a.shown and b.shown]
    return float(np.median(gaps)) if gaps else None


def _differ(gap: float) -> str:
    return f"differ by {_points(gap)}" if gap else "agree"


def _points(gap: float) -> str:
    return f"{words.percent(gap).removesuffix('%')} percentage points"
