"""Signs that a line list which reads cleanly will still give the wrong risk. checks.py lists them."""

import re
from collections.abc import Iterator

from cfrwarehouse.domain.blanks import is_blank, is_unknown
from cfrwarehouse.domain.labels import region_names, spellings
from cfrwarehouse.domain.outcomes import (
    CAUSE_COLUMN,
    MIN_UNKNOWN_SHARE,
    has_word,
    is_outcome_column,
    lost_values,
    not_cases,
    only_deaths,
    other_causes,
    read_outcomes,
    words,
)
from cfrwarehouse.domain.person_ids import named_like_an_id, repeats_like_an_id, some_are_strangers
from cfrwarehouse.feeds.parse.cells import plural, quoted, text_sql
from cfrwarehouse.feeds.parse.labels import enclosing_regions
from cfrwarehouse.feeds.parse.person_ids import id_use, shared_id_message
from cfrwarehouse.feeds.parse.profile import ColumnProfile
from cfrwarehouse.feeds.schema import PERSON_ID, plain
from cfrwarehouse.feeds.validate.snapshot import SnapshotRows
from cfrwarehouse.warehouse.database import literal

_DEATHS = "intermediate.death_weight(cases, deaths, death_date, death_undated)"
_DIED = "died|dead|deceased|death|fatal"


def rows_that_are_not_cases(snapshot: SnapshotRows) -> Iterator[str]:
    for name, column in snapshot.profile.extras.items():
        if rows := not_cases(column.name, dict(column.rows.most_common(500))):
            yield (
                f"{snapshot.name(name)} is negative, discarded or void on {plural(rows, 'row')}, but every row "
                f"counts as a case. Keep the true cases with --where {column.name}=VALUE."
            )


def blank_weights(snapshot: SnapshotRows) -> Iterator[str]:
    cases = snapshot.profile.values.get("cases")
    if cases and (blanks := sum(rows for text, rows in cases.rows.items() if is_blank(text))):
        yield f"{cases.name} is blank on {plural(blanks, 'row')}, each taken as one case. Write 0 for none."


def regions_that_contain_others(snapshot: SnapshotRows) -> Iterator[str]:
    """Only weighted rows can be totals."""
    if "cases" in snapshot.header.fields and (region := snapshot.profile.values.get("region")):
        for whole in sorted(enclosing_regions(set(region_names(region.rows).values()))):
            yield f"{region.name} holds {quoted(whole)}. If those rows total the others, leave them out with --where."


def ids_shared_by_strangers(snapshot: SnapshotRows) -> Iterator[str]:
    """An id under a vaguer name has already passed this test, in parse/person_ids.py."""
    if "person_id" in snapshot.header.fields and not snapshot.header.vagueness.get("person_id"):
        use = id_use(snapshot.db, snapshot.rows, snapshot.header, snapshot.profile.rows)
        if use.some_shared:
            yield shared_id_message(use, snapshot.header, snapshot.schema.section)


def unused_ids_that_repeat(snapshot: SnapshotRows) -> Iterator[str]:
    """A column such as case_no, beside an `id` that only numbers the rows."""
    if "person_id" in snapshot.schema.given or snapshot.header.vagueness.get("person_id") != 1:
        return
    for name in snapshot.header.extras:
        if plain(name) in PERSON_ID.known_as()[2]:
            [(repeats,)] = snapshot.query(f"""
                select count(distinct person_id) - count(distinct {snapshot.extra(name)})
                from rows
                where {snapshot.extra(name)} is not null
            """)
            if repeats > 0:
                yield (
                    f"{snapshot.name(name)} repeats on {plural(repeats, 'row')} where {snapshot.name('person_id')} "
                    f"does not, and each counts as a new case. If it names a person, give --column "
                    f"person_id={snapshot.name(name)}."
                )


