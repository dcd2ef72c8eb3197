"""data.xlsx, for people: a cover, contents and notes, then one marked-up table to a sheet."""

import io
import re
from collections.abc import Iterator, Sequence
from datetime import date, datetime, time
from math import isfinite
from typing import Any, NamedTuple

from xlsxwriter import Workbook

from cfrwarehouse.bulletin.analysis.indicators import Indicator, headline_method
from cfrwarehouse.bulletin.data.results import EstimateGrid, Results
from cfrwarehouse.bulletin.disclosure.rules import rules_of
from cfrwarehouse.bulletin.sections import words
from cfrwarehouse.bulletin.sections.edition import WEEKLY_ROWS, Edition
from cfrwarehouse.bulletin.sections.expected_deaths import compared_rows
from cfrwarehouse.bulletin.sections.quality import outcome
from cfrwarehouse.domain.dimensions import TOTAL, UNKNOWN, describe
from cfrwarehouse.estimators.methods import METHODS

TEXT, PROSE, DAY, COUNT, RISK, RATIO, DAYS = "@", "General", "d mmm yyyy", "#,##0", "0.0##%", "0.00", "0.0"
WIDTHS = {TEXT: 34, PROSE: 90}
MAX_ROWS = 1200  # of one dimension's weeks
LIMITS = ("Lower 95% limit", "Upper 95% limit")
ESTIMATE = {"Deaths": COUNT, "Cases at risk": COUNT} | dict.fromkeys(("Risk", *LIMITS), RISK)
RATIOS = dict.fromkeys(("Risk ratio", *LIMITS), RATIO)
SHORTHAND = "Some cells hold shorthand: [c] hidden, [x] not available, [p] provisional. See the Notes sheet."

Value = str | float | date


class Sheet(NamedTuple):
    name: str
    title: str
    columns: dict[str, str]  # each heading's number format
    rows: Sequence[Sequence[Value]]


def data_xlsx(edition: Edition) -> bytes:
    vintage, file = edition.results.vintage, io.BytesIO()
    sheets = [
        sheet._replace(name=re.sub(r"[^\w ]", "", f"{number} {sheet.name}")[:31].strip())
        for number, sheet in enumerate((sheet for sheet in _sheets(edition) if sheet.rows), start=1)
    ]
    contents = Sheet(
        "Contents", "Contents", {"Sheet": TEXT, "Table": PROSE}, [(s.name, s.title) for s in sheets]
    )
    notes = Sheet("Notes", "Notes", {"Term": TEXT, "Meaning": PROSE}, _notes(edition.results))
    with Workbook(file, {"in_memory": True, "default_format_properties": {"font_name": "Arial"}}) as book:
        created = datetime.combine(vintage.as_of, time())  # never the clock, so that the bytes do not change
        book.set_properties(
            {"title": vintage.settings.title, "author": vintage.settings.publisher, "created": created}
        )
        _cover(book, edition)
        for sheet in (contents, notes, *sheets):
            _write(book, sheet, edition.results.internal)
    return file.getvalue()


def _cover(book: Any, edition: Edition) -> None:
    vintage = edition.results.vintage
    settings, page = vintage.settings, book.add_worksheet("Cover")
    lines = [
        settings.area,
        f"Edition of {words.edition(vintage.name)}",
        *(str(banner) for _, banner in edition.banners),
        *(f"{source}: {days}" for source, days in edition.coverage),
        "This workbook holds the bulletin's tables, one to a sheet. data.csv has every weekly estimate.",
        settings.publisher and f"Published by {settings.publisher}",
        settings.contact and f"Contact: {settings.contact}",
    ]
    page.set_column(0, 0, 110, book.add_format({"text_wrap": True}))
    page.write_string(
        0, 0, settings.title, book.add_format({"bold": True, "font_size": 16, "text_wrap": True})
    )
    for row, line in enumerate(filter(None, lines), start=1):
        page.write_string(row, 0, line)


