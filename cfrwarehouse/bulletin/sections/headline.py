"""The headline figure, whether it has moved, and how far its method has earned trust."""

from collections.abc import Sequence

from cfrwarehouse.bulletin.analysis.background import background_risk
from cfrwarehouse.bulletin.analysis.indicators import Indicator
from cfrwarehouse.bulletin.data.results import HIDDEN, SMOOTH, Estimate, PastAccuracy, Results, RiskFlag
from cfrwarehouse.bulletin.sections import words
from cfrwarehouse.bulletin.sections.blocks import (
    Block,
    Cell,
    Heading,
    Paragraph,
    RowGroup,
    TableBlock,
    headings,
)
from cfrwarehouse.bulletin.sections.case_mix import case_mix_sentence
from cfrwarehouse.domain.dimensions import TOTAL
from cfrwarehouse.estimators.methods import METHODS

MIN_WEEKS_TO_TEST = 6


def headline_point(results: Results, headline: Indicator | None) -> Paragraph:
    if headline is None:
        text = "A week is reported once it has ended and its deaths have had time to arrive."
        return Paragraph(text, lead="No week is complete yet.")
    now, when = headline.period.estimate, words.period(headline.period.start, headline.period.end)
    if now.cfr == HIDDEN:
        text = "There have been too few deaths, or too few survivors, to give a figure that could identify nobody."
        return Paragraph(text, lead="The risk is not shown [c].")
    if not now.shown:
        return Paragraph(f"{_why_no_figure(now)} in {when}.", lead="There is no estimate of risk [x].")
    risk = words.percent(now.cfr) + (" [p]" if headline.provisional else "")
    if now.deaths == 0:
        text = f"With {words.count(now.cases)} cases at risk, the risk could be as high as {words.percent(now.upper)}."
        return Paragraph(text, lead=f"No deaths have been reported for {when}.")
    sentences = [f"The 95% interval is {words.interval(now)}."]
    if headline.period.weeks > 1:
        sentences.append("A shorter period would have too few cases for a figure.")
    if (end := results.total.complete[-1]) > headline.period.end:
        sentences.append(f"There is none for {words.week(end)}.")
    lead = f"Case fatality risk is {risk} for people tested in {when}."
    if headline.method != SMOOTH:
        lead = f"Case fatality risk was {risk} in {when}."
        sentences.append("It is by date of death, since there have been too few deaths to fit a curve.")
    elif headline.provisional:
        sentences.append(_how_reliable(results, weekly=headline.period.weeks == 1))
    if background := background_risk(results, headline):
        sentences.append(
            f"The usual risk of death in {words.plural(background.days, 'day')} is {words.percent(background.risk)}, "
            "but the two cannot simply be subtracted."
        )
    return Paragraph(" ".join(sentences), lead=lead)


def change_point(results: Results, indicators: Sequence[Indicator]) -> Paragraph | None:
    """From the smooth method's flags. What has not moved is said once, and not for each stratum."""
    flags = [indicator.flag for indicator in indicators if indicator.flag]
    if not flags:
        if not indicators or not indicators[0].period.estimate.deaths > 0:
            return None
        why = (
            "It is too soon"
            if len(results.total.complete) < MIN_WEEKS_TO_TEST
            else "There have been too few deaths lately"
        )
        text = "That takes a comparison of the latest weeks with those a month before."
        return Paragraph(text, lead=f"{why} to say whether risk has changed.")
    flag, total = flags[0], indicators[0]
    text = f"That compares people tested from {words.span(flag.start, flag.end)} with those from "
    text += words.span(flag.reference_start, flag.reference_end)
    text += (
        f", whose risk was {words.percent(total.before.cfr)}." if total.before and total.before.shown else "."
    )
    groups = "group" if len(flags) == len(indicators) else "group large enough to test"
    if moves := moves_in_words(flags):
        lead = f"Risk {moves} [p]."
        if total.flag and not total.moved:
            text += f" There was no clear change for all cases together, or in any other {groups}."
        elif not all(flag.moved for flag in flags):
            text += f" No other {groups} changed clearly."
    elif not total.flag:
        lead = f"Risk has not clearly changed in any {groups}."
    else:
        lead = (
            f"Risk has not clearly changed{f', for all cases or in any {groups}' if len(flags) > 1 else ''}."
        )
    if cause := case_mix_sentence(results, total.moved):
        text += f" {cause}"
    if not results.source.corrected and not moves:
        text += " A fall cannot yet be told from late reports, so none is called."
    return Paragraph(text, lead=lead)


