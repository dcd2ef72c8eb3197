"""A series' strata: one row for each on each date, and no total beside its parts."""

import re

from duckdb import DuckDBPyConnection

from cfrwarehouse.errors import InputError
from cfrwarehouse.feeds import limits
from cfrwarehouse.feeds.parse.cells import is_total, plural, quoted
from cfrwarehouse.feeds.parse.header import Header
from cfrwarehouse.feeds.parse.labels import enclosing_regions
from cfrwarehouse.feeds.parse.numbers import OLDEST, read_age
from cfrwarehouse.feeds.schema import COUNTS, plain
from cfrwarehouse.feeds.validate.rejected_rows import LoadReport, Skipped
from cfrwarehouse.warehouse.database import literal

DIMENSIONS = ("region", "age_band", "care_type")
STRATUM = ", ".join(DIMENSIONS)
_LEVEL = "(area|geo|geography|region)(type|level)|aggregationlevel"


def check_one_row_each(db: DuckDBPyConnection, table: str, header: Header) -> None:
    """Refuse two rows for one date and stratum, naming the column that tells them apart."""
    [(rows, keys, strata)] = db.execute(
        f"select count(*), count(distinct (date, {STRATUM})), count(distinct ({STRATUM})) from {table}"
    ).fetchall()
    if strata > limits.STRATA:
        raise InputError(
            f"it has {strata:,} strata, and the most is {limits.STRATA:,}. Select some with --where."
        )
    if rows == keys:
        return
    [(day,)] = db.execute(
        f"select date from {table} group by date, {STRATUM} having count(*) > 1 order by date limit 1"
    ).fetchall()
    merits = {}
    for place in header.unused():
        [(told_apart, values, numbers)] = db.execute(f"""
            select count(distinct (date, {STRATUM}, c{place})), count(distinct c{place}),
                bool_or(regexp_matches(c{place}, '[0-9]'))
            from {table}
        """).fetchall()
        if told_apart > keys and header.names[place]:
            merits[header.names[place]] = (values > rows / 2, bool(numbers), -told_apart, values)
    if not merits:
        raise InputError(
            f"it has more than one row for {day}, and no column tells them apart. Remove the repeats or add "
            "them up; or if each row is a person, load it as a linelist."
        )
    name = quoted(min(merits, key=lambda name: merits[name]))
    cure = f"Choose one with --where {name}=VALUE"
    if "region" not in header.fields:
        cure += f", or keep them all with --column region={name} (in `estimate`, --by {name})"
    raise InputError(f"it has more than one row for {day}, which {name} tells apart. {cure}.")


def drop_totals(db: DuckDBPyConnection, table: str, header: Header, report: LoadReport) -> None:
    """Delete the strata that total others, so that nobody is counted twice."""
    counts = [count for count in COUNTS if count in header.fields]
    for dimension in (name for name in DIMENSIONS if name in header.fields):
        labels = {label for (label,) in db.execute(f"select distinct {dimension} from {table}").fetchall()}
        totals = _named_totals(dimension, labels - {None}) or _sums(db, table, dimension, counts, len(labels))
        if not totals or totals == labels:
            continue
        tests = [f"{dimension} is not distinct from {'null' if t is None else literal(t)}" for t in totals]
        is_whole = f"({' or '.join(tests)})"
        names = ", ".join(sorted(quoted(total or "") for total in totals))
        _check_parts(db, table, dimension, is_whole, header, names)
        if len(totals) == 1 and (gaps := _gaps(db, table, is_whole, counts)):
            report.warnings.append(
                f"the other rows do not add up to {names} ({gaps}). Theirs is the total used."
            )
        [(rows,)] = db.execute(f"delete from {table} where {is_whole}").fetchall()
        report.skipped.append(Skipped(f"a total of other rows, by {dimension.replace('_', ' ')}", rows))
        report.notes.append(f"Skipped {plural(rows, 'row')} for {names}, as a total of other rows.")


