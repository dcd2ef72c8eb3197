"""Recognising numbered weeks, and a header whose columns are days or weeks."""

import re
from datetime import date
from itertools import pairwise

from cfrwarehouse.domain.blanks import clean
from cfrwarehouse.domain.dates import AmbiguousDate, parse
from cfrwarehouse.feeds.parse.cells import is_total

_FEWEST_DATES_ACROSS = 5
_WEEK_WORD = r"(?:week|wk|[ck]?w)\.? ?"


def read_week(text: str, year: str = "", *, named_week: bool = False) -> tuple[int, int] | None:
    """The year and number in 2020-W53 or "Week 53, 2020"; or in a column named for weeks, 2020-53, 202053 or 53."""
    text, year = (re.sub(r"\.0+$", "", clean(cell).lower()) for cell in (text, year))
    if not (named_week or "w" in text + year):
        return None
    word = f"(?:{_WEEK_WORD})?" if named_week else _WEEK_WORD
    patterns = (
        rf"(?P<year>(19|20)\d\d)[-_/ ,]*{word}(?P<week>\d\d?)",
        r"(?P<year>(19|20)\d\d)-w(?P<week>\d\d)-1",  # with its Monday, as R's ISOweek package writes it
        rf"{word}(?P<week>\d\d?)([-_/ ,]+| of )(?P<year>(19|20)\d\d)",
    )
    for candidate in (text, f"{year} {text}"):
        for pattern in patterns:
            if found := re.fullmatch(pattern, candidate):
                return int(found["year"]), int(found["week"])
    return None


def dates_across(names: list[str]) -> list[int]:
    """The columns that are headed by a run of days or weeks, if there is one."""
    found = {place: read_week(name) or parse(heading_date(name)) for place, name in enumerate(names)}
    places = [place for place in found if found[place]]
    if len(places) < _FEWEST_DATES_ACROSS:
        return []
    for order in ("dmy", "mdy"):
        days = [_some_day(found[place], order) for place in places]
        in_step = sum(bool(a and b and abs((b - a).days) in (1, 7)) for a, b in pairwise(days))
        if in_step >= 0.7 * (len(days) - 1):  # A mistyped date among them is kept, to be reported.
            return [
                p for p in range(places[0], places[-1] + 1) if names[p].strip() and not is_total(names[p])
            ]
    return []


def heading_date(name: str) -> str:
    """A column's name without a time of day, or the X that R puts before a name that starts with a digit."""
    return re.sub(r"^X(?=\d)|[ T]\d\d:\d\d.*", "", clean(name))


def _some_day(found: date | AmbiguousDate | tuple[int, int] | None, order: str) -> date | None:
    if isinstance(found, AmbiguousDate):
        return found.read(order)
    if isinstance(found, tuple):
        return date.fromordinal(date(found[0], 1, 1).toordinal() + 7 * found[1])
    return found
