"""Dates that a file splits into year, month and day columns."""

import re
from collections.abc import Sequence
from dataclasses import replace

from cfrwarehouse.domain.outcomes import words
from cfrwarehouse.feeds.formats.table import TextTable
from cfrwarehouse.feeds.parse.cells import text_sql

_PARTS = (
    "year|yr|yyyy|yy|y|ano|anio|annee|an|jahr|anno",
    "month|mon|mth|mo|mm|m|mes|mois|monat|mese",
    "day|dy|dd|d|dia|jour|tag|giorno",
)


def split_dates(names: Sequence[str]) -> dict[str, list[int]]:
    """The places of each year, month and day that go together, under the name of the date that they make.

    death_year, death_month and death_day make death_date; year, month and day make date.
    """
    found: dict[str, dict[int, int]] = {}
    for place, name in enumerate(names):
        for part, pattern in enumerate(_PARTS):
            rest, count = re.subn(rf"\b({pattern})\b", "", words(name), count=1)
            if count:
                stem = [word for word in rest.split() if word not in ("date", "of")]
                found.setdefault("_".join([*stem, "date"]), {}).setdefault(part, place)
    return {
        name: [places[part] for part in range(3)]
        for name, places in found.items()
        if len(set(places.values())) == 3 and name not in (words(other).replace(" ", "_") for other in names)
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
