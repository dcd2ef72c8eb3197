"""Making a vintage again from its snapshots and settings, and comparing every row with what is stored."""

import logging
from collections.abc import Iterator, Sequence

import pandas as pd
from duckdb import DuckDBPyConnection

from cfrwarehouse import __version__
from cfrwarehouse.estimators.methods import METHODS
from cfrwarehouse.vintages.audit.causes import KEY
from cfrwarehouse.vintages.build.contents import SMALL_TABLES, Contents, build
from cfrwarehouse.vintages.catalog import find
from cfrwarehouse.vintages.inputs import Input, current, inputs_of, recipe_of
from cfrwarehouse.vintages.storage.panel import as_frame
from cfrwarehouse.warehouse.database import identifier, literal

log = logging.getLogger(__name__)

_LARGE_TABLES = {
    "daily_counts": ("source", "dimension", "stratum", "date"),
    "estimates": KEY,
    "risk_ratios": (*KEY, "reference"),
    "standardised": KEY,
}
# What the smooth method learns from earlier snapshots, or works out with their help.
_LEARNT_TABLES = ("late_reports", "completeness", "track_record", "risk_flags")

# Stored numbers are rounded, and machines differ in the last digits.
_RELATIVE, _ABSOLUTE = 1e-6, 1e-12


def verify(wh: DuckDBPyConnection, db: DuckDBPyConnection, vintage: str) -> list[str]:
    """How the stored vintage differs from a recomputed one; empty when it holds."""
    found = find(db, vintage)
    recipe, gone = recipe_of(wh, db, found)
    if current(gone):
        return [f"{_describe(gone)} Its numbers are kept, but cannot be recomputed."]
    contents = build(wh, recipe)
    log.info("Comparing with the stored vintage")
    differences: list[str] = []
    for table, key in {**SMALL_TABLES, **_LARGE_TABLES}.items():
        if not (gone and table in _LEARNT_TABLES):
            condition = "true"
            if gone and table == "estimates":
                condition = (
                    f"method not in {[name for name in METHODS if METHODS[name].learns_from_snapshots]}"
                )
            if table == "standardised" and _standardised_few(db, found.vintage):
                condition = "dimension in ('region', 'care_type')"
            differences += _differences(
                db, found.vintage, table, key, _recomputed(db, contents, table), condition
            )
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
        differences.insert(0, f"{_describe(gone)} Only the smooth method's numbers rest on that. {rest}.")
    return differences


def _standardised_few(db: DuckDBPyConnection, vintage: str) -> bool:
    """The first release standardised only region and care type."""
    others = (
        f"from standardised where vintage = {literal(vintage)} and dimension not in ('region', 'care_type')"
    )
    return not db.execute(f"{others} limit 1").fetchall()


def _describe(gone: set[Input]) -> str:
    names = (f"{s.snapshot} ({s.feed}, {s.as_of}, sha256 {s.sha256[:12]})" for s in sorted(gone))
    return f"Its input is gone: the warehouse no longer holds snapshot {' or '.join(names)}."


def _recomputed(db: DuckDBPyConnection, contents: Contents, table: str) -> pd.DataFrame:
    if frames := [as_frame(panel) for panel in contents.panels if panel.kind == table]:
        return pd.concat(frames, ignore_index=True)
    return pd.DataFrame(contents.tables.get(table, []), columns=db.sql(f"from {table}").columns[1:])


def _differences(
    db: DuckDBPyConnection,
    vintage: str,
    table: str,
    key: Sequence[str],
    recomputed: pd.DataFrame,
    condition: str,
) -> Iterator[str]:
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
