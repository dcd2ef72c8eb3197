"""Ids and postcodes. They are nearly all different, so they are judged by their form and not value by value."""

from cfrwarehouse.domain.blanks import DUMMY_IDS, NO_ID
from cfrwarehouse.feeds.parse.cells import TOTAL, matches_sql, trimmed_sql

_WORD_WITH_DIGIT = r"[A-Za-z_-]*[0-9][\w-]*"
_ROUNDED = r"\s*\d([.,]\d{1,7})?[Ee]\+[1-9]\d\s*"  # by a spreadsheet, as in 1.23457E+11


def form_sql(cell: str) -> str:
    """plain, blank, rounded, placeholder (such as TBC), total, or untidy for anything else."""
    return f"""case
        when {_is_plain(cell)} then 'plain'
        when {cell} is null then 'blank'
        when regexp_full_match({cell}, '{_ROUNDED}') then 'rounded'
        when {matches_sql(cell, NO_ID)} then 'placeholder'
        when {matches_sql(cell, TOTAL)} then 'total'
        else 'untidy'
    end"""


def tidied_sql(cell: str) -> str:
    """The cell trimmed and without the .0 of a number; null for a placeholder."""
    return f"""case
        when {_is_plain(cell)} then {cell}
        when not {matches_sql(cell, NO_ID)} then regexp_replace({trimmed_sql(cell)}, '^(\\d+)\\.0+$', '\\1')
    end"""


def _is_plain(cell: str) -> str:
    """A quick test that spares most cells all the others. It passes P017, 943 476 5919 and SW1A 1AA."""
    words = f"{_WORD_WITH_DIGIT}( {_WORD_WITH_DIGIT})*"
    no_dummy = " and ".join(f"{cell} not like '{'%'.join(groups)}'" for groups in DUMMY_IDS)
    return f"regexp_full_match({cell}, '{words}') and {no_dummy}"
