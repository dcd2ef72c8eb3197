"""Snapshots written straight into the raw tables, so that these tests are of the views and not of the reader."""

from datetime import date, timedelta

from cfrwarehouse.settings import VintageSettings
from cfrwarehouse.warehouse.database import literal
from cfrwarehouse.warehouse.pull import pull
from cfrwarehouse.warehouse.rules import store_rules
from cfrwarehouse.warehouse.snapshots import choose, store_selection

DAY_ZERO = date(2021, 1, 4)  # a Monday

DEFAULTS = {
    "linelist": {"death_undated": False},
    "locations": {"care_home": True},
    "notifications": {"deaths": 1, "death_type": "confirmed"},
    "series": {},
}


def day(number):
    return DAY_ZERO + timedelta(days=number)


def sql_value(value):
    if isinstance(value, list):
        return f"[{', '.join(map(sql_value, value))}]"
    return "null" if value is None else literal(value)


def add(db, feed, as_of, rows, *, extra_columns=(), dated=True, weekly=False):
    """Store a snapshot. Dates are day numbers, and an age is a number or a (from, to) pair."""
    [(number,)] = db.execute("select nextval('raw.snapshot_numbers')").fetchall()
    columns = sorted({name for row in rows for name in row} - set(extra_columns))
    typed = [{"snapshot": number, **DEFAULTS[feed], **_typed(row, extra_columns)} for row in rows]
    names = sorted({name for row in typed for name in row})
    values = ", ".join(f"({', '.join(sql_value(row.get(name)) for name in names)})" for row in typed)
    db.execute(f"insert into raw.{feed} ({', '.join(names)}) values {values}")
    db.execute(f"""
        insert into raw.snapshots by name
        select
            {number} as snapshot, '{feed}' as feed, '{day(as_of)}' as as_of, {dated} as dated,
            '{feed}.csv' as file_name, 'hash {number}' as sha256, '{{}}' as reading, {len(rows)} as rows,
            {sql_value(columns)} as "columns", {sql_value(list(extra_columns))} as extra_columns,
            {weekly} as weekly, timestamp '2021-06-01' as loaded_at
    """)
    store_selection(db)
    return number


def _typed(row, extra_columns):
    row = {k: day(v) if k.endswith("date") and v is not None else v for k, v in row.items()}
    if (age := row.pop("age", None)) is not None:
        row["age_from"], row["age_to"] = age if isinstance(age, tuple) else (age, age)
    if extra_columns:
        row["extras"] = [row.pop(name, None) for name in extra_columns]
    return row


def pulled(db, as_of=None, **settings):
    return pull(db, choose(db, None if as_of is None else day(as_of)), VintageSettings(**settings))


def view(db, query, **settings):
    store_rules(db, VintageSettings(**settings))
    return db.execute(query).fetchall()


def by_stratum(source, dimension, count="cases"):
    counts = source.counts[dimension]
    return dict(zip(counts.strata, getattr(counts, count).sum(axis=1).tolist(), strict=True))


def cells(result):
    """Every count that is not zero, as {(source, dimension, stratum, date): (cases, deaths)}."""
    return {
        (source.name, dimension, stratum, source.first_day + timedelta(days=t)): (cases, deaths)
        for source in result.sources.values()
        for dimension, counts in source.counts.items()
        for s, stratum in enumerate(counts.strata)
        for t, (cases, deaths) in enumerate(
            zip(counts.cases[s].tolist(), counts.deaths[s].tolist(), strict=True)
        )
        if cases or deaths
    }
