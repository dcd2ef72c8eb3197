"""The course of the simulated epidemic, shaped by the figures that Overton et al. give for England."""

from datetime import date

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Days = NDArray[np.int64]  # counted from FIRST_DAY

FIRST_DAY = date(2020, 3, 1)
LAST_DAY = date(2021, 9, 27)
NOTIFICATIONS_BEGIN = date(2020, 4, 10)
WINDOW = 28

# A region's share of the homes, the lag of its waves in days, and its odds ratio of death.
REGIONS = {
    "East Midlands": (0.10, 2, 1.04),
    "East of England": (0.11, -1, 1.10),
    "London": (0.09, -7, 1.00),
    "North East": (0.05, 3, 1.02),
    "North West": (0.13, 0, 0.98),
    "South East": (0.19, -3, 1.02),
    "South West": (0.13, 5, 0.89),
    "West Midlands": (0.11, 0, 1.00),
    "Yorkshire and The Humber": (0.09, 2, 0.98),
}

# Each curve runs straight between these dates, on the log scale for cases and the logit scale for risk.
_CASES = {
    "2020-03-01": 2,
    "2020-04-01": 190,
    "2020-04-25": 480,
    "2020-05-15": 300,
    "2020-07-10": 30,
    "2020-08-25": 18,
    "2020-11-10": 290,
    "2020-12-05": 270,
    "2021-01-12": 850,
    "2021-03-05": 50,
    "2021-05-15": 8,
    "2021-07-20": 110,
    "2021-09-05": 210,
    "2021-09-27": 200,
}
_RISK = {
    "2020-03-01": 0.50,
    "2020-04-10": 0.42,
    "2020-05-15": 0.20,
    "2020-07-20": 0.07,
    "2020-10-01": 0.19,
    "2020-12-31": 0.30,
    "2021-01-20": 0.28,
    "2021-03-15": 0.11,
}
# The mean of the gamma before the window cuts it.
_MEAN_DELAY = {"2020-04-15": 9.0, "2020-05-15": 11.0, "2020-06-15": 14.0}
DELAY_SHAPE = 2.0


def day_number(day: date) -> int:
    return (day - FIRST_DAY).days


def weekday(days: Days) -> Days:
    """0 for Monday."""
    return (days + FIRST_DAY.weekday()) % 7


def chance_of_test(days_late: int) -> Floats:
    """The share of a region's cases that are tested on each day. Testing dips at weekends."""
    days = np.arange(day_number(LAST_DAY) + 1)
    level = np.exp(_curve(days - days_late, {day: np.log(cases) for day, cases in _CASES.items()}))
    level[weekday(days) >= 5] *= 0.6
    shares: Floats = level / level.sum()
    return shares


def risk(days: Days, ages: Days, nursing: NDArray[np.bool_], region_odds: Floats) -> Floats:
    """Each case's chance of dying within the window. It rises with age, and a little with nursing."""
    logit = _curve(days, {day: np.log(p / (1 - p)) for day, p in _RISK.items()})
    odds: Floats = np.exp(logit + 0.035 * (ages - 86) + 0.12 * (nursing - 0.45)) * region_odds
    return odds / (1 + odds)


def mean_delay(days: Days) -> Floats:
    return _curve(days, _MEAN_DELAY)


def _curve(days: Days, points: dict[str, float]) -> Floats:
    knots = [day_number(date.fromisoformat(day)) for day in points]
    return np.interp(days, knots, list(points.values()))
