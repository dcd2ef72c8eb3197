"""The smooth method's estimate for people tested in the latest week, and how far it has earned trust."""

from cfrwarehouse.bulletin.data.results import SMOOTH, PastAccuracy, Results
from cfrwarehouse.bulletin.sections import words
from cfrwarehouse.bulletin.sections.blocks import (
    Block,
    Cell,
    Heading,
    Paragraph,
    RowGroup,
    TableBlock,
    TableColumn,
)
from cfrwarehouse.domain.dimensions import TOTAL
from cfrwarehouse.estimators.methods import METHODS

UNCORRECTED = "The latest weeks are uncorrected for late reports, and likely too low."


def smooth_leads(results: Results) -> bool:
    """Only where its record for the latest week beats the backward method's."""
    late = results.source.late_reports
    return bool(late and late.smooth_leads)


def provisional_point(results: Results) -> Paragraph | None:
    """Left out where the latest week's deaths are none or hidden, since the curve would rest on next to nothing."""
    grid = results.grid(SMOOTH)
    if not grid or not (now := grid.last()).shown:
        return None
    if not results.total.at(grid.complete[-1]).deaths > 0:
        return None
    week = words.week(grid.complete[-1])
    return Paragraph(
        f"The 95% interval is {words.interval(now)}. {_track_record_sentence(results)}",
        lead=f"For people tested in {week}, the provisional estimate of risk is {words.percent(now.cfr)} [p].",
    )


def flags_in_words(results: Results, most: int = 4) -> str:
    """The total is named too, or strata that only moved with it would seem to stand out."""
    clauses = []
    for moved, level in (("rose", "higher"), ("fell", "lower")):
        flags = [flag for flag in results.flags if flag.moved == moved]
        names = [words.place(flag.dimension, flag.stratum) for flag in flags if flag.dimension != TOTAL]
        among = ["for all cases together"] if len(names) < len(flags) else []
        among += [f"in {words.listed(names, most)}"] if names else []
        clauses += [f"{level} {', and '.join(among)}"] if among else []
    if not clauses:
        return ""
    flag = results.flags[0]
    return (
        f"For people tested from {words.span(flag.start, flag.end)}, risk looks clearly {', and '.join(clauses)} [p], "
        f"compared with {words.span(flag.reference_start, flag.reference_end)}."
    )


def provisional_blocks(results: Results) -> list[Block]:
    point = provisional_point(results)
    if not point:
        return []
    blocks: list[Block] = [
        Heading("The provisional estimate"),
        Paragraph(
            "The backward estimate describes people who died in a week, most of whom were tested earlier. The "
            "smooth method estimates the risk for people tested in that week, from a curve fitted to the deaths "
            "so far. Many of those outcomes are not yet known, so the figure will be revised."
        ),
        Paragraph(f"{point.lead} {point.text}{_completeness(results)}"),
    ]
    if results.flags:
        caveat = (
            "These flags come from the smooth method, with false alarms held to 5% across all the groups."
        )
        blocks.append(Paragraph(f"{flags_in_words(results, len(results.flags))} {caveat}"))
    if _latest_record(results, SMOOTH):
        blocks.append(_track_record(results))
    return blocks


def _latest_record(results: Results, method: str) -> PastAccuracy | None:
    return next((row for row in results.track_record if (row.method, row.weeks_back) == (method, 0)), None)


def _track_record_sentence(results: Results) -> str:
    late = results.source.late_reports
    if not (late and late.corrected):
        return UNCORRECTED
    smooth, backward = _latest_record(results, SMOOTH), _latest_record(results, "backward")
    if not (smooth and backward):
        return "It allows for late reports, but has no track record yet."
    return (
        f"Over {words.plural(smooth.weeks, 'past week')} its average error was {words.share(smooth.error)} "
        f"of the final figure, against {words.share(backward.error)} for the estimate by date of death."
    )


def _completeness(results: Results) -> str:
    late = results.source.late_reports
    if not (late and late.corrected and late.deaths_known and late.cases_known):
        return ""
    return (
        f" Earlier snapshots suggest that about {words.share(late.deaths_known)} of that week's deaths and "
        f"{words.share(late.cases_known)} of its cases have been reported, and the estimate allows for the rest."
    )


def _track_record(results: Results) -> TableBlock:
    groups = []
    for method in (SMOOTH, "backward"):
        rows = [
            [
                Cell(f"{words.plural(row.weeks_back, 'week')} earlier" if row.weeks_back else "Latest week"),
                Cell(words.count(row.weeks)),
                Cell(words.share(row.error)),
                Cell(words.share(row.bias, signed=True)),
                Cell(words.share(row.coverage)),
            ]
            for row in results.track_record
            if row.method == method and row.weeks_back < 3
        ]
        groups += [RowGroup(METHODS[method].label, rows)] if rows else []
    titles = ("Weeks scored", "Average error", "Average bias", "Intervals that held")
    return TableBlock(
        "track-record",
        "Track record of the recent estimates",
        "What each method said at the time, against what the risk for people tested that week turned out to be",
        [TableColumn("Estimate for", "text"), *map(TableColumn, titles)],
        groups,
        note="Error and bias are shares of the final figure: an error of 10% on a risk of 20% is 2 percentage points.",
    )
