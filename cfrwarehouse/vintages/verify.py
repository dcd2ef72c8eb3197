"""Making a vintage again from its snapshots and settings, and comparing every row with what is stored."""

import logging
from collections.abc import Iterator, Sequence

import pandas as pd
from duckdb import DuckDBPyConnection

from cfrwarehouse import __version__
from cfrwarehouse.vintages.build import SMALL_TABLES, build
from cfrwarehouse.vintages.catalog import find
from cfrwarehouse.vintages.causes import KEY
from cfrwarehouse.vintages.inputs import ForgottenError, recipe_of
from cfrwarehouse.vintages.panel import as_frame
from cfrwarehouse.warehouse.database import identifier, literal

log = logging.getLogger(__name__)

_LARGE_TABLES = {
    "daily_counts": ("source", "dimension", "stratum", "date"),
    "estimates": KEY,
    "risk_ratios": (*KEY, "reference"),
    "standardised": KEY,
}

# Stored numbers are rounded, and machines differ in the last digits.
_RELATIVE, _ABSOLUTE = 1e-6, 1e-12


def verify(wh: DuckDBPyConnection, db: DuckDBPyConnection, vintage: str) -> list[str]:
    """How the stored vintage differs from one made afresh; empty when it holds."""
    found = find(db, vintage)
    try:
        contents = build(wh, recipe_of(wh, db, found))
    except ForgottenError as error:
        return [str(error)]
    log.info("Comparing with the stored vintage")
    differences: list[str] = []
    for table, key in {**SMALL_TABLES, **_LARGE_TABLES}.items():
        if frames := [as_frame(panel) for panel in contents.panels if panel.kind == table]:
            afresh = pd.concat(frames, ignore_index=True)
        else:
            afresh = pd.DataFrame(contents.tables.get(table, []), columns=db.sql(f"from {table}").columns[1:])
        differences += _differences(db, found.vintage, table, key, afresh)
    if differences and found.software_version != __version__:
        differences.append(
            f"It was made by cfrwarehouse {found.software_version}, and this is {__version__}. "
            "Verify it with that version to rule out a change in the software."
        )
    return differences


def _differences(
    db: DuckDBPyConnection, vintage: str, table: str, key: Sequence[str], afresh: pd.DataFrame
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
    db.register("afresh", afresh[list(types)])
    faults = db.execute(f"""
        with a as (select *, true as here, count(*) over (partition by {", ".join(key)}) as copies
                   from {table} where vintage = {literal(vintage)}),
        b as (select {typed}, true as here from afresh)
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
    db.unregister("afresh")
    for fault, rows, first in faults:
        yield f"{table}: stored rows {fault} ({rows:,} in all; the first is {first})."


def _differs(column: str, kind: str) -> str:
    a, b = f"a.{identifier(column)}", f"b.{identifier(column)}"
    if kind != "DOUBLE":
        return f"{a} is distinct from {b}"
    close = f"isfinite({b}) and abs({a} - {b}) <= {_ABSOLUTE} + {_RELATIVE} * abs({b})"
    return f"{a} is distinct from {b} and not coalesce({close}, false)"
