"""Dates as people write them. Day and month are put in order once, for a whole file."""

import re
from collections.abc import Mapping
from datetime import date, timedelta
from itertools import pairwise
from typing import NamedTuple

from cfrwarehouse.errors import InputError
from cfrwarehouse.feeds.parse.cells import clean, is_empty, quoted

ORDERS = {"dmy": "day/month/year", "mdy": "month/day/year", "ymd": "year/month/day"}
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
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_TIME = "@"
_AFTER_TIME = re.compile(r"@ ?([ap]\.?m\.?)? ?(z|[a-z]{3,4})? ?([+-]\d\d?(:?\d\d)?)?")


class AmbiguousDate(NamedTuple):
    """A date in numbers alone, such as 01/02/2021, which only its file can put in order."""

    first: str
    second: str
    third: str

    def read(self, order: str) -> date | None:
        if order == "ymd" and len(self.third) > 2:
            return None
        parts = dict(zip(order, self, strict=True))
        return make_date(parts["y"], parts["m"], parts["d"])


def without_time_sql(cell: str) -> str:
    """A cell with its time of day cut out, so that a column of timestamps has few distinct values."""
    time = r"(?i)(^|[t :_,]+)\d\d?:\d\d(:\d\d([.,:]\d+)?)?"
    # An Excel serial's fraction, Oracle's 14-JAN-21 10.30.00.000000 AM, and 202101141030.
    colonless = (
        r"^\s*(?:(\d{5})[.,]\d+|(\S{8,}) \d\d?(?:\.\d\d){1,2}(?:\.\d+)?(?: [AP]M)?"
        r"|((?:19|20)\d{6})[Tt]?\d{4}(?:\d\d)?[Zz]?)\s*$"
    )
    return f"""case
        when {cell} is null then ''
        when strlen({cell}) <= 10 and not contains({cell}, '.') and not contains({cell}, ',') then {cell}
        when {cell} like '____-__-__ __:%' or {cell} like '____-__-__T%' then left({cell}, 10)
        when contains({cell}, ':') then regexp_replace({cell}, '{time}', ' {_TIME}')
        else regexp_replace({cell}, '{colonless}', '\\1\\2\\3')
    end"""


def make_date(year: str, month: str, day: str) -> date | None:
    number = int(year)
    if len(year) == 2:
        number += 2000 if 2000 + number <= date.today().year + 1 else 1900
    elif len(year) != 4:
        return None
    try:
        return date(number, MONTHS.get(month) or int(month), int(day))
    except ValueError:
        return None


def _bare(text: str) -> str:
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
    """Whether a cell is blank, or one of the stand-ins for a blank, such as 9999-99-99."""
    bare = _bare(text)
    if is_empty(bare) or _NO_DATE.fullmatch(bare):
        return True
    found = parse(text)
    if isinstance(found, AmbiguousDate):
        return not PLACEHOLDER_DATES.isdisjoint((found.read("dmy"), found.read("mdy")))
    return found in PLACEHOLDER_DATES


def decide_order(rows: Mapping[str, int], columns: str, section: str) -> str | None:
    """The order of day and month that fits a file, from the rows under each of its dates. None if moot."""
    parsed = {text: parse(text) for text in rows if not means_no_date(text)}
    unordered = {text: found for text, found in parsed.items() if isinstance(found, AmbiguousDate)}
    if not unordered:
        return None
    cure = f'Set date_order = "dmy" or "mdy" under {section}.'
    fits = {order: {t: day for t, u in unordered.items() if (day := u.read(order))} for order in ORDERS}
    only = {a: [text for text in fits[a] if text not in fits[b]] for a, b in (("dmy", "mdy"), ("mdy", "dmy"))}
    votes = {order: sum(rows[text] for text in texts) for order, texts in only.items()}
    order, other = sorted(votes, key=lambda name: -votes[name])
    if not votes[order] and fits["dmy"] != fits["mdy"]:
        raise InputError(f"every date in {columns} fits both day/month and month/day. {cure}")
    # A few slips of the keyboard are left out as unreadable; more are a file of two minds.
    if votes[other] > 0.02 * votes[order]:
        raise InputError(
            f"{columns} mixes day/month ({quoted(only['dmy'][0])}) with month/day "
            f"({quoted(only['mdy'][0])}). Write all the dates one way, or if the others are slips, "
            f"{cure[0].lower()}{cure[1:]}"
        )
    if len(fits["ymd"]) >= len(fits[order]) and _span(fits[order]) > max(730, 2 * _span(fits["ymd"])):
        raise InputError(
            f"the dates in {columns} have two-digit years, which may come first or last. "
            f'Set date_order = "ymd" or "{order}" under {section}.'
        )
    if votes[other] == 0 and _one_slip_decides(fits[order], fits[other], only[order]):
        raise InputError(f"only {quoted(only[order][0])} tells day from month in {columns}. {cure}")
    return order


def _span(days: Mapping[str, date]) -> int:
    return (max(days.values()) - min(days.values())).days if days else 0


def _one_slip_decides(chosen: Mapping[str, date], other: Mapping[str, date], deciding: list[str]) -> bool:
    """Whether one value favours an order that scatters dates which the other order keeps together."""
    return len(deciding) == 1 and len(other) >= 5 and _span(chosen) > 4 * _span(other)


def half_converted(texts: Mapping[str, int]) -> bool:
    """Whether a spreadsheet of another country took the dates that it could, swapping day and month."""
    parsed = [parse(text) for text in texts if not means_no_date(text)]
    converted = [found for found in parsed if isinstance(found, date)]
    left = [found for found in parsed if isinstance(found, AmbiguousDate)]
    return (
        len(converted) >= 5
        and len(left) >= 5
        and all(day.day <= 12 for day in converted)
        and all(max(int(found.first), int(found.second)) > 12 for found in left)
    )


def read_date(text: str, order: str | None) -> date | None:
    found = None if means_no_date(text) else parse(text)
    if isinstance(found, AmbiguousDate):
        return found.read(order) if order else None
    return found


def stray_dates(rows: Mapping[date, int]) -> set[date]:
    """Dates in the future, and the few that lie more than a year from the rest."""
    past = sorted(day for day in rows if day <= date.today())
    clusters = [[day] for day in past[:1]]
    for before, day in pairwise(past):
        if (day - before).days > 366:
            clusters.append([])
        clusters[-1].append(day)
    sizes = [sum(rows[day] for day in cluster) for cluster in clusters]
    strays = set(rows) - set(past)
    for cluster, size in zip(clusters, sizes, strict=True):
        main = clusters[sizes.index(max(sizes))]
        lone = size == 1 and max(sizes) >= 10
        far = max(cluster[0] - main[-1], main[0] - cluster[-1]).days > 3660
        if cluster is not main and (lone or far or size < 0.01 * sum(sizes)):
            strays.update(cluster)
    return strays
