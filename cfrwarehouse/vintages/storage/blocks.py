"""Storing the large tables in blocks, so that a vintage adds only the stretches of rows that changed."""

from collections.abc import Iterable, Sequence
from hashlib import blake2b
from itertools import pairwise

import numpy as np
from duckdb import DuckDBPyConnection

from cfrwarehouse.domain.counts import Flags, Floats, Ints
from cfrwarehouse.estimators.estimates import STATUSES
from cfrwarehouse.vintages.storage.arrays import registered
from cfrwarehouse.vintages.storage.panel import Columns, Panel, SeriesKey
from cfrwarehouse.warehouse.database import insert_rows, literal

BLOCK_TABLES = {
    "estimates": "estimate_rows",
    "standardised": "estimate_rows",
    "risk_ratios": "ratio_rows",
    "daily_counts": "count_rows",
}

# Only the last few vintages' blocks are shared. So a vintage's rows lie close together in the file,
# and a query reads no more of it after ten years than after two months.
_SHARED_VINTAGES = 8

_DAILY_BLOCK_DAYS = 64
_LONG_BLOCK_DAYS = 192

# DuckDB packs a number with few decimals into a third of a double's room.
_DIGITS = 7
_COUNT_DECIMALS = 8
_POWERS_OF_TEN = 10.0 ** np.arange(301)


def store_panels(db: DuckDBPyConnection, vintage: str, panels: Sequence[Panel]) -> dict[str, Columns]:
    """Store the panels, and give the rows of each table as they now stand, shared blocks included."""
    numbers = _series_numbers(db, (series for panel in panels for series in panel.series))
    index = _BlockIndex(db)
    contents: list[Columns] = []
    rows: dict[str, list[Columns]] = {}
    whole: dict[str, list[Columns]] = {}
    for panel in panels:
        columns = _as_stored(panel)
        edges = _edges(panel)
        first_new = index.next_block
        blocks = index.number(_hashes(panel, columns, edges))
        series = np.array([numbers[each] for each in panel.series])
        contents.append({"series": series.repeat(blocks.shape[1]), "block": blocks.ravel()})
        rows.setdefault(BLOCK_TABLES[panel.kind], []).append(
            _new_rows(panel, columns, edges, blocks, first_new)
        )
        whole.setdefault(panel.kind, []).append(
            _rows(panel, columns | {"series": series[:, None]}, panel.present)
        )
    label = f"{literal(vintage)} as vintage"
    _insert(db, "blocks", index.added, f"block, unhex(hash::varchar) as hash, {label}")
    _insert(db, "contents", _joined(contents), f"*, {label}")
    for table, parts in rows.items():
        named = f"* replace ({list(STATUSES)}[status + 1] as status)" if "status" in parts[0] else "*"
        _insert(db, table, _joined(parts), named)
    return {kind: _joined(parts) for kind, parts in whole.items()}


def _insert(db: DuckDBPyConnection, table: str, rows: Columns, select: str) -> None:
    if rows["block"].size:
        with registered(db, "new_rows", rows):
            db.execute(f"insert into vintage_store.{table} by name select {select} from new_rows")


def _series_numbers(db: DuckDBPyConnection, wanted: Iterable[SeriesKey]) -> dict[SeriesKey, int]:
    """Every series' number, after numbering any of those wanted that are new."""
    known = db.execute(f"select series, {', '.join(SeriesKey._fields)} from vintage_store.series").fetchall()
    numbers = {SeriesKey(*key): number for number, *key in known}
    new = dict.fromkeys(each for each in wanted if each not in numbers)
    added = {each: number for number, each in enumerate(new, start=len(numbers))}
    insert_rows(
        db, "vintage_store.series", [{"series": number, **each._asdict()} for each, number in added.items()]
    )
    return numbers | added


