"""Reading a DataFrame's dates as calendar days, without ever guessing the order of day and month."""

import re
from contextlib import suppress
from datetime import date, datetime

import numpy as np
import pandas as pd

from cfrwarehouse.domain.counts import Dates, Flags
from cfrwarehouse.errors import InputError

_ISO = re.compile(r"\d{4}-\d\d-\d\d")
_TIME = r"(?:[T ,]+\d{1,2}:\d\d.*)?"  # a time and its zone leave the day as it was written
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)" + _TIME)
_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})" + _TIME)
_SPELT = ("%Y%m%d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d%b%Y")
_BLANK = re.compile(r"|na|n/a|nan|nat|null|none|9999\D.*|0000\D.*", re.IGNORECASE)
# Databases and spreadsheets store dates this early or late when there is none.
_STAND_IN_BEFORE, _STAND_IN_AFTER = np.datetime64("1900-01-02"), np.datetime64("9998-12-31")
_CURE = "Convert it first, as in pd.to_datetime(column, format='%d/%m/%Y'), or write dates as 2021-01-14."


def read_dates(*columns: pd.Series) -> list[tuple[Dates, Flags]]:
    """For each column, its days (NaT where there is none) and which values were there but unreadable.

    The columns are taken to share one order of day and month.
    """
    distinct = [None if column.dtype.kind == "M" else _distinct(column) for column in columns]
    day_first = _day_first(columns, [value for found in distinct if found for value in found[1]])
    read = [
        _from_timestamps(column) if found is None else _from_values(column, *found, day_first)
        for column, found in zip(columns, distinct, strict=True)
    ]
    for days, _ in read:
        days[(days < _STAND_IN_BEFORE) | (days > _STAND_IN_AFTER)] = np.datetime64("NaT")
    return read


def read_as_of(as_of: object) -> date | None:
    if as_of is None:
        return None
    day = _read(pd.Timestamp(as_of) if isinstance(as_of, np.datetime64) else as_of, day_first=None)
    if day is None:
        raise InputError(f'as_of is {as_of!r}. Give a date, or text such as "2021-01-14".')
    return day


def _from_timestamps(column: pd.Series) -> tuple[Dates, Flags]:
    if not isinstance(column.dtype, np.dtype):
        column = pd.Series(pd.DatetimeIndex(column).tz_localize(None))
    return column.to_numpy().astype("datetime64[D]"), np.zeros(len(column), dtype=np.bool_)


def _distinct(column: pd.Series) -> tuple[np.ndarray, list[object]]:
    """Each row's index among the distinct values (-1: missing), and those values."""
    codes, values = pd.factorize(column)
    return codes, [value.strip() if isinstance(value, str) else value for value in values.tolist()]


def _from_values(
    column: pd.Series, codes: np.ndarray, values: list[object], day_first: bool | None
) -> tuple[Dates, Flags]:
    if all(isinstance(value, str) and _ISO.fullmatch(value) for value in values):
        with suppress(ValueError):  # NumPy reads the usual form many times faster
            return np.array([*values, None], dtype="datetime64[D]")[codes], np.zeros(
                codes.size, dtype=np.bool_
            )
    blank = [isinstance(value, str) and _BLANK.fullmatch(value) is not None for value in values]
    read = [
        None if is_blank else _read(value, day_first) for value, is_blank in zip(values, blank, strict=True)
    ]
    days = np.array([*read, None], dtype="datetime64[D]")[codes]
    filled = ~np.array([*blank, True])[codes]
    unreadable = filled & np.isnat(days)
    if 2 * unreadable.sum() > filled.sum():
        raise InputError(f'"{column.name}" does not hold dates that can be read safely. {_CURE}')
    return days, unreadable


def _day_first(columns: tuple[pd.Series, ...], values: list[object]) -> bool | None:
    """Whether dates such as 14/01/2021 have the day first; None when there are none."""
    matches = (_YEAR_LAST.fullmatch(value) for value in values if isinstance(value, str))
    pairs = [(int(match[1]), int(match[2])) for match in matches if match]
    if not pairs:
        return None
    day_first = any(second <= 12 < first <= 31 for first, second in pairs)
    month_first = any(first <= 12 < second <= 31 for first, second in pairs)
    if day_first == month_first and any(first != second for first, second in pairs):
        names = " and ".join(f'"{column.name}"' for column in columns)
        problem = "mix day/month with month/day" if day_first else "fit both day/month and month/day"
        raise InputError(f"The dates in {names} {problem}. {_CURE}")
    return day_first


def _read(value: object, day_first: bool | None) -> date | None:
    if isinstance(value, pd.Period) and value.freqstr == "D":
        value = value.start_time
    if isinstance(value, date) and not pd.isna(value):
        return date(value.year, value.month, value.day)
    if not isinstance(value, str):
        return None
    with suppress(ValueError):
        if match := _YEAR_FIRST.fullmatch(value):
            return date(*map(int, match.groups()))
        if day_first is not None and (match := _YEAR_LAST.fullmatch(value)):
            first, second, year = map(int, match.groups())
            return date(year, second, first) if day_first else date(year, first, second)
    for layout in _SPELT if len(value) >= 8 else ():
        with suppress(ValueError):
            return datetime.strptime(re.sub(r"[-,\s]+", " ", value), layout).date()
    return None