def _write(book: Any, sheet: Sheet, internal: bool) -> None:
    page = book.add_worksheet(sheet.name)
    page.write_string(0, 0, sheet.title, book.add_format({"bold": True, "font_size": 14}))
    shorthand = "" if PROSE in sheet.columns.values() else SHORTHAND
    warning = "Not for publication. " if internal else ""
    page.write_string(1, 0, f"{warning}This sheet holds one table. {shorthand}".strip())
    headings = []
    for column, (heading, form) in enumerate(sheet.columns.items()):
        side = {"align": "left" if form in (TEXT, PROSE, DAY) else "right", "valign": "top"}
        style = book.add_format({"num_format": form, "text_wrap": form in WIDTHS, **side})
        headings.append({"header": heading, "header_format": book.add_format({"bold": True, **side})})
        page.set_column(column, column, max(WIDTHS.get(form, 14), len(heading) + 3))
        for row, values in enumerate(sheet.rows, start=3):
            value = values[column]
            if isinstance(value, str):
                page.write_string(row, column, value, style)
            elif isinstance(value, date):
                page.write_datetime(row, column, value, style)
            elif isfinite(value):
                page.write_number(row, column, value, style)
            else:
                page.write_string(row, column, words.marker(value), style)
    name = "table_" + re.sub(r"[^a-z0-9]+", "_", sheet.name.lower())
    options = {"name": name, "columns": headings, "autofilter": False, "style": None}
    page.add_table(2, 0, 2 + len(sheet.rows), len(headings) - 1, options)


