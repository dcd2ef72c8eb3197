"""What stops a run's totals from being used, and what the user should know about them."""

import re
from collections.abc import Iterator

from duckdb import DuckDBPyConnection

from cfrwarehouse.domain.counts import QualityRow, SourceCounts
from cfrwarehouse.domain.dimensions import AGE, BUILT_IN, DEFAULT_DIMENSIONS, TOTAL, describe
from cfrwarehouse.domain.notes import Code, Note
from cfrwarehouse.errors import InputError, suggest
from cfrwarehouse.settings import VintageSettings
from cfrwarehouse.warehouse.database import literal
from cfrwarehouse.warehouse.snapshots import Selection
from cfrwarehouse.warehouse.workspace import Workspace

MAX_STRATA = 1000
# Below this many values, even a very short line list's column may be one of groups.
_FEW_STRATA = 10
_LATE_START_DAYS = 14
_MAX_TESTS_PER_PERSON = 50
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
    if missing := _missing_count(selection):
        raise InputError(f"The series has no {missing}. Load a file of them with `cfrwarehouse load series`.")
    reasons = "; ".join(
        f"{row.reason}: {row.rows:,}"
        for row in quality
        if row.feed in ("linelist", "series") and row.rows and not row.used
    )
    by_age = any("age" in row.reason.split() for row in quality)
    raise InputError(
        f"No case counts as of {selection.as_of}. {f'Rows left out, by reason: {reasons}. ' if reasons else ''}"
        + ("Check min_age in cfrwarehouse.toml." if by_age else "Check the dates and counts in the file.")
    )


def notes(
    work: Workspace,
    sources: dict[str, SourceCounts],
    selection: Selection,
    settings: VintageSettings,
) -> Iterator[Note]:
    """Warnings to store with the vintage. None holds a count."""
    if "linelist" in sources:
        yield from _linelist_notes(work, sources["linelist"], selection, settings)
    elif selection.of("linelist"):
        yield Note(Code.SOURCE_UNUSED, "No case in the line list counts, so it is not used.")
    if "notifications" in sources:
        yield from _notification_notes(work, sources["notifications"])
    elif selection.of("notifications"):
        yield Note(
            Code.SOURCE_UNUSED,
            "The notifications are not used: they need a line list's cases, and a confirmed death that counts.",
        )
    if "series" in sources:
        yield from _series_notes(work, sources["series"], selection)
    elif selection.of("series"):
        yield Note(
            Code.SOURCE_UNUSED, f"The series is not used: it has no {_missing_count(selection) or 'cases'}."
        )
    for dimension in settings.dimensions:
        if dimension not in DEFAULT_DIMENSIONS and not any(dimension in s.counts for s in sources.values()):
            name = describe(dimension).label.lower()
            yield Note(
                Code.EMPTY_DIMENSION, f"No source can be split by {name}, so there are no figures by it."
            )


def _linelist_notes(
    work: Workspace, source: SourceCounts, selection: Selection, settings: VintageSettings
) -> Iterator[Note]:
    [snapshot] = selection.of("linelist")
    if "age" not in snapshot.columns and settings.min_age:
        yield Note(Code.NO_AGES, "The line list gives no ages, so cases of every age are counted.")
    if AGE in source.counts and work.execute("from intermediate.age_bands where not nested").fetchall():
        yield Note(
            Code.SOURCE_AGE_BANDS,
            "The line list's age bands do not fit within the chosen ones, so its own are used.",
        )
    if work.execute(
        f"from intermediate.repeated_ids where row_count > {_MAX_TESTS_PER_PERSON} limit 1"
    ).fetchall():
        yield Note(
            Code.SHARED_PERSON_ID,
            "One person id is on more rows of the line list than a person could have tests. If it stands for "
            "a missing id, different people have been counted as one case: leave such ids blank.",
        )
    if source.cases_linked == 0:
        yield Note(Code.NO_CASE_LINKED, "No case has the postcode of a care home in the register.")
    if work.execute(
        "from intermediate.grouped_tests where reason = 'death with no usable date' limit 1"
    ).fetchall():
        yield Note(
            Code.UNDATED_DEATHS,
            "Some deaths have no usable date. Their cases count but they do not, which lowers the risk.",
        )


def _notification_notes(work: Workspace, source: SourceCounts) -> Iterator[Note]:
    [(first_report, share_linked)] = work.execute("""
        select min(report_date), sum(if(home_postcode is null, 0, deaths)) / sum(deaths)
        from linkage.notifications where deaths > 0
    """).fetchall()
    # Deaths follow cases by days or weeks, so the measure is the first death that the line list knows of.
    [(first_death,)] = work.execute("select min(death_date) from intermediate.grouped_tests").fetchall()
    if (first_report - (first_death or source.first_day)).days > _LATE_START_DAYS:
        yield Note(
            Code.NOTIFICATIONS_BEGIN_LATE,
            f"Notifications begin on {first_report}, well after the cases do on {source.first_day}. Their "
            "estimates are too low before then, and so are their overall estimates.",
        )
    cases_linked = (source.cases_linked or 0) / source.counts[TOTAL].cases.sum()
    if len(source.counts) > 1 and share_linked < 0.9 * cases_linked:
        yield Note(
            Code.NOTIFICATIONS_UNLINKED,
            "Notified deaths are linked to a care home less often than cases are, so their estimates for "
            "each stratum are too low. The total is not affected.",
        )


def _series_notes(work: Workspace, source: SourceCounts, selection: Selection) -> Iterator[Note]:
    [(runs_to,)] = work.execute(f"""
        select max(date) from intermediate.series_days where date <= '{selection.as_of}'
    """).fetchall()
    if (runs_to - source.last_day).days > 7:
        yield Note(
            Code.SERIES_CUT_SHORT,
            f"The series stops on {source.last_day}, the last day with both counts for every stratum, though "
            f"some of its counts run to {runs_to}.",
        )
    for dimension in source.counts:
        extra = f"extras[list_position(extra_names, {literal(dimension)})]"
        unmatched = f"""
            select {dimension if dimension in DEFAULT_DIMENSIONS else extra} as label
            from intermediate.series_days cross join intermediate.extra_dimensions
            where label is not null group by label having count(distinct measure) = 1
        """
        if dimension != TOTAL and work.execute(unmatched).fetchall():
            yield Note(
                Code.SERIES_STRATA_DIFFER,
                f"The series' cases and deaths do not list the same strata of {dimension.replace('_', ' ')}, "
                "so its total may set one population's deaths against another's cases.",
            )


def _missing_count(selection: Selection) -> str | None:
    """The one count that a series has no file for."""
    loaded = {column for snapshot in selection.of("series") for column in snapshot.columns}
    return next((count for count in ("cases", "deaths") if loaded and count not in loaded), None)
