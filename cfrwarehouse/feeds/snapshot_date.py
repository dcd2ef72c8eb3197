"""The date of a snapshot: as given, or from its name, its title rows or its last row."""

import re
from datetime import date, timedelta
from typing import Literal, NamedTuple

from cfrwarehouse.domain.clock import today
from cfrwarehouse.domain.dates import MONTHS, make_date
from cfrwarehouse.errors import InputError

_MONTH = f"(?<![a-z])(?P<m>{'|'.join(sorted(MONTHS, key=len, reverse=True))})(?![a-z])"
_YEAR = r"(?P<y>(?:19|20)\d\d)"
_DAY = r"(?P<d>\d\d?)(?:st|nd|rd|th)?"
_GAP = r"[-_./, ]"
_CLEAR = (
    rf"{_YEAR}{_GAP}(?P<m>\d\d?){_GAP}(?P<d>\d\d?)",
    rf"{_YEAR}(?P<m>\d\d)(?P<d>\d\d)(?:\d{{4}}|\d{{6}})?",
    rf"{_YEAR}{_GAP}?{_MONTH}{_GAP}?(?P<d>\d\d)",
    rf"{_DAY}{_GAP}*{_MONTH}{_GAP}*{_YEAR}",
    rf"{_MONTH}{_GAP}*{_DAY}{_GAP}+{_YEAR}",
)
_IN_TWO_ORDERS = (rf"(\d\d?){_GAP}(\d\d?){_GAP}{_YEAR}", rf"(\d\d)(\d\d){_YEAR}")
_SHORT = rf"(\d\d){_GAP}?(\d\d){_GAP}?(\d\d)"


class SnapshotDate(NamedTuple):
    day: date
    by: Literal["option", "column", "name", "title", "rows", "today", "nothing"]


def check_not_future(day: date, source: str) -> None:
    if day > today():
        raise InputError(f"{source} is {day}, which is in the future. Give the right date with --as-of.")


def snapshot_date(
    names: list[str], titles: list[str], last_day: date | None, order: str | None
) -> SnapshotDate:
    """`last_day` is the last in the rows; a register has none."""
    for name in names:
        if found := _dates_in(name, last_day, order):
            check_not_future(max(found), "the date in its name")
            return SnapshotDate(max(found), "name")
    # Titles also give the start of the period, and the date of the next edition.
    earliest = last_day - timedelta(7) if last_day else date.min
    lines = (re.split(r"\bnext\b", title.lower())[0] for title in titles)
    found = [day for line in lines for day in _dates_in(line, last_day, order) if earliest <= day <= today()]
    if found:
        return SnapshotDate(max(found), "title")
    if last_day:
        return SnapshotDate(min(last_day, today()), "rows")
    for name in names:  # A monthly register may be named by its month alone.
        for pattern in (rf"{_MONTH}{_GAP}*{_YEAR}", rf"{_YEAR}[-_](?P<m>\d\d)"):
            for match in _matches(pattern, name):
                if (day := make_date(match["y"], match["m"], "1")) and day <= today():
                    return SnapshotDate(day, "name")
    return SnapshotDate(today(), "nothing")


def _matches(pattern: str, text: str) -> list[re.Match[str]]:
    return list(re.finditer(rf"(?<!\d){pattern}(?!\d)", text.lower()))


def _dates_in(text: str, last_day: date | None, order: str | None) -> list[date]:
    for pattern in _CLEAR:
        if found := [day for m in _matches(pattern, text) if (day := make_date(m["y"], m["m"], m["d"]))]:
            return found
    for pattern in _IN_TWO_ORDERS:
        if found := [day for m in _matches(pattern, text) if (day := _either_order(m, last_day, order))]:
            return found
    # Six digits may be anything, so they are a date only if one reading closely follows the rows.
    for match in _matches(_SHORT, text):
        a, b, c = match.groups()
        near = _soon_after({make_date(a, b, c), make_date(c, b, a), make_date(c, a, b)}, last_day)
        if len(near) == 1:
            return near
    return []


def _either_order(match: re.Match[str], last_day: date | None, order: str | None) -> date | None:
    first, second, year = match.groups()
    pending = {"dmy": make_date(year, second, first), "mdy": make_date(year, first, second)}
    days = {day for day in pending.values() if day}
    if len(days) < 2:
        return next(iter(days), None)
    if len(near := _soon_after(set(pending.values()), last_day)) == 1:
        return near[0]
    if order in pending:
        return pending[order]
    raise InputError(
        f'its date, "{match[0]}", fits both day/month and month/day. Give it with --as-of, or set date_order.'
    )


def _soon_after(days: set[date | None], last_day: date | None) -> list[date]:
    since_last = {day: (day - last_day).days for day in days if day and last_day}
    return [day for day, gap in since_last.items() if 0 <= gap <= 21 and day <= today()]
