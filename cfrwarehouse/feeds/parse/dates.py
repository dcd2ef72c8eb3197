"""Decisions about all of a file's dates together: the order of day and month, and which are outliers."""

from collections import Counter
from collections.abc import Mapping
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from cfrwarehouse.domain.clock import today
from cfrwarehouse.domain.dates import TIME_MARK, TIME_OF_DAY, AmbiguousDate, means_no_date, parse, read_date
from cfrwarehouse.errors import InputError
from cfrwarehouse.feeds import limits
from cfrwarehouse.feeds.parse.cells import quoted

ORDERS = {"dmy": "day/month/year", "mdy": "month/day/year", "ymd": "year/month/day"}


class FileDates(NamedTuple):
    """The dates in some columns that are read together."""

    order: str | None
    usable: dict[str, date]  # by how each is written
    strays: dict[str, date]  # those in the future, or far from the rest
    days: Counter[date]  # the rows under each usable date


def read_dates(
    written: list[Counter[str]], selected: Counter[str], names: str, order: str | None, section: str
) -> FileDates:
    """`written` has each column's rows by value, and `selected` those of them all that --where keeps."""
    together = sum(written, Counter[str]())
    ambiguous = any(isinstance(parse(text), AmbiguousDate) and not means_no_date(text) for text in together)
    if ambiguous and any(map(half_converted, (together, *written))):
        raise InputError(
            f"a spreadsheet seems to have swapped day and month in {names}, wherever both are 12 or less. "
            "Go back to the file as it was before it was opened."
        )
    order = (order or decide_order(together, names, section)) if ambiguous else None
    read = {text: day for text in together if (day := read_date(text, order))}
    days = Counter[date]()
    for text in selected.keys() & read.keys():
        days[read[text]] += selected[text]
    strays = stray_dates(days)
    days = Counter({day: rows for day, rows in days.items() if day not in strays})
    if days and (max(days) - min(days)).days > limits.SPAN_YEARS * 365.25:
        raise InputError(
            f"its dates run from {min(days)} to {max(days)}, and the most is "
            f"{limits.SPAN_YEARS} years. Check that {names} is the right column, or export fewer years."
        )
    usable = {text: day for text, day in read.items() if day not in strays}
    return FileDates(order, usable, {text: day for text, day in read.items() if day in strays}, days)


def without_time_sql(cell: str) -> str:
    """A cell with its time of day cut out, so that a column of timestamps has few distinct values."""
    # An Excel serial's fraction, Oracle's 14-JAN-21 10.30.00.000000 AM, and 202101141030.
    colonless = (
        r"^\s*(?:(\d{5})[.,]\d+|(\S{8,}) \d\d?(?:\.\d\d){1,2}(?:\.\d+)?(?: [AP]M)?"
        r"|((?:19|20)\d{6})[Tt]?\d{4}(?:\d\d)?[Zz]?)\s*$"
    )
    return f"""case
        when {cell} is null then ''
        when strlen({cell}) <= 10 and not contains({cell}, '.') and not contains({cell}, ',') then {cell}
        when {cell} like '____-__-__ __:%' or {cell} like '____-__-__T%' then left({cell}, 10)
        when contains({cell}, ':') then regexp_replace({cell}, '{TIME_OF_DAY}', '{TIME_MARK}')
        else regexp_replace({cell}, '{colonless}', '\\1\\2\\3')
    end"""


def decide_order(rows: Mapping[str, int], columns: str, section: str) -> str | None:
    """The order of day and month that fits a file, given the rows with each date. None if no date needs one."""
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
    # Up to 2% in the other order are taken as typing errors, and left out as unreadable.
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
    # One typing error must not choose an order that scatters dates which the other order keeps together.
    scatters = len(fits[other]) >= 5 and _span(fits[order]) > 4 * _span(fits[other])
    if votes[other] == 0 and len(only[order]) == 1 and scatters:
        raise InputError(f"only {quoted(only[order][0])} tells day from month in {columns}. {cure}")
    return order


def _span(days: Mapping[str, date]) -> int:
    return (max(days.values()) - min(days.values())).days if days else 0


def half_converted(texts: Mapping[str, int]) -> bool:
    """Whether a spreadsheet in another locale converted the dates with a day up to 12, and left the rest as text."""
    parsed = [parse(text) for text in texts if not means_no_date(text)]
    converted = [found for found in parsed if isinstance(found, date)]
    left = [found for found in parsed if isinstance(found, AmbiguousDate)]
    return (
        len(converted) >= 5
        and len(left) >= 5
        and all(day.day <= 12 for day in converted)
        and all(max(int(found.first), int(found.second)) > 12 for found in left)
    )


def stray_dates(rows: Mapping[date, int]) -> set[date]:
    """Dates in the future, and the few that lie more than a year from the rest."""
    past = sorted(day for day in rows if day <= today())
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
