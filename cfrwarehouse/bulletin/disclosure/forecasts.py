"""What the public may see of the total's forecast. No stratum's forecast is published."""

from math import ceil

import numpy as np

from cfrwarehouse.bulletin.data.results import HIDDEN, EstimateGrid, ForecastWeek
from cfrwarehouse.bulletin.disclosure.rules import DisclosureRules

_WEEKS_BEHIND = 4  # earlier weeks have next to no weight in a forecast


def published_forecast(
    weeks: tuple[ForecastWeek, ...], total: EstimateGrid, rules: DisclosureRules
) -> tuple[ForecastWeek, ...]:
    """The forecast of a total that is itself protected, given that total's weeks as they are published.

    A forecast follows the latest counts, and its first week may be all but a count itself. So there is none
    if any of those is hidden, or if any forecast would be as a count.
    """
    recent = total.latest(_WEEKS_BEHIND)
    deaths = np.array([week.deaths for week in weeks])
    if HIDDEN in recent.deaths or HIDDEN in recent.cases or not (rules.counts(deaths) > 0).all():
        return ()
    return tuple(_rounded(week, rules) for week in weeks)


def _rounded(week: ForecastWeek, rules: DisclosureRules) -> ForecastWeek:
    """The other numbers are set about the rounded forecast. Rounded by themselves, they would narrow it down."""
    deaths, step = rules.count(week.deaths), rules.round_to
    below, above = (
        step * ceil(reach / step) for reach in (week.deaths - week.lower, week.upper - week.deaths)
    )
    return week._replace(
        deaths=deaths,
        lower=max(deaths - max(below, step), 0),
        upper=deaths + max(above, step),
        from_known_cases=deaths * round(week.from_known_cases / week.deaths, 1),
    )
