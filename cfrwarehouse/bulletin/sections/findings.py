"""The main points: what a reader with two minutes should take away."""

from cfrwarehouse.bulletin.analysis.indicators import indicators
from cfrwarehouse.bulletin.data.results import Results
from cfrwarehouse.bulletin.sections import words
from cfrwarehouse.bulletin.sections.blocks import Paragraph
from cfrwarehouse.bulletin.sections.comparisons import highest_stratum_point
from cfrwarehouse.bulletin.sections.expected_deaths import expected_death_point
from cfrwarehouse.bulletin.sections.headline import change_point, headline_point
from cfrwarehouse.bulletin.sections.revisions import revision_point

MIN_POINTS = 3


def main_points(results: Results) -> list[Paragraph]:
    """The news, and then, only if there is little of it, facts that change slowly."""
    latest = indicators(results)
    news = [
        headline_point(results, latest[0] if latest else None),
        change_point(results, latest),
        expected_death_point(results),
        revision_point(results),
    ]
    points = [point for point in news if point]
    for slow_fact in (highest_stratum_point, _overall, _cases, _coverage):
        if len(points) < MIN_POINTS and (point := slow_fact(results)):
            points.append(point)
    return points


def _overall(results: Results) -> Paragraph | None:
    grid = results.grid(period="overall")
    if not grid or not (overall := grid.last()).cfr > 0:
        return None
    return Paragraph(
        f"The 95% interval is {words.interval(overall)}. It averages over the whole period, so it is no guide "
        "to the risk now.",
        lead=f"Overall risk since {words.day(results.source.first_day)} is {words.percent(overall.cfr)}.",
    )


def _cases(results: Results) -> Paragraph:
    text = (
        "Deaths follow tests by days or weeks, so dividing one count by the other would understate the risk."
    )
    if not results.source.exact:
        return Paragraph(text, lead="Counts alone are no guide to risk.")
    cases, deaths = (
        round(counts.sum()) for counts in (results.source.counts.cases, results.source.counts.deaths)
    )
    return Paragraph(
        text, lead=f"There have been {words.plural(cases, 'case')} and {words.plural(deaths, 'death')}."
    )


def _coverage(results: Results) -> Paragraph:
    return Paragraph(
        "Figures will appear as more cases and deaths are reported.",
        lead=f"The data cover {words.span(results.source.first_day, results.source.last_day)}.",
    )
