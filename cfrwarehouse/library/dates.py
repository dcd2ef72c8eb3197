"""Reading a DataFrame's dates as calendar days, without ever guessing the order of day and month."""

import re
from contextlib import suppress
from datetime import date

import numpy as np
import pandas as pd

from cfrwarehouse.domain.blanks import is_unknown
from cfrwarehouse.domain.counts import Dates, Flags
from cfrwarehouse.domain.dates import PLACEHOLDER_DATES, AmbiguousDate, means_no_date, parse
from cfrwarehouse.errors import InputError

_ISO = re.compile(r"\d{4}-\d\d-\d\d")
_EARLIEST, _LATEST = np.datetime64("1900-01-02"), np.datetime64("9998-12-31")
_PLACEHOLDERS = np.array(sorted(PLACEHOLDER_DATES), dtype="datetime64[D]")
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
    return [_without_placeholders(*column) for column in read]


def _without_placeholders(days: Dates, unreadable: Flags) -> tuple[Dates, Flags]:
    known = days[~np.isnat(days)]
    if not known.size:
        return days, unreadable
    first, last = known.min(), known.max()
    for placeholder in _PLACEHOLDERS[(first <= _PLACEHOLDERS) & (last >= _PLACEHOLDERS)]:
        # Day numbers converted to dates really do start on 1970-01-01, and then have dates just after it.
        if np.unique(known[(known >= placeholder) & (known < placeholder + 28)]).size < 4:
            days[days == placeholder] = np.datetime64("NaT")
    impossible = (days < _EARLIEST) | (days > _LATEST)
    days[impossible] = np.datetime64("NaT")
    return days, unreadable | impossible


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
    read = [_read(value, day_first) for value in values]
    blank = [
        day is None and isinstance(value, str) and means_no_date(value)
        for value, day in zip(values, read, strict=True)
    ]
    unknown = np.array([*(isinstance(value, str) and is_unknown(value) for value in values), False])[codes]
    days = np.array([*read, None], dtype="datetime64[D]")[codes]
    filled = ~np.array([*blank, True])[codes]
    unreadable = filled & np.isnat(days)
    if 2 * (unreadable & ~unknown).sum() > (filled & ~unknown).sum():
        raise InputError(f'"{column.name}" does not hold dates that can be read safely. {_CURE}')
    return days, unreadable


def _day_first(columns: tuple[pd.Series, ...], values: list[object]) -> bool | None:
    """Whether dates such as 14/01/2021 have the day first; None when there are none."""
    parsed = (_parse(value) for value in values if isinstance(value, str))
    pairs = [
        (int(found.first), int(found.second))
        for found in parsed
        if isinstance(found, AmbiguousDate) and not means_no_date("/".join(found))
    ]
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
    found = _parse(value) if isinstance(value, str) else None
    if isinstance(found, AmbiguousDate):
        return None if day_first is None else found.read("dmy" if day_first else "mdy")
    return found


def _parse(text: str) -> date | AmbiguousDate | None:
    """Two-digit years and serial numbers are refused, since no setting here can say how to read them."""
    text = re.sub(r"^([\d/.-]{8,10})[T ,]+\d\d?:\d\d.*", r"\1", text)  # any zone leaves the day as written
    return parse(text) if re.search(r"(?<!\d)(\d{4}|\d{8})(?!\d)", text.split(":")[0]) else None
