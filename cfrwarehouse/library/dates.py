"""Reading a DataFrame's dates as calendar days, without ever guessing the order of day and month."""

import re
from contextlib import suppress
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from cfrwarehouse.domain.blanks import is_unknown
from cfrwarehouse.domain.counts import Dates, Flags, Ints
from cfrwarehouse.domain.dates import PLACEHOLDER_DATES, AmbiguousDate, means_no_date, parse
from cfrwarehouse.errors import InputError

_ISO = re.compile(r"\d{4}-\d\d-\d\d")
_FIRST_DAY, _LAST_DAY = (
    np.array(["1900-01-02", "9998-12-31"], dtype="datetime64[D]").astype(np.int64).tolist()
)
_PLACEHOLDERS = np.array(sorted(PLACEHOLDER_DATES), dtype="datetime64[D]").astype(np.int64).tolist()
_CURE = "Convert it first, as in pd.to_datetime(column, format='%d/%m/%Y'), or write dates as 2021-01-14."


def read_dates(*columns: pd.Series) -> list[tuple[Dates, Flags]]:
    """For each column, its days (NaT where there is none) and which values were there but unreadable.

    The columns are taken to share one order of day and month.
    """
    distinct = [None if column.dtype.kind == "M" else pd.factorize(column) for column in columns]
    written = [value for found in distinct if found for value in found[1].tolist()]
    order = _order(columns, written) if written else None
    read = [
        _from_values(column, found[0], found[1].tolist(), order) if found else _from_timestamps(column)
        for column, found in zip(columns, distinct, strict=True)
    ]
    return [_without_placeholders(*column) for column in read]


def _without_placeholders(days: Dates, unreadable: Flags) -> tuple[Dates, Flags]:
    numbers = days.view(np.int64)
    # NaT is the lowest number, so with any blank the search starts from the earliest placeholder.
    first, last = int(numbers.min(initial=_LAST_DAY)), int(numbers.max(initial=_FIRST_DAY))
    for placeholder in (day for day in _PLACEHOLDERS if first <= day <= last):
        # Day numbers converted to dates really do start on 1970-01-01, and then have dates just after it.
        if np.unique(numbers[(numbers >= placeholder) & (numbers < placeholder + 28)]).size < 4:
            days[numbers == placeholder] = np.datetime64("NaT")
    if first >= _FIRST_DAY and last <= _LAST_DAY:
        return days, unreadable
    impossible = ((numbers < _FIRST_DAY) | (numbers > _LAST_DAY)) & ~np.isnat(days)
    days[impossible] = np.datetime64("NaT")
    return days, unreadable | impossible


def read_as_of(as_of: object) -> date | None:
    if as_of is None:
        return None
    day = _read(pd.Timestamp(as_of) if isinstance(as_of, np.datetime64) else as_of, order=None)
    if day is None:
        raise InputError(f'as_of is {as_of!r}. Give a date, or text such as "2021-01-14".')
    return day


def _from_timestamps(column: pd.Series) -> tuple[Dates, Flags]:
    if not isinstance(column.dtype, np.dtype):
        column = pd.Series(pd.DatetimeIndex(column).tz_localize(None))
    return column.to_numpy().astype("datetime64[D]"), np.zeros(len(column), dtype=np.bool_)


def _from_values(column: pd.Series, codes: Ints, values: list[Any], order: str | None) -> tuple[Dates, Flags]:
    """`codes` gives each row's index among the distinct `values`, or -1 where it has none."""
    if all(isinstance(value, str) and _ISO.fullmatch(value) for value in values):
        with suppress(ValueError):  # NumPy reads the usual form many times faster
            return np.array([*values, None], dtype="datetime64[D]")[codes], np.zeros(codes.size, np.bool_)
    read = [_read(value, order) for value in values]
    unread = [str(value) if day is None else "" for value, day in zip(values, read, strict=True)]
    days = np.array([*read, None], dtype="datetime64[D]")[codes]
    unreadable = np.array([*(bool(text) and not means_no_date(text) for text in unread), False])[codes]
    unknown = np.array([*map(is_unknown, unread), False])[codes]
    if (unreadable & ~unknown).sum() > (~np.isnat(days)).sum():
        raise InputError(f'"{column.name}" does not hold dates that can be read safely. {_CURE}')
    return days, unreadable


def _order(columns: tuple[pd.Series, ...], values: list[object]) -> str | None:
    """The order of dates such as 14/01/2021; None when there are none."""
    parsed = (_parse(value) for value in values if isinstance(value, str) and not _ISO.fullmatch(value))
    dates = [found for found in parsed if isinstance(found, AmbiguousDate)]
    pairs = [(found.read("dmy"), found.read("mdy")) for found in dates if not means_no_date("/".join(found))]
    day_first, month_first = any(d and not m for d, m in pairs), any(m and not d for d, m in pairs)
    if day_first == month_first and any(d != m for d, m in pairs):
        names = " and ".join(f'"{column.name}"' for column in columns)
        problem = "mix day/month with month/day" if day_first else "fit both day/month and month/day"
        raise InputError(f"The dates in {names} {problem}. {_CURE}")
    return None if not pairs else "dmy" if day_first else "mdy"


def _read(value: object, order: str | None) -> date | None:
    if isinstance(value, pd.Period) and value.freqstr == "D":
        value = value.start_time
    if isinstance(value, date) and not pd.isna(value):
        return date(value.year, value.month, value.day)
    found = _parse(value.strip()) if isinstance(value, str) else None
    return (found.read(order) if order else None) if isinstance(found, AmbiguousDate) else found


def _parse(text: str) -> date | AmbiguousDate | None:
    """Two-digit years and serial numbers are refused, since no setting here can say how to read them."""
    text = re.sub(r"^([\d/.-]{8,10})[T ,]+\d\d?:\d\d.*", r"\1", text)  # any zone leaves the day as written
    return parse(text) if re.search(r"(?<!\d)(\d{4}|\d{8})(?!\d)", text.split(":")[0]) else None