def possible_ids_that_repeat(snapshot: SnapshotRows) -> Iterator[str]:
    """With no person_id, any column named like an id whose values repeat, and keep to one age when they do."""
    header, profile = snapshot.header, snapshot.profile
    if {"person_id", "snapshot"} & snapshot.schema.given.keys() or {
        "person_id",
        "cases",
    } & header.fields.keys():
        return
    rows = f"from ({profile.table.rows}) where flaw is null and {profile.selected}"
    age = f"c{header.fields['age']}" if "age" in header.fields else "null"
    for place in (place for place in header.unused() if named_like_an_id(header.names[place])):
        cell, name = text_sql(f"c{place}"), quoted(header.names[place])
        [(first_values,)] = snapshot.query(
            f"select count(distinct id) from (select {cell} as id {rows} limit 2000)"
        )
        if 3 * first_values < min(profile.rows - profile.unselected, 2000):
            continue  # These are groups, so the file need not be read again.
        [(filled, values, repeated, shared)] = snapshot.query(f"""
            select coalesce(sum(n), 0), count(*), count(*) filter (n > 1), count(*) filter (ages_differ)
            from (
                select count(*) as n, min({age}) <> max({age}) as ages_differ
                {rows} and hash(c{place}) % {profile.rows // 200_000 + 1} = 0 and {cell} is not null
                group by c{place}
            )
        """)
        if repeats_like_an_id(filled, values) and not some_are_strangers(shared, repeated):
            yield (
                f"{name} repeats on {1 - values / filled:.0%} of the rows, and each counts as a new case. If it "
                f"names a person, give --column person_id={name}; if not, set columns = {{ person_id = [] }} under "
                f"{snapshot.schema.section}."
            )


def unused_count_of_deaths(snapshot: SnapshotRows) -> Iterator[str]:
    header = snapshot.header
    for place in () if "deaths" in header.fields else header.unused():
        name = header.names[place]
        if place not in header.where and re.search("death.*count$|^(death|died|dead|deceased)$", plain(name)):
            yield f"no column was read as deaths. If {quoted(name)} is, give --column deaths={quoted(name)}."
            return


def undated_deaths(snapshot: SnapshotRows) -> Iterator[str]:
    fields = snapshot.header.fields
    dates = snapshot.name("death_date" if "death_date" in fields else "outcome_date")
    deaths = sum(group.deaths for group in snapshot.by_delay if group.delay is None)
    [(fatal,)] = snapshot.query("select count(*) from rows where outcome = 'died' and death_date is null")
    if "deaths" in fields and deaths:
        yield f"{dates} has no date for {plural(deaths, 'death')}. Leaving them out lowers the risk."
    elif fatal:
        yield _no_date(snapshot.name("outcome"), fatal, dates)
    if "deaths" not in fields and "death_date" in fields:
        column = snapshot.profile.values["death_date"]
        if unknown := sum(rows for text, rows in column.rows.items() if is_unknown(text)):
            yield f"{dates} is unknown on {plural(unknown, 'row')}. If those people died, the risk is too low."


def undated_deaths_in_other_columns(snapshot: SnapshotRows) -> Iterator[str]:
    for name, column in _other_columns(snapshot):
        died = [text for text in column.rows if re.fullmatch(_DIED, words(text))]
        if is_outcome_column(column.name, column.rows):
            died = [
                text
                for text, meant in read_outcomes(column.name, list(column.rows)).items()
                if meant == "died"
            ]
        if rows := _survivors_with(snapshot, name, died, "deaths is null"):
            yield _no_date(column.name, rows, "the file")


def lost_in_other_columns(snapshot: SnapshotRows) -> Iterator[str]:
    for name, column in _other_columns(snapshot):
        lost = lost_values(column.name, column.rows)
        rows = _survivors_with(snapshot, name, lost, "coalesce(outcome not in ('lost', 'unknown'), true)")
        if rows > MIN_UNKNOWN_SHARE * column.rows.total():
            yield (
                f"{column.name} says lost to follow-up on {plural(rows, 'row')}, which count as survivors. To see the "
                f"risk without them, give --column outcome={column.name}, and the meanings of its values in outcomes "
                f"under {snapshot.schema.section}."
            )


