"""A series' rows as arrays of strata by dates."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from duckdb import DuckDBPyConnection

from cfrwarehouse.domain.counts import Dates, Flags, Floats, Ints
from cfrwarehouse.domain.dates import parse
from cfrwarehouse.domain.dimensions import DEFAULT_DIMENSIONS
from cfrwarehouse.errors import InputError
from cfrwarehouse.feeds import limits
from cfrwarehouse.feeds.parse.cells import quoted
from cfrwarehouse.feeds.parse.header import Header
from cfrwarehouse.feeds.schema import COUNTS


@dataclass
class SeriesGrid:
    dates: Dates
    labels: dict[str, list[str | None]]  # for each dimension, each stratum's label
    rows: Ints  # how many of the file's rows gave each stratum and date
    counts: dict[str, Floats]  # cases, deaths or both, with NaN for a blank

    def keep(self, strata: Flags) -> None:
        """Drop the other strata, and any date that only they had."""
        cells = np.ix_(strata, dated := self.rows[strata].any(axis=0))
        self.dates, self.rows = self.dates[dated], self.rows[cells]
        self.counts = {name: values[cells] for name, values in self.counts.items()}
        self.labels = {name: [own[n] for n in np.flatnonzero(strata)] for name, own in self.labels.items()}

    def add_missing_dates(self, step: int) -> None:
        """Add a blank column for each day (or each week, if `step` is 7) that the file lacks."""
        dates = np.arange(self.dates[0], self.dates[-1] + 1, step)
        given, nearest = np.isin(dates, self.dates), np.searchsorted(self.dates, dates)
        self.dates, self.rows = dates, self.rows[:, nearest] * given
        self.counts = {name: np.where(given, old[:, nearest], np.nan) for name, old in self.counts.items()}

    def drop_first_date(self) -> None:
        self.dates, self.rows = self.dates[1:], self.rows[:, 1:]
        self.counts = {name: values[:, 1:] for name, values in self.counts.items()}

    def sum_over(self, dimensions: list[str]) -> None:
        """Add up the strata that differ only in these dimensions. A sum is blank if any of its parts is."""
        kept = {name: own for name, own in self.labels.items() if name not in dimensions}
        keys = [tuple(own[n] for own in kept.values()) for n in range(len(self.rows))]
        self.labels = {name: [key[n] for key in dict.fromkeys(keys)] for n, name in enumerate(kept)}
        self.rows = add_up(self.rows, keys).astype(np.int64)
        self.counts = {name: add_up(values, keys) for name, values in self.counts.items()}


def add_up(values: np.ndarray, keys: Sequence[object]) -> Floats:
    """Sum the rows that share a key, in the order in which the keys first appear."""
    places = {key: place for place, key in enumerate(dict.fromkeys(keys))}
    sums = np.zeros((len(places), *values.shape[1:]))
    for key, row in zip(keys, values, strict=True):
        sums[places[key]] += row
    return sums


def previous(values: Floats) -> Floats:
    """For each date, the stratum's last earlier value that is not blank; NaN if there is none."""
    padded = np.pad(values[:, :-1], ((0, 0), (1, 0)), constant_values=np.nan)
    latest = np.maximum.accumulate(np.isfinite(padded) * np.arange(padded.shape[1]), axis=1)
    return np.take_along_axis(padded, latest, axis=1)


def dimension_columns(header: Header) -> dict[str, str]:
    """SQL for each dimension's label, in a row of the file."""
    own = {name: f"extras[{place}]" for place, name in enumerate(header.extras, 1)}
    return {name: name for name in DEFAULT_DIMENSIONS if name in header.fields} | own


def read_grid(db: DuckDBPyConnection, table: str, header: Header, measure: int | None) -> SeriesGrid:
    """`table` holds the file's usable rows, typed, and its unused columns as text.

    If a column names each row's `measure`, a date and stratum may have one row for each.
    """
    dimensions = dimension_columns(header)
    stratum = f"[{', '.join(dimensions.values())}]::varchar[]"
    strata = [own for (own,) in db.execute(f"select distinct {stratum} from {table} order by 1").fetchall()]
    if len(strata) > limits.STRATA:
        raise InputError(
            f"it has {len(strata):,} strata, and the most is {limits.STRATA:,}. Select some with --where."
        )
    found = db.execute(
        f"select dense_rank() over (order by {stratum}) - 1 as stratum, date, cases, deaths from {table}"
    ).fetchnumpy()
    dates, day = np.unique(np.asarray(found["date"], "datetime64[D]"), return_inverse=True)
    if len(strata) * int((dates[-1] - dates[0]).astype(int)) > limits.SERIES_CELLS:
        raise InputError(
            f"its strata times its days are over {limits.SERIES_CELLS:,}, which is the most. Select some with --where."
        )
    cells, rows = (np.asarray(found["stratum"]), day), np.zeros((len(strata), dates.size), np.int64)
    np.add.at(rows, cells, 1)
    key = f"date, {stratum}" + ("" if measure is None else f", lower(trim(c{measure}))")
    if rows.max() > 1 and db.execute(f"select 1 from {table} group by {key} having count(*) > 1").fetchall():
        raise _repeated_rows(db, table, key, header)
    counts = {name: np.full(rows.shape, np.nan) for name in COUNTS if name in header.fields}
    for name, values in counts.items():
        np.fmax.at(values, cells, np.ma.filled(np.ma.asarray(found[name]), np.nan))
    labels = {name: [own[n] for own in strata] for n, name in enumerate(dimensions)}
    return SeriesGrid(dates, labels, rows, counts)


def _repeated_rows(db: DuckDBPyConnection, table: str, key: str, header: Header) -> InputError:
    """The refusal of two rows with one key, naming the column that most likely tells them apart."""
    [(day, rows, keys)] = db.execute(f"""
        select min(date) filter (copies > 1), sum(copies), count(*)
        from (select date, count(*) as copies from {table} group by {key})
    """).fetchall()
    ranks = {}
    for place in header.unused():
        [(told_apart, values, has_digits)] = db.execute(f"""
            select count(distinct ({key}, c{place})), count(distinct c{place}),
                bool_or(regexp_matches(c{place}, '[0-9]'))
            from {table}
        """).fetchall()
        if told_apart > keys and header.names[place]:  # A few words are likelier strata than many numbers.
            ranks[place] = (values > rows / 2, bool(has_digits), -told_apart, values)
    if not ranks:
        return InputError(
            f"it has more than one row for {day}, and no column tells them apart. Remove the repeats or add "
            "them up; or if each row is a person, load it as a linelist."
        )
    place = min(ranks, key=lambda place: ranks[place])
    name = quoted(header.names[place])
    [(example,)] = db.execute(f"select max(c{place}) from {table}").fetchall()
    if "snapshot" not in header.fields and not example.isdigit() and parse(example[:10]):
        return InputError(
            f"it has more than one row for {day}, which {name} tells apart. If that is the date on which each row "
            f"was published, give --column snapshot={name}; or choose one with --where {name}=VALUE."
        )
    as_region = "" if "region" in header.fields else f" If it names places, give --column region={name}."
    return InputError(
        f"it has more than one row for {day}, which {name} tells apart. Choose one with --where {name}=VALUE, "
        f"add them up with sum_over = [{name}] under [feeds.series], or keep them apart by adding it to "
        f"dimensions (in `estimate`, --by {name}).{as_region}"
    )
