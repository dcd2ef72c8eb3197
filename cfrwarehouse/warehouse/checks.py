"""What stops a run's totals from being used."""

import re

from duckdb import DuckDBPyConnection

from cfrwarehouse.domain.counts import QualityRow, SourceCounts
from cfrwarehouse.domain.dimensions import BUILT_IN, DEFAULT_DIMENSIONS, describe
from cfrwarehouse.errors import InputError, suggest
from cfrwarehouse.settings import VintageSettings
from cfrwarehouse.warehouse.snapshots import Selection

MAX_STRATA = 1000
# Below this many values, even a very short line list's column may be one of groups.
_FEW_STRATA = 10
_UK_POSTCODE = r"(?i)[A-Z]{1,2}\d[A-Z\d]? *\d[A-Z]{2}"


class NotGroupsError(InputError):
    """A dimension's strata are too many or too small."""

    def __init__(self, place: str, cause: str) -> None:
        cure = "Take it out of dimensions in cfrwarehouse.toml, or load a column of broader groups."
        super().__init__(f"{place} {cause}. {cure}")
        self.cause = cause


def dimensions_are_supplied(selection: Selection, settings: VintageSettings) -> None:
    with_cases = selection.of("linelist") + selection.of("series")
    supplied = {column for snapshot in with_cases for column in snapshot.extra_columns}
    if selection.of("linelist"):
        supplied |= BUILT_IN.keys() & {column for s in selection.of("locations") for column in s.columns}
    for dimension in settings.dimensions:
        if dimension not in supplied and dimension not in DEFAULT_DIMENSIONS:
            files = "".join(f" ({snapshot.file_name})" for snapshot in with_cases)
            raise InputError(
                f'dimensions in cfrwarehouse.toml names "{dimension}", but no column of a line list or series'
                f"{files}, or of the register, supplies it. "
                + suggest(dimension, sorted({*DEFAULT_DIMENSIONS, *supplied}))
            )


def linking_is_possible(selection: Selection, settings: VintageSettings) -> None:
    if settings.linked_only and selection.of("linelist") and not selection.can_link:
        raise InputError(
            "linked_only in cfrwarehouse.toml counts only cases that match a care home, which needs a line list "
            "with postcodes and a register. Load one with `cfrwarehouse load locations FILE`, or set it to false."
        )


def columns_hold_groups(db: DuckDBPyConnection, selection: Selection, settings: VintageSettings) -> None:
    """Refuse, before any counting, a column of the line list that would put people or homes in the results."""
    for snapshot in selection.of("linelist"):
        for place, column in enumerate(snapshot.extra_columns, start=1):
            if column not in settings.dimensions:
                continue
            [(values, filled, postcodes)] = db.execute(f"""
                select count(*), coalesce(sum(rows), 0), count(*) filter (regexp_full_match(label, '{_UK_POSTCODE}'))
                from (
                    select extras[{place}] as label, sum(greatest(cases, 1)) as rows
                    from raw.linelist where snapshot = {snapshot.snapshot} and label is not null group by label
                )
            """).fetchall()
            if values > MAX_STRATA:
                cause = f"has {values:,} different values, and a dimension may have {MAX_STRATA:,}"
            elif values > max(_FEW_STRATA, filled / 2) and not describe(column).may_be_sparse:
                cause = "has nearly a value for each person, so its strata could identify people"
            elif postcodes > values / 2:
                cause = "holds postcodes, so its strata could identify homes"
            else:
                continue
            raise NotGroupsError(f'{snapshot.file_name}: the column "{column}"', cause)


def strata_are_few(source: str, strata: dict[str, tuple[str, ...]]) -> None:
    for dimension, names in strata.items():
        if len(names) > MAX_STRATA:
            raise NotGroupsError(
                f"{source}: {dimension}", f"has {len(names):,} strata, and may have {MAX_STRATA:,}"
            )


def strata_are_groups(source: SourceCounts) -> None:
    """Refuse strata that are people or homes, whichever column of whichever feed they came from."""
    for dimension, counts in source.counts.items():
        names, most = counts.strata, max(_FEW_STRATA, 0.9 * counts.cases.sum())
        if sum(bool(re.fullmatch(_UK_POSTCODE, name)) for name in names) > len(names) / 2:
            cause = "holds postcodes, so its strata could identify homes"
        elif source.name == "linelist" and not describe(dimension).may_be_sparse and len(names) > most:
            cause = "has nearly a value for each case, so its strata could identify people"
        else:
            continue
        raise NotGroupsError(f"{source.name}: {dimension}", cause)


def ages_are_decided(
    quality: tuple[QualityRow, ...], selection: Selection, settings: VintageSettings
) -> None:
    if any(row.reason == "age band spans the minimum age" for row in quality):
        raise InputError(
            f"{selection.of('linelist')[0].file_name}: min_age = {settings.min_age} falls inside one of this "
            "file's age bands, so there is no telling which of its cases count. Set min_age in "
            "cfrwarehouse.toml to the first age of a band, or to 0 for all ages."
        )


def something_counts(
    sources: dict[str, SourceCounts], quality: tuple[QualityRow, ...], selection: Selection
) -> None:
    if sources:
        return
    if missing := missing_count(selection):
        raise InputError(f"The series has no {missing}. Load a file of them with `cfrwarehouse load series`.")
    reasons = "; ".join(
        f"{row.reason}: {row.rows:,}"
        for row in quality
        if row.feed in ("linelist", "series") and row.rows and not row.used
    )
    suspects = [
        setting
        for word, setting in (("age", "min_age"), ("linked", "linked_only"), ("outcome", "unknown_outcomes"))
        if any(word in row.reason.split() for row in quality)
    ]
    raise InputError(
        f"No case counts as of {selection.as_of}. {f'Rows left out, by reason: {reasons}. ' if reasons else ''}"
        + (
            f"Check {' and '.join(suspects)} in cfrwarehouse.toml."
            if suspects
            else "Check the dates and counts in the file."
        )
    )


def missing_count(selection: Selection) -> str | None:
    """The one count that a series has no file for."""
    loaded = {column for snapshot in selection.of("series") for column in snapshot.columns}
    return next((count for count in ("cases", "deaths") if loaded and count not in loaded), None)