def check_one_level(db: DuckDBPyConnection, table: str, header: Header) -> None:
    """Refuse areas of several levels, such as regions and the councils within them."""
    for place in header.unused():
        name = quoted(header.names[place])
        if place not in header.where and re.fullmatch(_LEVEL, plain(name)):
            levels = db.execute(f"select distinct lower(trim(c{place})) from {table}").fetchall()
            if len(levels) > 1:
                raise InputError(
                    f"{name} gives {len(levels):,} kinds of area, so some people may count twice. "
                    f"Choose one with --where {name}=VALUE; or if they do not overlap, give that for each."
                )


def _named_totals(dimension: str, labels: set[str]) -> set[str | None]:
    totals: set[str | None] = {label for label in labels if is_total(label)}
    if dimension == "region":
        totals |= enclosing_regions(labels - totals)
    if dimension == "age_band":
        totals |= _wide_bands(labels)
    return totals


def _wide_bands(labels: set[str]) -> set[str]:
    """The bands that finer ones fill, such as 60+ beside 60-64 to 90+."""
    ages = {label: age for label in labels if (age := read_age(label))}
    years = {
        label: set(range(a.first, (OLDEST if a.last is None else a.last) + 1)) for label, a in ages.items()
    }
    wide = {
        label
        for label, span in years.items()
        if span == set().union(*(other for other in years.values() if other < span))
    }
    rest = sorted(years.keys() - wide)
    for place, label in enumerate(rest):
        if other := next((other for other in rest[place + 1 :] if years[label] & years[other]), None):
            raise InputError(
                f"the age bands {label} and {other} overlap, so some people would count twice. "
                "Choose bands that do not, giving --where once for each."
            )
    return wide


def _sums(
    db: DuckDBPyConnection, table: str, dimension: str, counts: list[str], labels: int
) -> set[str | None]:
    """A label whose counts follow the sum of at least two others', whatever it is called.

    A published total is often a little more, since it includes people of no known stratum, but never less.
    """
    if labels < 3:
        return set()
    others = ", ".join(name for name in DIMENSIONS if name != dimension)
    excess = [f"coalesce(2 * {count} - sum({count}) over day, 0)" for count in counts]
    size = " + ".join(f"coalesce({count}, 0)" for count in counts)
    found = db.execute(f"""
        select {dimension}
        from (
            select
                {dimension}, [{", ".join(excess)}] as excess,
                {size} as size, count_if({size} > 0) over day > 2 as telling
            from {table}
            window day as (partition by date, {others})
        )
        group by all
        having count_if(telling) >= 3 and min(list_min(excess)) >= 0
            and sum(list_sum(excess)) <= if(count_if(telling) >= 10, 0.05 * sum(size), 0)
    """).fetchall()
    return {label for (label,) in found}


def _check_parts(
    db: DuckDBPyConnection, table: str, dimension: str, is_whole: str, header: Header, names: str
) -> None:
    """Refuse to drop a total that is the only place where some count, or some other stratum, is given."""
    others = ", ".join(name for name in DIMENSIONS if name != dimension)
    alone = " or ".join(
        f"(count({count}) filter ({is_whole}) > 0 and count({count}) filter (not {is_whole}) = 0)"
        for count in COUNTS
    )
    if db.execute(f"select 1 from {table} group by {others} having {alone}").fetchall():
        column = quoted(header.name(dimension))
        raise InputError(
            f"some counts are given only for {names} in {column}, and others for its parts, so the rows cannot "
            f"be added up. Choose one breakdown, such as --where {column}={names.split(', ')[0]}."
        )


def _gaps(db: DuckDBPyConnection, table: str, is_whole: str, counts: list[str]) -> str:
    gaps = []
    for count in counts:
        [(whole, parts)] = db.execute(
            f"select sum({count}) filter ({is_whole}), sum({count}) filter (not {is_whole}) from {table}"
        ).fetchall()
        if whole is not None and parts is not None and abs(whole - parts) >= 0.5:
            gaps.append(f"{parts:,.0f} {count} against {whole:,.0f}")
    return "; ".join(gaps)
