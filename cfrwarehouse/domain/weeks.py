"""Weeks that end on any day: Sunday for ISO weeks, Saturday for the CDC's and PAHO's, Friday for the ONS's."""

from datetime import date, timedelta
from typing import Literal, get_args

from cfrwarehouse.errors import InputError, suggest

Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)  # in the order of date.weekday()


def read_weekday(name: object) -> Weekday:
    """A day's name, in any case."""
    for day in WEEKDAYS:
        if str(name).strip().lower() == day:
            return day
    raise InputError(f'"{name}" is not a day of the week. {suggest(str(name).lower(), WEEKDAYS)}')


def week_end(day: date, week_ends: Weekday) -> date:
    """The last day of the week that holds `day`."""
    return day + timedelta((WEEKDAYS.index(week_ends) - day.weekday()) % 7)


def last_week_end(day: date, week_ends: Weekday) -> date:
    """The last day of the latest week that is over by the end of `day`."""
    return week_end(day - timedelta(6), week_ends)


def week_number(end: date) -> tuple[int, int]:
    """The year and number of the week that ends on `end`.

    Weeks that end on Saturday are MMWR weeks, where week 1 is the first with four days in the year. Any other
    week is numbered as the ISO week that holds most of it, as the ONS does.
    """
    middle = end - timedelta(3)
    if WEEKDAYS[end.weekday()] == "saturday":
        return middle.year, (middle.timetuple().tm_yday + 6) // 7
    return middle.isocalendar().year, middle.isocalendar().week


def numbered_week_end(year: int, number: int, week_ends: Weekday) -> date:
    """The last day of a numbered week. Raises ValueError if the year has no such week."""
    near = week_end(date(year, 1, 1), week_ends) + timedelta(weeks=number - 1)
    for end in (near, near + timedelta(7), near - timedelta(7)):
        if week_number(end) == (year, number):
            return end
    raise ValueError(f"{year} has no week {number}")
