"""Recomputing a vintage from its snapshots and settings, and comparing every row with what is stored.

No old implementation is kept. So what an earlier version of a method or table gave is not recomputed, and is
checked only against its checksum.
"""

import logging
from collections.abc import Collection, Iterator

import pandas as pd
from duckdb import DuckDBPyConnection

from cfrwarehouse import __version__
from cfrwarehouse.domain.counts import RunCounts
from cfrwarehouse.errors import InputError
from cfrwarehouse.estimators.methods import METHODS
from cfrwarehouse.vintages.build.contents import Contents, build
from cfrwarehouse.vintages.build.estimates import batches, estimate_panels
from cfrwarehouse.vintages.build.tables import TABLES, current_versions
from cfrwarehouse.vintages.catalog import Vintage, find
from cfrwarehouse.vintages.inputs import (
    Input,
    Recipe,
    current,
    inputs_of,
    recipe_of,
    settings_of,
    versions_of,
)
from cfrwarehouse.vintages.storage.checksums import match_checksums
from cfrwarehouse.vintages.storage.panel import as_columns
from cfrwarehouse.vintages.storage.read import stored_delays, stored_sources
from cfrwarehouse.warehouse.database import identifier, literal

log = logging.getLogger(__name__)

# All else is computed from these two. A new version of one leaves most vintages' rows as they were, so they are
# compared anyway, and a difference in these tables is put down to the version.
_FOUNDATIONS = {
    "daily_counts": ("daily_counts", "sources", "data_quality"),
    "delays": ("delays", "delay_pmf", "notification_delays"),
}

# Stored numbers are rounded, and machines differ in the last digits.
_RELATIVE, _ABSOLUTE = 1e-6, 1e-12


class Differences(list[str]):
    """How a stored vintage differs from a recomputed one. It is empty when the vintage is verified."""

    not_recomputed: str = ""  # what was left out because a method has changed, in sentences


def verify(wh: DuckDBPyConnection, db: DuckDBPyConnection, vintage: str) -> Differences:
    found = find(db, vintage)
    recipe, gone = recipe_of(wh, db, found)
    intact = match_checksums(db, found.vintage)
    damaged = {
        t: [f"{t}: stored rows do not match their checksum."] for t, same in intact.items() if not same
    }
    if current(gone):
        lost = f"{_describe(gone)} Its numbers are kept, but cannot be recomputed."
        return Differences([lost, *(fault for faults in damaged.values() for fault in faults)])

    then, now = versions_of(db, found), current_versions()
    changed = [name for name in then if then[name] != now.get(name)]
    skipped = {name for name in then | now if then.get(name) != now.get(name)} - _FOUNDATIONS.keys()
    if gone or _FOUNDATIONS.keys() & changed:  # either alters what the earlier snapshots teach
        skipped |= {name for name, method in METHODS.items() if method.learns_from_snapshots}
    compared = _compare(wh, db, found, recipe, skipped, changed)
    faults = damaged | {table: lines for table, lines in compared.items() if lines}
    differences = Differences(line for lines in faults.values() for line in lines)
    if changed:
        versions = ", ".join(
            f"{name} (version {then[name]}, now {now.get(name, 'removed')})" for name in changed
        )
        left_out = [f"the {name} method" for name in METHODS if name in skipped and name in then]
        left_out += [table for table in TABLES if table in then and table not in compared]
        checked = (
            "were checked against their checksums" if intact else "have no checksums to be checked against"
        )
        differences.not_recomputed = f"Changed since it was made: {versions}. "
        differences.not_recomputed += f"Not recomputed: {', '.join(left_out)}. Those rows {checked}."
    if differences and (replaced := inputs_of(db, found) - recipe.inputs - gone):
        differences.insert(
            0, f"{_describe(replaced)} The same file is stored, but may have been read another way."
        )
    if differences and found.software_version != __version__:
        differences.append(
            f"It was made by cfrwarehouse {found.software_version}, and this is {__version__}. "
            "Verify it with that version to rule out a change in the software."
        )
    if gone:
        rest = "All else was compared" if differences else "All its other numbers are verified"
        differences.insert(
            0, f"{_describe(gone)} Only what is learnt about late reports rests on that. {rest}."
        )
    return differences


