"""Which columns a refusal may suggest: none that its name or a sample of its values rules out."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

import duckdb
from duckdb import DuckDBPyConnection

from cfrwarehouse.domain.blanks import is_blank
from cfrwarehouse.domain.dates import AmbiguousDate, means_no_date, parse
from cfrwarehouse.domain.outcomes import (
    dates_any_outcome,
    has_word,
    is_outcome_column,
    names_any_outcome,
    names_death,
    read_outcomes,
)
from cfrwarehouse.feeds.schema import Field

Sample = Mapping[str, Sequence[str]]  # some rows' cells, by the name of their column
_BIRTH = "birth|dob$|born|naci|nasc|nac$|naiss|geburt|geboorte"


def sample_rows(db: DuckDBPyConnection, rows: str, names: Sequence[str], where: str = "true") -> Sample:
    cells = ", ".join(f"coalesce(c{place}, '')" for place in range(len(names)))
    try:
        found = db.execute(
            f"select {cells} from ({rows}) where flaw is null and {where} limit 1000"
        ).fetchall()
    except (duckdb.InvalidInputException, duckdb.NotImplementedException, UnicodeDecodeError):
        found = []  # The file needs repair, so names alone decide.
    return {name: [row[place] for row in found] for place, name in enumerate(names)}


def could_be(field: Field, name: str, sample: Sample) -> bool:
    filled = [text for text in sample.get(name, ()) if not is_blank(text)]
    if field.kind == "count":
        return 2 * sum(bool(re.fullmatch(r"[\d\s.,+<-]+", text)) for text in filled) >= len(filled)
    if field.kind != "date":
        return True
    if has_word(_BIRTH, name) or not _are_event_dates(filled):
        return False
    if field.name == "death_date":
        survivors = _cells_where("recovered", name, sample)
        dated = sum(not means_no_date(text) for text in survivors)
        return names_death(name) and not dates_any_outcome(name, len(survivors), dated)
    if field.name == "outcome_date":
        dead = _cells_where("died", name, sample)
        return (names_any_outcome(name) or names_death(name)) and not (dead and all(map(means_no_date, dead)))
    if field.name == "specimen_date" and (names_death(name) or names_any_outcome(name)):
        return False
    return bool(filled) or not sample.get(name)


def outcome_column(sample: Sample) -> str | None:
    return next((name for name, cells in sample.items() if is_outcome_column(name, Counter(cells))), None)


def _cells_where(outcome: str, name: str, sample: Sample) -> list[str]:
    if not (column := outcome_column(sample)):
        return []
    read = read_outcomes(column, list(set(sample[column])))
    return [
        cell for cell, text in zip(sample[name], sample[column], strict=True) if read.get(text) == outcome
    ]


def _are_event_dates(cells: Sequence[str]) -> bool:
    """Whether most are dates, within 20 years of each other. Dates of birth spread further."""
    parsed = [parse(text) for text in cells if not means_no_date(text)]
    days = [
        found.read("dmy") or found.read("mdy") if isinstance(found, AmbiguousDate) else found
        for found in parsed
    ]
    years = sorted(day.year for day in days if day)
    if 2 * len(years) < len(parsed):
        return False
    return not years or years[-1 - len(years) // 20] - years[len(years) // 20] <= 20