def _sheets(edition: Edition) -> Iterator[Sheet]:
    """Add a new sheet last. A sheet's name starts with its number, and readers' programs use the name."""
    results = edition.results
    group = {"Breakdown": TEXT, "Group": TEXT}
    span = {"From": DAY, "To": DAY}
    yield Sheet(
        "Indicators",
        f"The latest risk [p]: {METHODS[headline_method(results)].label.lower()} method",
        group | span | ESTIMATE | {"Trend": TEXT},
        [
            (
                *_group(row.dimension, row.stratum),
                row.period.start,
                row.period.end,
                *row.period.estimate,
                _trend(row),
            )
            for row in edition.indicators
        ],
    )
    totals = [
        grid
        for key, grid in results.grids.items()
        if (key.period, key.dimension) == ("week", TOTAL)
        and (key.method == "backward" or key.source == results.source.name)
    ]
    yield Sheet(
        "Weekly total",
        "Weekly risk for all cases, by source and method",
        {"Source": TEXT, "Method": TEXT, "Week ending": DAY} | ESTIMATE | {"Status": TEXT},
        [
            (words.FEEDS[grid.key.source], words.method(grid), *week)
            for grid in totals
            for _, *week in _weeks(results, grid)
        ],
    )
    for dimension in results.dimensions:
        one, weeks = describe(dimension).singular, results.grid(dimension=dimension)
        assert weeks
        title = f"Weekly backward risk by {one}, by date of death"
        most = max(MAX_ROWS // len(weeks.strata), 8)
        if len(weeks.complete) > most:
            title, weeks = f"{title}: the latest {most} weeks (data.csv has them all)", weeks.latest(most)
        columns = {"Group": TEXT, "Week ending": DAY} | ESTIMATE | {"Status": TEXT}
        yield Sheet(f"By {one}", title, columns, list(_weeks(results, weeks)))
    overall = [
        grid for key, grid in results.grids.items() if (key.method, key.period) == ("backward", "overall")
    ]
    columns = {"Source": TEXT} | group | {"To": DAY} | ESTIMATE
    yield Sheet("Overall", "Overall backward risk", columns, _latest(overall))
    standardised = _latest(list(results.standardised.values()))
    yield Sheet("Age standardised", "Overall backward risk, standardised for age", columns, standardised)
    yield Sheet(
        "Risk ratios",
        "Ratios of overall backward risk",
        group | {"Against": TEXT, "To": DAY} | RATIOS,
        [
            (*_group(row.dimension, row.stratum), row.reference, row.end, row.ratio, row.lower, row.upper)
            for row in results.ratios
        ],
    )
    for source in results.sources.values():
        counts, name = source.counts, words.FEEDS[source.name]
        columns = {"Date" if counts.period == "day" else "Week ending": DAY, "Cases": COUNT, "Deaths": COUNT}
        rows = list(zip(counts.ends, counts.cases.tolist(), counts.deaths.tolist(), strict=True))
        dated = "report" if source.name == "notifications" else "death"
        title = f"{name}: cases by date of test, and deaths by date of {dated}"
        yield Sheet(f"Counts {name.lower()}", title, columns, rows)
    yield Sheet(
        "Delays",
        "Days from test to death, by month of test",
        {"Source": TEXT, "Month": TEXT, "Deaths": COUNT, "Mean": DAYS, "Lower 95% limit": DAYS}
        | {"Upper 95% limit": DAYS, "Standard deviation": DAYS, "Pooled": TEXT},
        [
            (
                words.FEEDS[d.source],
                words.month(d.month) if d.month else "All months",
                *(d.n, d.mean, d.lower, d.upper, d.sd),
                "Yes" if d.pooled else "No",
            )
            for d in results.delays
        ],
    )
    yield Sheet(
        "Data quality",
        "Rows used and left out",
        {"Feed": TEXT, "Outcome": TEXT, "Rows": COUNT, "Cases": COUNT, "Deaths": COUNT},
        [(words.FEEDS[row.feed], outcome(row), row.rows, row.cases, row.deaths) for row in results.quality],
    )
    yield Sheet(
        "Longer periods",
        "Risk as charted, for each group that needs periods of more than a week",
        {"Source": TEXT, "Method": TEXT} | group | span | ESTIMATE,
        [
            (
                words.FEEDS[key.source],
                words.method(long.grid),
                *_group(key.dimension, stratum),
                p.start,
                p.end,
                *p.estimate,
            )
            for key, long in results.periods.items()
            if key.dimension == TOTAL or key.method == "backward"
            for stratum, opens in zip(long.grid.strata, long.opens, strict=True)
            if not opens.all() and _has_a_risk(long.grid, stratum)
            for p in long.of(stratum)
        ],
    )
    yield Sheet(
        "Expected deaths",
        "Deaths against those expected at the risk of all cases",
        group
        | span
        | {"Deaths": COUNT, "Expected": COUNT}
        | dict.fromkeys(("Ratio", *LIMITS), RATIO)
        | {"Stands out": TEXT},
        [
            (
                *_group(dimension, row.stratum),
                *(row.start, row.end, row.observed, row.expected, row.ratio, row.lower, row.upper),
                (row.flag or "no").capitalize()
                if row.flag or isfinite(row.ratio)
                else words.marker(row.ratio),
            )
            for dimension in results.dimensions
            for row in compared_rows(results, dimension)
        ],
    )


def _trend(row: Indicator) -> str:
    return (row.moved or "no clear change").capitalize() if row.flag else "[x]"


def _has_a_risk(grid: EstimateGrid, stratum: str) -> bool:
    """Notified deaths and cases that could not be linked to a home are not the same people."""
    return (grid.key.source, stratum) != ("notifications", UNKNOWN)


def _group(dimension: str, stratum: str) -> tuple[str, str]:
    return describe(dimension).label, words.stratum(dimension, stratum)


def _weeks(results: Results, grid: EstimateGrid) -> Iterator[tuple[Value, ...]]:
    provisional, ends = results.provisional_from(grid.key.source), grid.complete
    for row, stratum in enumerate(grid.strata):
        label = words.stratum(grid.key.dimension, stratum)
        numbers = [values[row].tolist() for values in grid.numbers]
        for end, status, *estimate in zip(ends, grid.status[row], *numbers, strict=False):
            recent = end >= provisional or status == "provisional"
            yield label, end, *estimate, "[p]" if recent else "Not provisional"


def _latest(grids: list[EstimateGrid]) -> list[tuple[Value, ...]]:
    return [
        (words.FEEDS[grid.key.source], *_group(grid.key.dimension, stratum), end, *grid.at(end, stratum))
        for grid in grids
        for end in grid.complete[-1:]
        for stratum in grid.strata
        if _has_a_risk(grid, stratum)
    ]


def _notes(results: Results) -> list[tuple[str, str]]:
    notes = {
        "Risk": "Case fatality risk: deaths over cases at risk, allowing for the delay from test to death.",
        "Cases at risk": "For the backward methods, the cases who could have died in the period; else those "
        "tested in it.",
        "95% limits": "The range of risks that fit the counts. It allows for chance, not for gaps in the data.",
        "[c]": "Hidden, because it is very small, or nearly everyone died, or it would give away such a figure.",
        "[x]": "Not available: there were no cases at risk, or more deaths than cases, or there is no such count.",
        "[p]": "Provisional: late reports are likely to revise it, usually upwards.",
    }
    if not (rules := rules_of(results)).off:
        notes["Rounding"] = (
            f"Counts{' below the total' if results.source.exact else ''} are rounded to the nearest "
            f"{rules.round_to}, and risks are worked out from the rounded counts. Groups may therefore not add up "
            "to the total."
        )
        notes["Weekly rows"] = WEEKLY_ROWS
    return list(notes.items())