def moves_in_words(flags: Sequence[RiskFlag]) -> str:
    """What follows "Risk". The total is named too, or strata that only moved with it would seem to stand out."""
    clauses = []
    for moved in ("rose", "fell"):
        names = [
            words.place(f.dimension, f.stratum) for f in flags if f.moved == moved and f.dimension != TOTAL
        ]
        among = (
            ["for all cases together"] if any((f.moved, f.dimension) == (moved, TOTAL) for f in flags) else []
        )
        among += [f"in {words.listed(names)}"] if names else []
        clauses += [f"{moved} {', and '.join(among)}"] if among else []
    return "; it ".join(clauses)


def reliability_blocks(results: Results, headline: Indicator | None) -> list[Block]:
    if not headline or headline.method != SMOOTH:
        return []
    text = (
        "The headline is the risk for people tested in its period, from a curve fitted to the deaths so far. "
        "Some of those people's outcomes are not yet known, so it will be revised."
    )
    late, backward = results.source.late_reports, results.long()
    if late and late.corrected and late.deaths_known and late.cases_known and late.deaths_known < 0.995:
        text += (
            f" Earlier snapshots suggest that about {words.share(late.deaths_known)} of the latest week's deaths and "
            f"{words.share(late.cases_known)} of its cases have been reported, and it allows for the rest."
        )
    blocks: list[Block] = [Heading("How far to trust the headline"), Paragraph(text)]
    if backward and (last := backward.of()[-1]).estimate.shown:
        about = "" if results.source.exact else "about "
        text = (
            f"The backward method describes deaths in a period, mostly of people tested earlier, and makes no "
            f"allowance for late reports. For {words.period(last.start, last.end)} it gives "
            f"{words.percent(last.estimate.cfr)} [p] (95% interval {words.interval(last.estimate)}), from {about}"
            f"{words.plural(round(last.estimate.deaths), 'death')} among {words.count(last.estimate.cases)} "
            "cases at risk."
        )
        blocks.append(Paragraph(text))
    return [*blocks, _track_record(results)] if _latest_record(results) else blocks


def _why_no_figure(estimate: Estimate) -> str:
    return (
        "There were more deaths than recorded cases can explain"
        if estimate.deaths > estimate.cases
        else "No cases were at risk"
    )


def _latest_record(results: Results) -> PastAccuracy | None:
    scored = (row for row in results.track_record if row.weeks and row.error >= 0)
    return next((row for row in scored if (row.method, row.weeks_back) == (SMOOTH, 0)), None)


def _how_reliable(results: Results, *, weekly: bool) -> str:
    if not results.source.corrected:
        return "With no earlier snapshot to learn from, it is not corrected for late reports, and is likely too low."
    if not (record := _latest_record(results)):
        return "It allows for late reports, but has no track record yet."
    which = "this estimate" if weekly else "the estimate for a single week"
    return (
        f"Over {words.plural(record.weeks, 'past week')}, {which} was out by {words.share(record.error)} of its "
        f"final value on average, and its interval contained that value in "
        f"{round(record.coverage * record.weeks)} of them."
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
    titles = ("Weeks scored", "Average error", "Average bias", "Interval coverage")
    return TableBlock(
        "track-record",
        "Track record of the recent estimates",
        "What each method said at the time, against what the risk for people tested that week turned out to be",
        headings("Estimate for", *titles),
        groups,
        note="Error and bias are shares of the final figure: an error of 10% on a risk of 20% is 2 percentage points. "
        "Coverage is the share of intervals that contained that figure.",
    )
