"""How many deaths to expect in the next four weeks, and how many of them rest on a guess about future cases."""

from collections.abc import Sequence

import numpy as np

from cfrwarehouse.bulletin.data.results import HIDDEN, ForecastWeek, Results
from cfrwarehouse.bulletin.sections import words
from cfrwarehouse.bulletin.sections.blocks import (
    Block,
    Cell,
    Figure,
    Paragraph,
    RowGroup,
    TableBlock,
    TableColumn,
)
from cfrwarehouse.bulletin.sections.charts import ChartSeries, draw
from cfrwarehouse.domain.notes import Code

RECENT_WEEKS = 4
FEWEST_DEATHS = 20  # in those weeks, for a forecast to be shown
WEEKS_DRAWN = 8
WIDEST_RANGE = 20  # the upper limit over the lower, for the title to quote them


def forecast_blocks(results: Results) -> list[Block]:
    if not _supported(results):
        return []
    weeks = results.forecast
    deaths, known = (sum(getattr(week, name) for week in weeks) for name in ("deaths", "from_known_cases"))
    text = (
        f"About {_roughly(deaths)} deaths are expected in {words.period(weeks[0].start, weeks[-1].end)}. "
        f"{words.sentence_case(_share(known / deaths))} of them are among known cases: people who have already "
        "tested positive. Any others rest on a guess about future cases: that they stay at their latest level. "
        "The forecast takes risk to stay as it is now, and cannot foresee a new wave."
    )
    if not results.source.corrected:
        text += " It is not corrected for late reports, so it is more likely too low than too high."
    return [Paragraph(text), _figure(results), _table(weeks)]


def _supported(results: Results) -> bool:
    """Not where deaths are few, or where the latest are missing."""
    recent = results.total.latest(RECENT_WEEKS)
    if not results.forecast or len(recent.ends) < RECENT_WEEKS or recent.deaths.sum() < FEWEST_DEATHS:
        return False
    expected = sum(week.deaths for week in results.forecast)
    return expected >= 1 and not results.warns_of(Code.DEATHS_STOP_EARLY)


def _figure(results: Results) -> Figure:
    past, last = results.total.latest(WEEKS_DRAWN), results.forecast[-1]
    ends = [week.end for week in results.forecast]
    deaths, lower, upper, known = np.transpose(
        [(w.deaths, w.lower, w.upper, w.from_known_cases) for w in results.forecast]
    )
    lines = [
        ChartSeries("Reported so far", "first", past.ends, past.deaths[0]),
        ChartSeries("Forecast", "second", ends, deaths, lower, upper),
        ChartSeries("Forecast among known cases", "third", ends, known),
    ]
    title = _title(last)
    subtitle = f"Weekly deaths among all cases, by date of {past.date_basis}"
    alt = f"Line chart. {subtitle}, reported and then forecast, {words.span(past.starts[0], last.end)}. {title}."
    note = (
        "The band is a 95% interval. Grey shading marks the forecast. Late reports may still raise the weeks "
        "before it. The next table gives the forecast in numbers."
    )
    if HIDDEN in past.deaths:
        note += " A gap is a count that is hidden [c]."
    chart = draw([("", lines)], "full", last.end, results.forecast[0].start, counts=True)
    return Figure("forecast", title, subtitle, alt, chart, note, None)


def _title(last: ForecastWeek) -> str:
    """A very wide range is not offered as what to expect. The table still gives it."""
    if last.upper > WIDEST_RANGE * max(last.lower, 1):
        return f"Deaths in {words.week(last.end)} are too uncertain to forecast closely"
    between = f"Between {words.count(last.lower)} and {words.count(last.upper)}"
    return f"{between} deaths are expected in {words.week(last.end)}"


def _table(weeks: Sequence[ForecastWeek]) -> TableBlock:
    columns = [
        TableColumn("Week ending", "text"),
        TableColumn("Deaths", note="95% interval"),
        TableColumn("Among known cases"),
    ]
    rows = [
        [
            Cell(words.short_day(week.end)),
            Cell(words.count(week.deaths), f"{words.count(week.lower)} to {words.count(week.upper)}"),
            Cell(_share(week.from_known_cases / week.deaths) if week.deaths else "[x]"),
        ]
        for week in weeks
    ]
    subtitle = "The forecast starts after the latest complete week, and includes any deaths reported since"
    return TableBlock("forecast", "Deaths expected in each week", subtitle, columns, [RowGroup("", rows)])


def _share(share: float) -> str:
    """To the nearest tenth, which is all that a protected total's forecast keeps."""
    tenths = round(10 * share)
    return {0: "under 5%", 10: "over 95%"}.get(tenths, f"about {10 * tenths}%")


def _roughly(deaths: float) -> str:
    return words.count(float(f"{deaths:.2g}"))
