"""What changed between two vintages, and why, as a table and a few sentences."""

from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np
import pandas as pd
from duckdb import DuckDBPyConnection

from cfrwarehouse.domain.periods import PERIODS
from cfrwarehouse.errors import InputError, suggest
from cfrwarehouse.estimators.methods import METHODS
from cfrwarehouse.vintages.audit.causes import explain
from cfrwarehouse.vintages.build.tables import ESTIMATE_KEY
from cfrwarehouse.vintages.catalog import Vintage, find
from cfrwarehouse.vintages.inputs import changed_settings, current, inputs_of, settings_of, versions_of
from cfrwarehouse.warehouse.database import literal

_PARTS = {
    "data": "late or corrected data",
    "delay": "the refitted delay",
    "settings": "changed settings",
    "method_change": "the change of method",
}
_DIFFERENCES = ("revised", "gone", "new")


class Comparison(NamedTuple):
    table: pd.DataFrame
    summary: str


def compare(
    wh: DuckDBPyConnection,
    db: DuckDBPyConnection,
    a: str,
    b: str,
    *,
    period: str = "week",
    method: str | None = None,
    top: int | None = 20,
) -> Comparison:
    """The estimates that were revised, largest change first, then those that have gone and those that are new."""
    first, second = find(db, a), find(db, b)
    if period not in PERIODS:
        raise InputError(f'"{period}" is not a period. {suggest(period, PERIODS)}')
    _check_stored(db, first, second, "period", period)
    if method is not None:
        _check_stored(db, first, second, "method", method)
    rows = pd.DataFrame(explain(wh, db, first, second, period, [method] if method else METHODS))
    kinds = np.select([rows["cfr_b"].isna(), rows["cfr_a"].isna()], [1, 2], default=0)
    rows = rows.assign(difference=np.array(_DIFFERENCES)[kinds], order=kinds, size=-rows["change"].abs())
    rows = rows.sort_values(["order", "size", *ESTIMATE_KEY], ignore_index=True)
    columns = [*ESTIMATE_KEY, "difference", "cfr_a", "cfr_b", "change", "data", "delay", "settings"]
    columns += ["status_a", "status_b", "method_change"]
    sentences = [*_what_went_in(db, first, second), *_what_came_out(rows, period)]
    if top and len(rows) > top:
        sentences.append(f"The table has the first {top} of these {len(rows):,}; --top 0 gives them all.")
    return Comparison(rows[columns].iloc[: top or None], "\n".join(sentences))


def _check_stored(db: DuckDBPyConnection, a: Vintage, b: Vintage, column: str, value: str) -> None:
    stored = db.execute(f"""
        select distinct {column} from vintage_store.series join vintage_store.contents using (series)
        where kind = 'estimates' and vintage in ({literal(a.vintage)}, {literal(b.vintage)})
        order by all
    """).fetchall()
    if (value,) not in stored:
        raise InputError(f'Neither vintage has the {column} "{value}". {suggest(value, chain(*stored))}')


def _what_went_in(db: DuckDBPyConnection, a: Vintage, b: Vintage) -> Iterator[str]:
    def label(vintage: Vintage) -> str:
        marks = [] if vintage.status == "published" else [vintage.status]
        marks += ["replayed"] if vintage.replayed else []
        return vintage.vintage + (f" ({', '.join(marks)})" if marks else "")

    yield f"From vintage {label(a)} to {label(b)}."
    feeds = sorted({each.feed for each in current(inputs_of(db, a)) ^ current(inputs_of(db, b))})
    yield f"Snapshots that differ: {', '.join(feeds) or 'none'}."
    before, after = settings_of(a), settings_of(b)
    changes = [
        name if name == "delay" else f"{name} from {getattr(before, name)} to {getattr(after, name)}"
        for name in changed_settings(before, after)
    ]
    yield f"Settings that differ: {'; '.join(changes) or 'none'}."
    old, new = versions_of(db, a), versions_of(db, b)
    if methods := [name for name in METHODS if name in old and old[name] != new.get(name, old[name])]:
        listed = "; ".join(f"{name} from version {old[name]} to {new[name]}" for name in methods)
        yield f"Methods that differ: {listed}. The column method_change has the effect."
    if a.software_version != b.software_version:
        yield (
            f"The software went from {a.software_version} to {b.software_version}; "
            "any other effect is counted with the data."
        )


def _what_came_out(rows: pd.DataFrame, period: str) -> Iterator[str]:
    revised, gone, new = (int((rows["difference"] == kind).sum()) for kind in _DIFFERENCES)
    yield f"Estimates for the period {period}: {revised:,} revised, {new:,} new and {gone:,} gone."
    if unsplit := sorted(set(rows.loc[rows["change"].notna() & rows["data"].isna(), "method"])):
        yield (
            f"The causes are blank for {', '.join(unsplit)}: working them out needs a snapshot, or an old version "
            "of the method, that can no longer be used."
        )
    totals = rows[(rows["difference"] == "revised") & (rows["dimension"] == "all")]
    if totals.empty:
        return
    headline = totals[(totals["method"] == "backward") & (totals["source"] != "notifications")]
    row = (totals if headline.empty else headline).iloc[0]
    # Enough decimals to show the change, however small the risk.
    places = int(np.clip(1 - np.floor(np.log10(abs(100 * row["change"]))), 1, 8))
    parts = ", ".join(
        f"{100 * row[part]:+.{places}f} from {cause}" for part, cause in _PARTS.items() if row[part]
    )
    yield (
        f"The largest revision to the total ({row['source']}, {row['method']}) is for the period ending "
        f"{row['period_end']:%Y-%m-%d}: from {row['cfr_a']:.{places}%} to {row['cfr_b']:.{places}%}."
        + ("" if pd.isna(row["data"]) else f" In percentage points, {parts}.")
    )
