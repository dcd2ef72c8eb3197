"""Counts and ages as people write them."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from cfrwarehouse.domain.blanks import clean
from cfrwarehouse.errors import InputError
from cfrwarehouse.feeds import limits
from cfrwarehouse.feeds.parse.cells import quoted

OLDEST = 125
_YEARS_IN = {"month": 12, "mo": 12, "week": 52, "wk": 52, "day": 365}


class Age(NamedTuple):
    """An age or a band, in whole years, both ends included. An open band has no last year."""

    first: int
    last: int | None

    def __str__(self) -> str:
        if self.last is None:
            return f"{self.first}+"
        return str(self.first) if self.first == self.last else f"{self.first}-{self.last}"


def _bare(text: str) -> str:
    text = re.sub(r"[\u2010-\u2015\u2212]", "-", clean(text).lower())
    return text.lstrip("'")


def decide_decimal_mark(texts: Iterable[str], column: str, section: str) -> str:
    """Whether a column of counts writes 1,234.0 or 1.234,0."""
    values = [_bare(text).lstrip("+-") for text in texts]

    def any_like(pattern: str) -> str | None:
        return next((value for value in values if re.fullmatch(pattern, value)), None)

    if any_like(r"[\d ,]*\.(\d{1,2}|\d{4,})|(0|\d{4,}|\d+,\d{3})\.\d{3}"):
        return "."
    if any_like(r"[\d .]*,(\d{1,2}|\d{4,})|(0|\d{4,}|\d+\.\d{3}),\d{3}|\d{1,3}(\.\d{3}){2,}"):
        return ","
    if (ambiguous := any_like(r"[1-9]\d{0,2}\.\d{3}")) and not any_like(r"\d{4,}|\d+,\d{3}"):
        raise InputError(
            f"{quoted(ambiguous)} in {column} may be in thousands, or have three decimal places. "
            f'Set decimal_mark = "," for the first or "." for the second, under {section}.'
        )
    return "."


def read_number(text: str, decimal_mark: str) -> float | None:
    """The number in a cell, or None. A separator of thousands must have three digits after it."""
    text = _bare(text)
    if decimal_mark == ",":
        text = text.translate(str.maketrans(".,", ",."))
    if not re.fullmatch(r"[+-]?(\d{1,3}([, '\u2019]\d{3})+|\d+|(?=\.\d))(\.\d*)?(e[+-]?\d{1,2})?", text):
        return None
    number = float(re.sub(r"[, '\u2019]", "", text))
    return number if abs(number) <= limits.COUNT else None


def whole_age_sql(cell: str) -> str:
    """A cell without the fraction of a year, so that a column of exact ages has few distinct values."""
    return f"""case
        when {cell} is null then ''
        when strlen({cell}) <= 5 then {cell}
        else regexp_replace({cell}, '^\\s*(\\d+)[.,]\\d+\\s*$', '\\1')
    end"""


def is_age_code(text: str) -> bool:
    """Whether a cell holds one of the numbers that stand for an unknown age, such as -1 or 999."""
    return bool(re.fullmatch(r"(-1|-9+|-[789][789]|99[789]|9999|888|777)([.,]0*)?", _bare(text)))


def read_age(text: str) -> Age | None:
    """The age or band in a cell, or None."""
    text = _bare(text)
    if re.fullmatch(r"\d(\.\d+)?e[+-]?\d\d?", text):
        text = str(int(float(text)))
    if re.search(r"\d \d", text):
        return None
    if infant := re.fullmatch(r"(\d{1,3}) ?(month|mo|week|wk|day)s?( old)?", text):
        years = int(infant[1]) // _YEARS_IN[infant[2]]
        return Age(years, years)
    text = re.sub(r"^age[ds]?[ _]?|(?<![a-z])(years?|yrs?|y)( old| of age)?(?![a-z])|\s", "", text)
    age = _age(text.replace("\u2265", ">=").replace("\u2264", "<="))
    if age is None or age.first > OLDEST or (age.last is not None and age.last < age.first):
        return None
    # 85-120 and 85-999 are ways to write 85+.
    return Age(age.first, None) if age.last and age.last >= 120 and age.first < age.last else age


def _age(text: str) -> Age | None:
    n = r"(\d{1,3})"
    if found := re.fullmatch(rf"\+?{n}([.,]\d*)?", text):
        return Age(int(found[1]), int(found[1]))
    if found := re.fullmatch(r"([1-9]0)'?s", text):
        return Age(int(found[1]), int(found[1]) + 9)
    if found := re.fullmatch(rf"{n}(?:-+|_|to|_to_){n}", text):
        return Age(int(found[1]), int(found[2]))
    if found := re.fullmatch(
        rf"{n}_?(?:\+|plus|(?:and|or|&)_?(?:over|older|above|more|up))|(?:>=|over){n}", text
    ):
        return Age(int(found[1] or found[2]), None)
    if found := re.fullmatch(rf">{n}", text):
        return Age(int(found[1]) + 1, None)
    if found := re.fullmatch(rf"(?:<|under_?|lessthan){n}", text):
        return Age(0, int(found[1]) - 1)
    if found := re.fullmatch(rf"<={n}|{n}(?:and|or|&)(?:under|younger)", text):
        return Age(0, int(found[1] or found[2]))
    if found := re.fullmatch(rf"([\[(]){n},(\d{{1,3}}|inf)([\])])", text):  # from cut() in R or pandas
        last = None if found[3] == "inf" else int(found[3]) - (found[4] == ")")
        return Age(int(found[2]) + (found[1] == "("), last)
    return None