def _other_columns(snapshot: SnapshotRows) -> Iterator[tuple[str, ColumnProfile]]:
    """The extra columns that hold labels, apart from the outcome."""
    header = snapshot.header
    for name, column in snapshot.profile.extras.items():
        if header.extras[name] != header.fields.get("outcome"):
            yield name, column


def _survivors_with(snapshot: SnapshotRows, extra: str, texts: list[str], test: str) -> int:
    """The rows that count as survivors, have one of these values in an extra column, and pass an SQL test."""
    if not texts:
        return 0
    labels = spellings(snapshot.profile.extras[extra].rows, keep_none=True)
    [(rows,)] = snapshot.query(f"""
        select count(*) from rows
        where {snapshot.extra(extra)} in ({", ".join(literal(labels.get(text, text)) for text in texts)})
            and death_date is null and not death_undated and {test}
    """)
    return int(rows)


def _no_date(column: str, rows: int, dates: str) -> str:
    return (
        f"{column} gives a death on {plural(rows, 'row')} where {dates} has no date. "
        "A death with no date cannot count, which lowers the risk."
    )


def survivors_with_death_dates(snapshot: SnapshotRows) -> Iterator[str]:
    [(rows,)] = snapshot.query(
        f"select count(*) from rows where outcome = 'recovered' and death_date is not null and {_DEATHS} > 0"
    )
    if rows:
        dates = snapshot.name("death_date")
        yield (
            f"{snapshot.name('outcome')} says that the person survived on {plural(rows, 'row')} with a date in "
            f"{dates}. They count as deaths. If that is the date of any outcome, give --column outcome_date={dates}."
        )


def other_causes_of_death(snapshot: SnapshotRows) -> Iterator[str]:
    for name in snapshot.header.extras:
        if has_word(CAUSE_COLUMN, snapshot.name(name)):
            deaths = snapshot.query(f"""
                select {snapshot.extra(name)} as cause, sum({_DEATHS}) as dead from rows
                where death_date is not null and cause is not null
                group by cause order by dead desc limit 1000
            """)
            if other := other_causes(snapshot.name(name), dict(deaths)):
                yield (
                    f"{snapshot.name(name)} gives another cause for {plural(round(other), 'death')}, but a death from "
                    "any cause counts. To count only some, add a column named deaths: 1 for those, and 0 for the rest."
                )


def only_the_dead(snapshot: SnapshotRows) -> Iterator[str]:
    cases = sum(group.cases for group in snapshot.by_delay)
    deaths = sum(group.deaths for group in snapshot.by_delay)
    if only_deaths(cases, deaths):
        yield (
            f"{'every' if deaths >= cases else 'nearly every'} case died, so this may be a list of deaths alone. "
            "A risk needs the survivors too: export all the cases."
        )


def deaths_after_the_window(snapshot: SnapshotRows) -> Iterator[str]:
    if (window := snapshot.schema.options.death_window_days) is None:
        return
    dated = {group.delay: group.deaths for group in snapshot.by_delay if group.delay is not None}
    if late := sum(deaths for delay, deaths in dated.items() if delay > window):
        yield (
            f"Of the {plural(sum(dated.values()), 'dated death')} in its rows, {late:,} came later than the "
            f"window of {window} days after the test. They count as cases but not as deaths; death_window_days "
            "sets the window."
        )


def unused_snapshot_column(snapshot: SnapshotRows) -> Iterator[str]:
    header, profile = snapshot.header, snapshot.profile
    for place in () if "snapshot" in snapshot.schema.given else header.unused():
        if re.fullmatch("(snapshot|asof|vintage|edition)(date)?", plain(header.names[place])):
            dates = f"select count(distinct c{place}) from ({profile.table.rows})"
            [(count,)] = snapshot.query(f"{dates} where flaw is null and {profile.selected}")
            if count > 1:
                name = quoted(header.names[place])
                yield (
                    f"{name} has {count:,} values. If the file holds a copy of the line list for each, people "
                    f"count more than once: give --column snapshot={name}."
                )
