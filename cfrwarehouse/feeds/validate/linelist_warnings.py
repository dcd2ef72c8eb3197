"""Signs that a line list which reads cleanly will still give the wrong risk."""

import re
from collections.abc import Iterator

from duckdb import DuckDBPyConnection

from cfrwarehouse.domain.blanks import clean, is_blank, is_unknown
from cfrwarehouse.domain.dates import means_no_date
from cfrwarehouse.domain.labels import region_names
from cfrwarehouse.feeds.parse.cells import plural, quoted
from cfrwarehouse.feeds.parse.labels import enclosing_regions
from cfrwarehouse.feeds.parse.profile import ColumnProfile, TableProfile

_RESULT = "result|classif|case_?status"
_NOT_A_CASE = "neg(ative)?|not? detected|void|invalid|inconclusive|indeterminate|discarded|not a case"
_DIED = "died|dead|deceased|death|fatal"


def linelist_warnings(
    db: DuckDBPyConnection, profile: TableProfile, row: dict[str, str], usable: str
) -> Iterator[str]:
    """`row` is the SQL for each column of the raw table, and `usable` for the rows that go in it."""
    yield from _about_cases(profile)
    yield from _about_deaths(db, profile, row, usable)


def _rows_saying(column: ColumnProfile, pattern: str) -> int:
    return sum(rows for text, rows in column.rows.items() if re.fullmatch(pattern, clean(text).lower()))


def _about_cases(profile: TableProfile) -> Iterator[str]:
    for name, column in profile.extras.items():
        if re.search(_RESULT, name) and (rows := _rows_saying(column, _NOT_A_CASE)):
            yield (
                f"{column.name} is negative or void on {plural(rows, 'row')}, but every row counts as a case. "
                f"Keep the positive ones with --where {column.name}=VALUE."
            )
    if not (cases := profile.values.get("cases")):
        return
    if blanks := sum(rows for text, rows in cases.rows.items() if is_blank(text)):
        yield f"{cases.name} is blank on {plural(blanks, 'row')}, each taken as one case. Write 0 for none."
    if region := profile.values.get("region"):
        for whole in sorted(enclosing_regions(set(region_names(region.rows).values()))):
            yield f"{region.name} holds {quoted(whole)}. If those rows total the others, leave them out with --where."


def _about_deaths(
    db: DuckDBPyConnection, profile: TableProfile, row: dict[str, str], usable: str
) -> Iterator[str]:
    dates = profile.values["death_date"]
    blank = [text for text in dates.rows if means_no_date(text)]
    unknown = [text for text in dates.rows if is_unknown(text)]
    if "deaths" in profile.values:
        [(undated,)] = db.execute(
            f"select sum({row['deaths']}) from ({profile.table.rows}) where {usable} and {dates.among(blank + unknown)}"
        ).fetchall()
        if undated:
            yield f"{dates.name} has no date for {plural(undated, 'death')}. Leaving them out lowers the risk."
        return
    if unknown:
        rows = plural(sum(dates.rows[text] for text in unknown), "row")
        yield f"{dates.name} is unknown on {rows}. If those people died, leaving them out lowers the risk."
    filled = dates.rows.total() - sum(dates.rows[text] for text in blank)
    for column in profile.extras.values():
        if (died := _rows_saying(column, _DIED)) > filled:
            yield (
                f"{column.name} gives a death on {plural(died, 'row')}, but {dates.name} only on {filled:,}. "
                "A death with no date cannot count, which lowers the risk."
            )
