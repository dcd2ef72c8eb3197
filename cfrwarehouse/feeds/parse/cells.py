"""Helpers for any cell: trimming it in SQL, recognising totals and footnotes, and quoting it in a message."""

import re
from collections.abc import Mapping

from cfrwarehouse.domain.blanks import NO_VALUE, clean
from cfrwarehouse.warehouse.database import literal

# These patterns are run by both Python and DuckDB, on lower-case text.
TOTAL = (
    r"\(?((grand |sub-? ?|overall )?totals?( .*|:)?|.*[ (]total|sum|overall|all"
    r"|all[ _](ages?|age groups|regions|areas|persons|people|(care )?(homes|types)|countries|nations|england))\)?"
)
NOTE = r"[^a-z0-9].*|.*[a-z]{2}.* .*|.* .*[a-z]{3}.*|.*:|(foot)?notes?|sources?|end|eof|https?:.*"
NOTE_LABEL = r"((foot)?notes?|sources?|generated|exported|produced|published|printed)\b.*"
_SPACE = r"[\s\p{Z}\x{feff}\x{200b}]"


def is_total(text: str) -> bool:
    return bool(re.fullmatch(TOTAL, clean(text).lower()))


def is_note(text: str) -> bool:
    return bool(re.fullmatch(NOTE, clean(text).lower()))


def trimmed_sql(cell: str) -> str:
    """A cell without the spaces around it, of whatever kind; '' for a null."""
    return f"regexp_replace(coalesce({cell}, ''), '^{_SPACE}+|{_SPACE}+$', '', 'g')"


def matches_sql(cell: str, pattern: str) -> str:
    """Whether a cell fits a pattern, ignoring case and the spaces around it.

    Within a CASE this is tried only on the rows that reach it. DuckDB would run a long IN list on every row.
    """
    return f"regexp_full_match(lower({cell}), {literal(f'{_SPACE}*(?:{pattern}){_SPACE}*')})"


def text_sql(cell: str) -> str:
    """A cell trimmed, or null where it holds no value. "None" is kept: it can be a vaccination status."""
    # Most cells need no trimming, and the test for that is several times cheaper than the trimming.
    return f"""case
        when {cell} is null or {matches_sql(cell, NO_VALUE)} then null
        when regexp_full_match({cell}, '[!-~](.*[!-~])?') then {cell}
        else {trimmed_sql(cell)}
    end"""


def safe_to_show(text: str) -> bool:
    """Whether a value may appear in a message: a bad date or small number, but never an id, postcode or name."""
    months = r"\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\b"
    rest = re.sub(months, "", clean(text).lower())
    digits = re.findall(r"\d+", rest)
    small = sum(map(len, digits)) <= 8 and all(len(run) <= 4 for run in digits)
    return small and bool(re.fullmatch(r"[\d /.,:<>=+*%#!?()-]{1,24}", rest))


def quoted(text: str) -> str:
    """A name or label fit for a message: short, on one line, with no control characters."""
    plain = "".join(character for character in clean(text) if character.isprintable())
    return f'"{plain if len(plain) <= 80 else plain[:77] + "..."}"'


def some_labels(rows: Mapping[str, int]) -> str:
    """The commonest labels in brackets, for a message: short codes, or those that too many rows share to be a name."""
    common = sorted(rows, key=lambda text: -rows[text])
    shown = [quoted(text) for text in common if len(text) <= 2 or (rows[text] >= 5 and len(text) < 40)][:5]
    return f" ({', '.join(shown)})" if shown else ""


def plural(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
