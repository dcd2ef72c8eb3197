"""The main points: what a reader with two minutes should take away."""

from datetime import timedelta

from cfrwarehouse.bulletin import words
from cfrwarehouse.bulletin.blocks import Text
from cfrwarehouse.bulletin.changes import ALPHA, RECENT_WEEKS, Change, Standing, latest_week, standing
from cfrwarehouse.bulletin.provisional import provisional_point, smooth_leads
from cfrwarehouse.bulletin.results import HIDDEN, Results
from cfrwarehouse.bulletin.revisions import revision_point


def main_points(results: Results, changes: list[Change]) -> list[Text]:
    provisional, leads = provisional_point(results), smooth_leads(results)
    candidates = [
        provisional if leads else None,
        _headline(results),
        _change(changes[0]) if changes else None,
        _where(results, changes[1:]),
        None if leads else provisional,
        revision_point(results),
        _highest(results),
    ]
    points = [point for point in candidates if point]
    for spare in (_overall(results), _coverage(results)):
        if spare and len(points) < 3:
            points.append(spare)
    return points[:5]


def recent_standing(results: Results, dimension: str, source: str = "") -> Standing:
    grid, total = (results.grid(dimension=name, source=source) for name in (dimension, "all"))
    return standing(grid.latest(RECENT_WEEKS), total) if grid and total else Standing([], [], 0)


def standing_in_words(results: Results, dimension: str, source: str = "") -> str | None:
    """Who stands out in the latest weeks or, where those are too thin to say, since the start."""
    found = recent_standing(results, dimension, source)
    when = f"over the latest {words.plural(min(RECENT_WEEKS, len(results.total.complete)), 'week')}"
    # Regions met the first wave at different times, so their overall risks make a false ranking.
    if found.tested < 2 and dimension in ("age_band", "care_type"):
        grid, total = (results.grid(period="overall", dimension=d, source=source) for d in (dimension, "all"))
        if grid and total:
            found, when = standing(grid.latest(), total), "over the whole period"
    if found.above:
        names = [words.place(dimension, stratum) for stratum in found.above]
        if dimension == "age_band":
            return f"Risk was highest in {names[0]} {when}"
        return f"Risk was higher in {words.listed(names)} than in the rest {when}"
    if found.below:
        names = [words.place(dimension, stratum) for stratum in found.below]
        return f"Risk was lower in {words.listed(names)} than in the rest {when}"
    if found.tested > 1:
        return f"No {words.groups(dimension)[0]} that could be compared stood out clearly {when}"
    return None


def _headline(results: Results) -> Text:
    end = latest_week(results)
    if end is None:
        return Text(
            "A week is reported once it has ended and its deaths have had time to arrive.",
            lead="No week is complete yet.",
        )
    now, week = results.total.at(end), words.week(end)
    if now.shown and now.deaths == 0:
        return Text(
            f"The risk is 0% [p], but with {words.count(now.cases)} cases at risk it could be as high as "
            f"{words.percent(now.upper)} (95% interval {words.interval(now)}).",
            lead=f"No deaths have been reported for {week}.",
        )
    if now.shown:
        about = "" if results.source.exact else "about "
        deaths = f"{words.count(now.deaths)} {'death' if round(now.deaths) == 1 else 'deaths'}"
        return Text(
            f"The 95% interval is {words.interval(now)}. It is by date of death, and rests on {about}{deaths} "
            f"among {about}{words.count(now.cases)} cases at risk.",
            lead=f"Case fatality risk was {words.percent(now.cfr)} [p] in {week}.",
        )
    if now.cfr == HIDDEN:
        lead, why = f"The risk for {week} is not shown [c].", "The numbers could identify someone."
    elif now.deaths > now.cases:
        lead, why = (
            f"There is no estimate for {week} [x].",
            "There were more deaths than recorded cases can explain.",
        )
    else:
        lead, why = f"There is no estimate for {week} [x].", "No cases were at risk that week."
    for earlier in reversed(results.total.complete):
        if (last := results.total.at(earlier)).shown:
            why += f" The latest figure, by date of death, is {words.with_interval(last)} for {words.week(earlier)}."
            break
    return Text(why, lead=lead)


def _change(total: Change) -> Text:
    if total.verdict == "untested":
        return Text(
            "That needs a figure for both weeks.",
            lead="The latest week cannot be compared with the week before.",
        )
    before = words.percent(total.before.cfr)
    if total.then and (then := words.percent(total.then.cfr)) != before:
        detail = f"That week stood at {then} when it was as fresh, and is now {before}."
    else:
        detail = f"The risk then was {before}."
    if total.verdict != "unclear":
        return Text(detail, lead=f"Risk {total.verdict} from the week before.")
    if total.p_value < ALPHA:
        detail += " The latest week looks lower, but late reports alone can have that effect."
    return Text(detail, lead="There was no clear change from the week before.")


def _where(results: Results, strata: list[Change]) -> Text | None:
    if not strata:
        return None
    tested = [change for change in strata if change.verdict != "untested"]
    clauses = []
    for verdict in ("rose", "fell"):
        moved = sorted((change for change in tested if change.verdict == verdict), key=lambda c: c.p_value)
        if moved:
            clauses.append(
                f"{verdict} in {words.listed([words.place(c.dimension, c.stratum) for c in moved])}"
            )
    steady, untested = sum(change.verdict == "unclear" for change in tested), len(strata) - len(tested)
    too_few = f"{untested} of the {len(strata)} groups had too few deaths or cases to compare." * bool(
        untested
    )
    if clauses:
        lead = f"Risk {', and '.join(clauses)}."
        rest = (
            f"There was no clear change in {words.plural(steady, 'other group')}. " * bool(steady) + too_few
        )
    elif tested:
        kinds = [words.groups(name)[0] for name in dict.fromkeys(change.dimension for change in tested)]
        lead = f"No {words.listed(kinds, joiner='or')} changed clearly from the week before."
        rest = too_few
    else:
        kinds = [words.groups(name)[0] for name in results.dimensions]
        lead, rest = f"Numbers are too small to compare weeks by {words.listed(kinds, joiner='or')}.", ""
    for moved_to in ("rose", "fell"):
        if flags := [flag for flag in results.flags if flag.moved == moved_to]:
            names = words.listed([words.place(flag.dimension, flag.stratum) for flag in flags])
            weeks = words.plural((flags[0].end - flags[0].start + timedelta(1)).days // 7, "week")
            level = "higher" if moved_to == "rose" else "lower"
            rest += f" Taking the latest {weeks} together, risk was clearly {level} than before in {names}."
    return Text(rest.strip(), lead=lead)


def _highest(results: Results) -> Text | None:
    for dimension in results.dimensions:
        if recent_standing(results, dimension).above:
            return Text("", lead=f"{standing_in_words(results, dimension)}.")
    return None


def _overall(results: Results) -> Text | None:
    grid = results.grid(period="overall")
    if not grid or not grid.complete or not (overall := grid.at(grid.complete[-1])).shown:
        return None
    return Text(
        f"The 95% interval is {words.interval(overall)}. It averages over the whole period, so it is no guide "
        "to the risk now.",
        lead=f"Overall risk since {words.day(results.source.first_day)} is {words.percent(overall.cfr)}.",
    )


def _coverage(results: Results) -> Text:
    return Text(
        "Figures will appear as more cases and deaths are reported.",
        lead=f"The data cover {words.span(results.source.first_day, results.source.last_day)}.",
    )
