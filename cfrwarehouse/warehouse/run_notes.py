"""The warnings that a run's counts give rise to."""

from collections.abc import Iterator

from cfrwarehouse.domain.counts import SourceCounts
from cfrwarehouse.domain.dimensions import AGE, DEFAULT_DIMENSIONS, TOTAL, describe
from cfrwarehouse.domain.notes import Code, Note
from cfrwarehouse.domain.outcomes import MIN_UNKNOWN_SHARE
from cfrwarehouse.settings import VintageSettings
from cfrwarehouse.warehouse.checks import missing_count
from cfrwarehouse.warehouse.database import literal
from cfrwarehouse.warehouse.snapshots import Selection
from cfrwarehouse.warehouse.workspace import Workspace

_LATE_START_DAYS = 14
_MAX_TESTS_PER_PERSON = 50


def run_notes(
    work: Workspace,
    sources: dict[str, SourceCounts],
    selection: Selection,
    settings: VintageSettings,
) -> Iterator[Note]:
    """Warnings to store with the vintage."""
    for file_name, code, text in work.execute(
        "select file_name, code, text from staging.warnings order by snapshot, code, text"
    ).fetchall():
        yield Note(Code(code), f"{file_name}: {text}")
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
            Code.SOURCE_UNUSED, f"The series is not used: it has no {missing_count(selection) or 'cases'}."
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
    if source.cases_linked is not None and (share := source.cases_linked / source.total.cases.sum()) < 0.5:
        yield Note(
            Code.FEW_CASES_LINKED,
            f"Only {share:.0%} of cases are linked to a care home, but the total includes them all. To count only "
            "those that are linked, set linked_only = true in cfrwarehouse.toml.",
        )
    yield from _unknown_outcome_notes(work, settings)
    if work.execute(
        "from intermediate.grouped_tests where reason = 'death with no usable date' limit 1"
    ).fetchall():
        yield Note(
            Code.UNDATED_DEATHS,
            "Some deaths have no usable date. Their cases count but they do not, which lowers the risk.",
        )


def _unknown_outcome_notes(work: Workspace, settings: VintageSettings) -> Iterator[Note]:
    [(cases, unknown, deaths)] = work.execute("""
        select sum(cases), sum(cases) filter (reason = 'outcome unknown'), sum(if(death_date is null, 0, deaths))
        from intermediate.grouped_tests
        where not in_follow_up and (used or reason = 'outcome unknown')
    """).fetchall()
    if not unknown:
        return
    found = f"Of {cases:,} cases whose follow-up has ended, {unknown:,} ({unknown / cases:.0%}) have no known outcome."
    if settings.unknown_outcomes == "exclude":
        yield Note(
            Code.UNKNOWN_OUTCOMES_EXCLUDED,
            f"{found} They are left out, and any cases still in follow-up are scaled down to match.",
        )
    elif unknown >= MIN_UNKNOWN_SHARE * cases:
        without = f"; without them it is {deaths / (cases - unknown):.1%}" if cases > unknown else ""
        yield Note(
            Code.UNKNOWN_OUTCOMES,
            f"{found} They count as survivors, which gives a risk of {deaths / cases:.1%}{without}. To leave "
            'them out, set unknown_outcomes = "exclude" under [feeds.linelist].',
        )


def _notification_notes(work: Workspace, source: SourceCounts) -> Iterator[Note]:
    [(first_report, share_linked)] = work.execute("""
        select min(report_date), sum(if(span is null, 0, deaths)) / sum(deaths)
        from intermediate.notification_definition where used and deaths > 0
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