def _compare(
    wh: DuckDBPyConnection,
    db: DuckDBPyConnection,
    vintage: Vintage,
    recipe: Recipe,
    skipped: Collection[str],
    changed: Collection[str],
) -> dict[str, list[str]]:
    """The differences in each table that can be recomputed, leaving out the skipped methods and tables."""
    excused = {table for name, tables in _FOUNDATIONS.items() if name in changed for table in tables}
    try:
        contents = build(wh, recipe)
    except InputError:
        if not excused:
            raise
        return _compare_with_own_counts(db, vintage, skipped)  # today's rules refuse these snapshots
    log.info("Comparing with the stored vintage")
    compared = {
        name: list(_differences(db, vintage.vintage, name, contents, skipped))
        for name, table in TABLES.items()
        if not any(each in skipped for each in (name, *table.rests_on))
    }
    moved = {table for table in excused if compared.get(table)}
    if moved & {"daily_counts", "delay_pmf"}:
        return _compare_with_own_counts(db, vintage, skipped)
    return {table: lines for table, lines in compared.items() if table not in moved}


def _compare_with_own_counts(
    db: DuckDBPyConnection, vintage: Vintage, skipped: Collection[str]
) -> dict[str, list[str]]:
    """Where today's rules give other counts or delays, the estimates must still follow from the stored ones."""
    try:
        sources, delays = stored_sources(db, vintage), stored_delays(db, vintage)
        lag = settings_of(vintage).reporting_lag_days
        panels = [
            panel
            for name, source in sources.items()
            for batch in batches(source)
            for panel in estimate_panels(batch, delays[name], lag)
        ]
    except (ValueError, LookupError):
        return {"daily_counts": ["daily_counts or delay_pmf: stored rows are missing or repeated."]}
    contents = Contents(RunCounts(sources, (), ()), panels, {}, [])
    return {"estimates": list(_differences(db, vintage.vintage, "estimates", contents, skipped))}


def _standardised_few(db: DuckDBPyConnection, vintage: str) -> bool:
    """Version 0.1.0 standardised only region and care type. In later vintages, a checksum shows any loss."""
    others = (
        f"from standardised where vintage = {literal(vintage)} and dimension not in ('region', 'care_type')"
    )
    return not db.execute(f"{others} limit 1").fetchall()


def _describe(gone: set[Input]) -> str:
    names = (f"{s.snapshot} ({s.feed}, {s.as_of}, sha256 {s.sha256[:12]})" for s in sorted(gone))
    return f"Its input is gone: the warehouse no longer holds snapshot {' or '.join(names)}."


def _recomputed(db: DuckDBPyConnection, contents: Contents, table: str) -> pd.DataFrame:
    if frames := [pd.DataFrame(as_columns(panel)) for panel in contents.panels if panel.kind == table]:
        return pd.concat(frames, ignore_index=True)
    return pd.DataFrame(contents.tables.get(table, []), columns=db.sql(f"from {table}").columns[1:])


def _differences(
    db: DuckDBPyConnection, vintage: str, table: str, contents: Contents, skipped: Collection[str]
) -> Iterator[str]:
    key, recomputed, condition = TABLES[table].key, _recomputed(db, contents, table), "true"
    if "method" in key and skipped:
        condition += f" and method not in ({', '.join(map(literal, skipped))})"
    if table == "standardised" and _standardised_few(db, vintage):
        condition += " and dimension in ('region', 'care_type')"
    shape = db.sql(f"select * exclude (vintage) from {table}")
    types = {name: str(kind) for name, kind in zip(shape.columns, shape.types, strict=True)}
    typed = ", ".join(f"{identifier(name)}::{kind} as {identifier(name)}" for name, kind in types.items())
    differing = " ".join(
        f"when {_differs(name, kind)} then 'differ in {name}'"
        for name, kind in types.items()
        if name not in key
    )
    example = ", ".join(f"coalesce(a.{name}, b.{name})" for name in map(identifier, key))
    db.register("recomputed", recomputed[list(types)])
    faults = db.execute(f"""
        with a as (select *, true as here, count(*) over (partition by {", ".join(key)}) as copies
                   from {table} where vintage = {literal(vintage)} and {condition}),
        b as (select {typed}, true as here from recomputed where {condition})
        select
            case
                when a.here is null then 'are missing'
                when b.here is null then 'should not be there'
                when a.copies > 1 then 'are repeated'
                {differing}
            end as fault,
            count(*),
            min(concat_ws(', ', {example}))
        from a full join b on {" and ".join(f"a.{k} is not distinct from b.{k}" for k in map(identifier, key))}
        where fault is not null
        group by fault
        order by fault
    """).fetchall()
    db.unregister("recomputed")
    for fault, rows, first in faults:
        yield f"{table}: stored rows {fault} ({rows:,} in all; the first is {first})."


def _differs(column: str, kind: str) -> str:
    a, b = f"a.{identifier(column)}", f"b.{identifier(column)}"
    if kind != "DOUBLE":
        return f"{a} is distinct from {b}"
    close = f"isfinite({b}) and abs({a} - {b}) <= {_ABSOLUTE} + {_RELATIVE} * abs({b})"
    return f"{a} is distinct from {b} and not coalesce({close}, false)"
