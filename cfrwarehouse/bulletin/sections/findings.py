"""The main points: what a reader with two minutes should take away."""

from cfrwarehouse.bulletin.analysis.changes import ALPHA, Change, latest_week
from cfrwarehouse.bulletin.data.results import HIDDEN, Results
from cfrwarehouse.bulletin.sections import words
from cfrwarehouse.bulletin.sections.blocks import Paragraph
from cfrwarehouse.bulletin.sections.comparisons import highest_stratum_point
from cfrwarehouse.bulletin.sections.provisional import flags_in_words, provisional_point, smooth_leads
from cfrwarehouse.bulletin.sections.revisions import revision_point
from cfrwarehouse.domain.dimensions import describe


def main_points(results: Results, changes: list[Change]) -> list[Paragraph]:
    provisional, leads = provisional_point(results), smooth_leads(results)
    candidates = [
        provisional if leads else None,
        _headline(results),
        _change(changes[0]) if changes else None,
        _stratum_changes(results, changes[1:]),
        None if leads else provisional,
        revision_point(results),
        highest_stratum_point(results),
    ]
    points = [point for point in candidates if point]
    for spare in (_overall(results), _coverage(results), _caution()):
        if spare and len(points) < 3:
            points.append(spare)
    return points[:5]


def _headline(results: Results) -> Paragraph:
    end = latest_week(results)
    if end is None:
        return Paragraph(
            "A week is reported once it has ended and its deaths have had time to arrive.",
            lead="No week is complete yet.",
        )
    now, week = results.total.at(end), words.week(end)
    if now.shown and now.deaths == 0:
        return Paragraph(
            f"The risk is 0% [p], but with {words.count(now.cases)} cases at risk it could be as high as "
            f"{words.percent(now.upper)} (95% interval {words.interval(now)}).",
            lead=f"No deaths have been reported for {week}.",
        )
    if now.shown:
        about = "" if results.source.exact else "about "
        deaths = f"{words.count(now.deaths)} {'death' if round(now.deaths) == 1 else 'deaths'}"
        return Paragraph(
            f"The 95% interval is {words.interval(now)}. The figure is by date of death, and rests on {about}{deaths} "
            f"among {about}{words.count(now.cases)} cases at risk.",
            lead=f"Case fatality risk was {words.percent(now.cfr)} [p] in {week}.",
        )
    if now.cfr == HIDDEN:
        lead, why = f"The risk for {week} is not shown [c].", "The numbers could identify someone."
    elif now.deaths > now.cases:
        lead = f"There is no estimate for {week} [x]."
        why = "There were more deaths than recorded cases can explain."
    else:
        lead, why = f"There is no estimate for {week} [x].", "No cases were at risk that week."
    for earlier in reversed(results.total.complete):
        if (last := results.total.at(earlier)).shown:
            why += f" The latest figure, by date of death, is {words.with_interval(last)} for {words.week(earlier)}."
            break
    return Paragraph(why, lead=lead)


def _change(total: Change) -> Paragraph:
    if total.verdict == "untested":
        return Paragraph(
            "That needs a figure for both weeks.",
            lead="The latest week cannot be compared with the week before.",
        )
    before = words.percent(total.before.cfr)
    if total.then and (then := words.percent(total.then.cfr)) != before:
        detail = f"That week's risk was {then} at the same stage of reporting, and now stands at {before}."
    else:
        detail = f"That week's risk was {before}."
    if total.verdict != "unclear":
        return Paragraph(detail, lead=f"Risk {total.verdict} from the week before.")
    if total.p_value < ALPHA:
        detail += " The latest week looks lower, but late reports alone can have that effect."
    return Paragraph(detail, lead="There was no clear change from the week before.")


def _stratum_changes(results: Results, strata: list[Change]) -> Paragraph | None:
    """The clearest news leads: a change in one week, else one over a longer span, else that there is none."""
    flagged = [sentence] if (sentence := flags_in_words(results)) else []
    if not strata:
        return Paragraph("That comes from the smooth method.", lead=sentence) if flagged else None
    tested = [change for change in strata if change.verdict != "untested"]
    moved = sorted((change for change in tested if change.verdict != "unclear"), key=lambda c: c.p_value)
    too_few = len(strata) - len(tested)
    kinds = [
        describe(name).singular for name in dict.fromkeys(change.dimension for change in tested or strata)
    ]
    if moved:
        clauses = [
            f"{verdict} in {words.listed(names)}"
            for verdict in ("rose", "fell")
            if (names := [words.place(c.dimension, c.stratum) for c in moved if c.verdict == verdict])
        ]
        steady = len(tested) - len(moved)
        weekly = [f"Risk {', and '.join(clauses)}."]
        if steady:
            weekly.append(f"There was no clear change in {words.plural(steady, 'other group')}.")
    elif not tested:
        weekly = [f"Numbers are too small to compare single weeks by {words.listed(kinds, joiner='or')}."]
    elif len(tested) < too_few:
        weekly = ["No group that was large enough to compare changed clearly from the week before."]
    else:
        weekly = [f"No {words.listed(kinds, joiner='or')} changed clearly from the week before."]
    if tested and too_few:
        weekly.append(f"Numbers were too small in {too_few} of the {len(strata)} groups.")
    lead, *rest = weekly + flagged if moved else flagged + weekly
    return Paragraph(" ".join(rest), lead=lead)


def _overall(results: Results) -> Paragraph | None:
    grid = results.grid(period="overall")
    if not grid or not (overall := grid.last()).shown:
        return None
    return Paragraph(
        f"The 95% interval is {words.interval(overall)}. It averages over the whole period, so it is no guide "
        "to the risk now.",
        lead=f"Overall risk since {words.day(results.source.first_day)} is {words.percent(overall.cfr)}.",
    )


def _coverage(results: Results) -> Paragraph:
    return Paragraph(
        "Figures will appear as more cases and deaths are reported.",
        lead=f"The data cover {words.span(results.source.first_day, results.source.last_day)}.",
    )


def _caution() -> Paragraph:
    return Paragraph(
        "Deaths follow tests by days or weeks, so dividing one count by the other would understate the risk.",
        lead="Early counts are no guide to risk.",
    )
