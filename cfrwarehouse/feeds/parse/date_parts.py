"""Dates that a file splits into year, month and day columns."""

from collections.abc import Sequence
from dataclasses import replace

from cfrwarehouse.domain.outcomes import words
from cfrwarehouse.feeds.formats.table import TextTable
from cfrwarehouse.feeds.parse.cells import text_sql

_YEAR, _MONTH, _DAY = (
    "year yr yyyy yy y ano anio annee an jahr anno",
    "month mon mth mo mm m mes mois monat mese",
    "day dy dd d dia jour tag giorno",
)
_PARTS = {word: part for part, names in enumerate((_YEAR, _MONTH, _DAY)) for word in names.split()}


def split_dates(names: Sequence[str]) -> dict[str, list[int]]:
    """The places of each year, month and day that go together, under the name of the date that they make.

    death_year, death_month and death_day make death_date; year, month and day make date.
    """
    found: dict[str, dict[int, int]] = {}
    spelt = [words(name).split() for name in names]
    for place, name in enumerate(spelt):
        for word in _PARTS.keys() & name:
            stem = [other for other in name if other not in (word, "date", "of")]
            found.setdefault("_".join([*stem, "date"]), {}).setdefault(_PARTS[word], place)
    return {
        name: [places[part] for part in range(3)]
        for name, places in sorted(found.items())
        if len(set(places.values())) == 3 and name.split("_") not in spelt
    }


def with_joined_dates(table: TextTable) -> TextTable:
    """The table with one more column for each split date. A date that lacks a part is unreadable, not blank."""
    joined = split_dates(table.names)
    if not joined:
        return table
    cells = ", ".join(
        f"{_join(*places)} as c{place}" for place, places in enumerate(joined.values(), len(table.names))
    )
    repair = table.repair
    return replace(
        table,
        names=[*table.names, *joined],
        rows=f"select *, {cells} from ({table.rows})",
        numbered=f"select *, {cells} from ({table.numbered})",
        repair=(lambda: with_joined_dates(repair())) if repair else None,
    )


def _join(*places: int) -> str:
    year, month, day = (f"regexp_replace({text_sql(f'c{place}')}, '\\.0+$', '')" for place in places)
    year = f"regexp_replace({year}, '^(\\d\\d)$', '20\\1')"
    # A column named "day" may hold the whole date.
    return f"if(strlen({day}) > 4, {day}, nullif(concat({year}, '/', {month}, '/', {day}), '//'))"
