"""Reading one date as people write it, and recognising placeholders for a missing one."""

import re
from datetime import date, timedelta
from typing import NamedTuple

from cfrwarehouse.domain.blanks import clean, is_empty
from cfrwarehouse.domain.clock import today

_MONTHS = "january february march april may june july august september october november december"
MONTHS = {name[:n]: number for number, name in enumerate(_MONTHS.split(), 1) for n in (3, 4, 9)}

_EXCEL_EPOCH = date(1899, 12, 30)
# Lower numbers would fall before 1970, and are more likely R's or Stata's days, which count from other epochs.
_SERIALS = range(25_569, 100_000)
# What databases and spreadsheets store when a date must be given but there is none.
PLACEHOLDER_DATES = {
    _EXCEL_EPOCH,
    *(date(year, 1, 1) for year in (1, 1753, 1800, 1900, 1901, 1904, 1960, 1970, 9999)),
    *(date(year, 12, 31) for year in (1899, 2099, 2999, 4712, 9999)),
    date(9999, 9, 9),
}
_NO_DATE = re.compile(
    r"[0/. :-]+|9{2,4}([/. -]?9{2,4}){2}|1900-01-00|0?0/0?1/1900|0?1/0?0/1900|0?0-jan-(19)?00"
    r"|\.[a-z]|(still )?alive|survived|not applicable|nil|no|false|infinity"  # Stata has .a to .z
)
_ISO = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
TIME_OF_DAY = r"(?i)(^|[t :_,]+)\d\d?:\d\d(:\d\d([.,:]\d+)?)?"  # for both Python and DuckDB
TIME_MARK = " @"  # replaces it, so that a zone or "pm" after it can be recognised
_AFTER_TIME = re.compile(r"@ ?([ap]\.?m\.?)? ?(z|[a-z]{3,4})? ?([+-]\d\d?(:?\d\d)?)?")


class AmbiguousDate(NamedTuple):
    """A date such as 01/02/2021, which needs the order of day and month to be read."""

    first: str
    second: str
    third: str

    def read(self, order: str) -> date | None:
        if order == "ymd" and len(self.third) > 2:
            return None
        parts = dict(zip(order, self, strict=True))
        return make_date(parts["y"], parts["m"], parts["d"])


def make_date(year: str, month: str, day: str) -> date | None:
    number = int(year)
    if len(year) == 2:
        number += 2000 if 2000 + number <= today().year + 1 else 1900
    elif len(year) != 4:
        return None
    try:
        return date(number, MONTHS.get(month) or int(month), int(day))
    except ValueError:
        return None


def _bare(text: str) -> str:
    if _ISO.fullmatch(text):  # the usual form, which has nothing to strip
        return text
    text = re.sub(TIME_OF_DAY, TIME_MARK, text, count=1)
    return " ".join(_AFTER_TIME.sub(" ", _WEEKDAY.sub("", clean(text).lower().lstrip("'"))).split())


def parse(text: str) -> date | AmbiguousDate | None:
    """The date in a cell, or None if it cannot be read."""
    text = _bare(text)
    if re.fullmatch(r"\d{4}-0\d-\d", text):  # The end of the date has been cut off.
        return None
    if found := re.fullmatch(r"(\d{4}) ?[-/. ] ?(\d\d?|[a-z]+) ?[-/. ] ?(\d\d?)(z|[+-]\d\d:\d\d)?", text):
        return make_date(found[1], found[2], found[3])
    if found := re.fullmatch(r"(\d\d?) ?[-/. ] ?(\d\d?) ?[-/. ] ?(\d{4}|\d\d)\.?", text):
        return AmbiguousDate(*found.groups())
    if found := re.fullmatch(r"(\d\d?)(?:st|nd|rd|th)?(?: of)?[-/. ]*([a-z]+)[-/., ]*(\d{4}|\d\d)", text):
        return make_date(found[3], found[2], found[1])
    if found := re.fullmatch(r"([a-z]+)[-/. ]*(\d\d?)(?:st|nd|rd|th)?[-/., ]+(\d{4}|\d\d)", text):
        return make_date(found[3], found[1], found[2])
    if found := re.fullmatch(r"((?:19|20)\d\d)(0\d|1[0-2])(\d\d)(\.0+)?", text):
        return make_date(found[1], found[2], found[3])
    if found := re.fullmatch(r"(\d\d)(\d\d)((?:19|20)\d\d)", text):
        return AmbiguousDate(*found.groups())
    if re.fullmatch(r"\d{5}", text) and int(text) in _SERIALS:
        return _EXCEL_EPOCH + timedelta(int(text))
    return None


def means_no_date(text: str) -> bool:
    """Whether a cell is blank, or a placeholder such as 9999-99-99."""
    bare = _bare(text)
    if is_empty(bare) or _NO_DATE.fullmatch(bare):
        return True
    found = parse(text)
    if isinstance(found, AmbiguousDate):
        return not PLACEHOLDER_DATES.isdisjoint((found.read("dmy"), found.read("mdy")))
    return found in PLACEHOLDER_DATES


def read_date(text: str, order: str | None) -> date | None:
    found = None if means_no_date(text) else parse(text)
    if isinstance(found, AmbiguousDate):
        return found.read(order) if order else None
    return found
