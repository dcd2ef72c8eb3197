"""Numbers, dates and names as a reader sees them."""

from collections.abc import Sequence
from datetime import date, timedelta
from math import floor, isfinite, log10

from cfrwarehouse.bulletin.data.results import HIDDEN, Estimate, EstimateGrid
from cfrwarehouse.domain.dimensions import AGE, CARE_TYPE, TOTAL, UNKNOWN, describe
from cfrwarehouse.domain.weeks import Weekday, week_end, week_number
from cfrwarehouse.estimators.methods import METHODS

# strftime would follow the machine's locale, and an edition must be the same everywhere.
MONTHS = (
    "January", "February", "March", "April", "May", "June",
    "July", "August", "September", "October", "November", "December",
)  # fmt: skip
FEEDS = {
    "linelist": "Line list",
    "series": "Case and death series",
    "notifications": "Death notifications",
    "locations": "Register",
}


def marker(value: float) -> str:
    """What stands in for a number that is hidden, or not available."""
    return "[c]" if value == HIDDEN else "[x]"


def percent(value: float, more: int = 0) -> str:
    """One decimal, or as many as a risk below 1% needs to show two figures; and then `more`."""
    if not isfinite(value):
        return marker(value)
    if value <= 0:
        return "0%"
    if value < 0.00001:
        return "under 0.001%"
    decimals = 1 if value >= 0.00995 else min(1 - floor(log10(float(f"{100 * value:.2g}"))), 3)
    return f"{100 * value:.{decimals + more}f}%"


def share(value: float, *, signed: bool = False) -> str:
    """A proportion that is not a risk, to the nearest whole per cent."""
    if not isfinite(value):
        return marker(value)
    if 0 < abs(value) < 0.005:
        return "under 1%"
    if 0.995 <= value < 1:
        return "over 99%"
    sign = "\N{MINUS SIGN}" if value < 0 else ("+" if signed and value > 0 else "")
    return f"{sign}{100 * abs(value):.0f}%"


def points(value: float) -> str:
    """A difference between two risks, in percentage points."""
    if not isfinite(value):
        return marker(value)
    size = f"{100 * abs(value):.2f}"
    return size if size == "0.00" else ("+" if value > 0 else "\N{MINUS SIGN}") + size


def count(value: float) -> str:
    if not isfinite(value):
        return marker(value)
    return "under 1" if 1e-9 < value < 0.5 else f"{floor(value + 0.5):,}"


def decimal(value: float, places: int = 2) -> str:
    return f"{value:.{places}f}" if isfinite(value) else marker(value)


def ratio(value: float) -> str:
    """Two decimals, or three figures of a large ratio."""
    if 0 < value < 0.005:
        return "under 0.01"
    return decimal(value, 2 if value < 9.995 else 1 if value < 99.95 else 0)


def interval(estimate: Estimate) -> str:
    """With one more decimal where both ends would look the same."""
    if not estimate.shown:
        return marker(estimate.cfr)
    more = int(percent(estimate.lower) == percent(estimate.upper))
    return f"{percent(estimate.lower, more)} to {percent(estimate.upper, more)}"


def month(when: date) -> str:
    return f"{MONTHS[when.month - 1]} {when.year}"


def day(when: date) -> str:
    return f"{when.day} {month(when)}"


def short_day(when: date) -> str:
    return f"{when.day} {MONTHS[when.month - 1][:3]} {when.year}"


def span(first: date, last: date) -> str:
    if first.year != last.year:
        return f"{day(first)} to {day(last)}"
    start = f"{first.day}" if first.month == last.month else f"{first.day} {MONTHS[first.month - 1]}"
    return day(last) if first == last else f"{start} to {day(last)}"


def week(end: date) -> str:
    return period(end - timedelta(6), end)


def period(start: date, end: date) -> str:
    """Whole weeks, as they follow "in"."""
    weeks = ((end - start).days + 1) // 7
    if weeks > 1:
        return f"the {weeks} weeks from {span(start, end)}"
    return f"week {week_number(end)[1]} ({span(start, end)})"


def short_span(first: date, last: date) -> str:
    """For a table: 6 to 19 Sep 2021."""
    text = span(first, last)
    for name in MONTHS:
        text = text.replace(name, name[:3])
    return text


def iso_week(when: date, week_ends: Weekday = "sunday") -> str:
    """2021-W39, for the week that holds `when`."""
    year, number = week_number(week_end(when, week_ends))
    return f"{year}-W{number:02}"


def edition(vintage: str) -> str:
    """2021-09-27.2 is "27 September 2021 (version 2)"."""
    as_of, _, revision = vintage.partition(".")
    return day(date.fromisoformat(as_of)) + (f" (version {revision})" if revision else "")


def plural(number: int, one: str, many: str = "") -> str:
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def listed(items: Sequence[str], most: int = 4, joiner: str = "and") -> str:
    """A, B and C; or, past `most` of them, A, B, C and 5 others."""
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1} others"]
    return f" {joiner} ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def sentence_case(text: str) -> str:
    return text[:1].upper() + text[1:]


def method(grid: EstimateGrid) -> str:
    return f"{METHODS[grid.key.method].label}, by date of {grid.date_basis}"


def stratum(dimension: str, name: str) -> str:
    """A stratum's label, under a heading that names its dimension."""
    return "Unknown" if name == UNKNOWN else describe(dimension).stratum_labels.get(name, name)


def label(dimension: str, name: str) -> str:
    """A stratum's label among those of other dimensions."""
    own = stratum(dimension, name)
    return own if dimension == TOTAL else f"{describe(dimension).label}: {own}"


def place(dimension: str, name: str) -> str:
    """A stratum as it follows "in", with no heading to lean on."""
    kind = describe(dimension)
    if name == UNKNOWN:
        return f"cases of unknown {kind.label.lower()}"
    if dimension == AGE:
        return f"people aged {name}"
    if dimension == CARE_TYPE:
        return f"{name} care" if name in kind.stratum_labels else name
    if kind.geographic:
        return f"{kind.singular} {name}" if name.isdigit() else name
    return f"the {kind.singular} “{name}”"