class _BlockIndex:
    """The blocks that may be shared, by the hash of their rows."""

    def __init__(self, db: DuckDBPyConnection) -> None:
        self.known: dict[bytes, int] = dict(
            db.execute(f"""
                select hash, block from vintage_store.blocks
                where block >= (
                    select min(first) from (
                        select min(block) as first from vintage_store.blocks
                        group by vintage order by first desc limit {_SHARED_VINTAGES}
                    )
                )
            """).fetchall()
        )
        self.next_block = max(self.known.values(), default=-1) + 1
        self._added: list[bytes] = []

    @property
    def added(self) -> Columns:
        """The new blocks, with their hashes in hexadecimal."""
        return {
            "block": np.array([self.known[digest] for digest in self._added]),
            "hash": np.array([digest.hex() for digest in self._added]),
        }

    def number(self, hashes: list[list[bytes]]) -> Ints:
        for digest in (digest for row in hashes for digest in row if digest not in self.known):
            self.known[digest] = self.next_block
            self._added.append(digest)
            self.next_block += 1
        return np.array([[self.known[digest] for digest in row] for row in hashes])


def _as_stored(panel: Panel) -> Columns:
    """Rounded, and without the values of cfr that the view can work out."""
    given = panel.columns
    decimals = {name: _COUNT_DECIMALS if name.endswith(("deaths", "cases")) else 0 for name in given}
    stored = given | {name: _rounded(given[name], decimals[name]) for name in given if name != "status"}
    if "cfr" in given:
        with np.errstate(divide="ignore", invalid="ignore"):
            implied = np.isclose(given["cfr"], given["deaths"] / given["cases"], rtol=1e-8, atol=0)
        stored["cfr"] = np.where(implied & ~np.isnan(given["lower"]), np.nan, stored["cfr"])
    return stored


def _rounded(values: Floats, decimals: int) -> Floats:
    """To _DIGITS significant digits, or to `decimals` places where that keeps more."""
    size = np.abs(np.where(np.isfinite(values) & (values != 0), values, 1))
    places = np.clip(_DIGITS - 1 - np.floor(np.log10(size)), decimals, _POWERS_OF_TEN.size - 1)
    scale = _POWERS_OF_TEN[places.astype(np.intp)]
    rounded: Floats = np.round(values * scale) / scale
    return rounded


def _edges(panel: Panel) -> Ints:
    """Where blocks begin and end among the dates. They are cut at the same dates in every vintage."""
    days = panel.ends.astype(np.int64)
    span = _DAILY_BLOCK_DAYS if (np.diff(days[:3]) == 1).all() else _LONG_BLOCK_DAYS
    return np.concatenate([[0], np.flatnonzero(np.diff(days // span)) + 1, [days.size]])


def _hashes(panel: Panel, columns: Columns, edges: Ints) -> list[list[bytes]]:
    """A hash of each block's dates and values, by series and then by date."""
    days = np.broadcast_to(panel.ends.astype(np.int64), (len(panel.series), panel.ends.size))
    cells = np.stack([days, *columns.values()], axis=-1, dtype=np.float64)
    cells[np.isnan(cells)] = np.nan  # there are many NaNs, with different bytes
    layout = blake2b(repr((list(columns), STATUSES)).encode(), digest_size=16).digest()
    spans = list(pairwise(edges.tolist()))
    return [[blake2b(row[a:b], digest_size=12, salt=layout).digest() for a, b in spans] for row in cells]


def _new_rows(panel: Panel, columns: Columns, edges: Ints, blocks: Ints, first_new: int) -> Columns:
    """The rows of the blocks numbered from `first_new`: each once, though several series may share it."""
    first_use = np.zeros(blocks.shape, dtype=bool)
    first_use.flat[np.unique(blocks, return_index=True)[1]] = True
    lengths = np.diff(edges)
    new = (first_use & (blocks >= first_new)).repeat(lengths, axis=1) & panel.present
    return _rows(panel, columns | {"block": blocks.repeat(lengths, axis=1)}, new)


def _rows(panel: Panel, columns: Columns, wanted: Flags) -> Columns:
    """The wanted cells of (series, dates), as rows with their dates."""
    dated = columns | {"date": panel.ends.astype("datetime64[s]")}
    return {name: np.broadcast_to(values, wanted.shape)[wanted] for name, values in dated.items()}


def _joined(parts: list[Columns]) -> Columns:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
