"""Making sure that a series' strata count nobody twice."""

import re
from collections.abc import Sequence

import numpy as np
from duckdb import DuckDBPyConnection

from cfrwarehouse.domain.counts import Flags, Floats
from cfrwarehouse.domain.dimensions import AGE
from cfrwarehouse.errors import InputError
from cfrwarehouse.feeds.parse.cells import is_total, plural, quoted
from cfrwarehouse.feeds.parse.header import Header
from cfrwarehouse.feeds.parse.labels import enclosing_regions
from cfrwarehouse.feeds.parse.numbers import OLDEST, read_age
from cfrwarehouse.feeds.schema import plain
from cfrwarehouse.feeds.series.grid import SeriesGrid
from cfrwarehouse.feeds.validate.rejected_rows import LoadReport, Skipped

_LEVEL = "(area|geo|geography|region)(type|level)|aggregationlevel"


def drop_totals(grid: SeriesGrid, header: Header, report: LoadReport) -> None:
    """Drop the strata that total others."""
    for dimension in grid.labels:
        labels = set(grid.labels[dimension])
        totals = _named_totals(dimension, {label for label in labels if label}) or _sums(grid, dimension)
        if not totals or totals == labels:
            continue
        is_total_row = np.array([label in totals for label in grid.labels[dimension]])
        names = ", ".join(sorted(quoted(total or "") for total in totals))
        if _has_counts_of_its_own(grid, dimension, is_total_row):
            column = quoted(header.names[(header.fields | header.extras)[dimension]])
            raise InputError(
                f"some counts are given only for {names} in {column}, and others for its parts, so the rows "
                f"cannot be added up. Choose one breakdown, such as --where {column}={names.split(', ')[0]}."
            )
        if len(totals) == 1 and (differences := _differences(grid, is_total_row)):
            report.warnings.append(
                f"the other rows do not add up to {names} ({differences}). Theirs is the total used."
            )
        rows = int(grid.rows[is_total_row].sum())
        grid.keep(~is_total_row)
        report.skipped.append(Skipped(f"a total of other rows, by {dimension.replace('_', ' ')}", rows))
        report.notes.append(f"Skipped {plural(rows, 'row')} for {names}, as a total of other rows.")


def check_one_level(db: DuckDBPyConnection, table: str, header: Header, kept: str) -> None:
    """Refuse areas of several levels, such as regions and their councils, among the rows that are `kept`."""
    for place in header.unused():
        name = quoted(header.names[place])
        if place not in header.where and re.fullmatch(_LEVEL, plain(name)):
            levels = db.execute(f"select distinct lower(trim(c{place})) from {table} where {kept}").fetchall()
            if len(levels) > 1:
                raise InputError(
                    f"{name} gives {len(levels):,} kinds of area, so some people may count twice. "
                    f"Choose one with --where {name}=VALUE; or if they do not overlap, give that for each."
                )


def _named_totals(dimension: str, labels: set[str]) -> set[str | None]:
    totals = {label for label in labels if is_total(label)}
    return {*totals, *(_wide_bands(labels) if dimension == AGE else enclosing_regions(labels - totals))}


def _wide_bands(labels: set[str]) -> set[str]:
    """The age bands that narrower ones fill, such as 60+ beside 60-64 to 90+."""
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


def _sums(grid: SeriesGrid, dimension: str) -> set[str | None]:
    """Any label whose counts are the sum of all the others', whatever it is called.

    A published total may be a little more, since it includes people whose stratum is unknown, but never less.
    """
    labels = grid.labels[dimension]
    counts = np.stack([add_up(np.nan_to_num(values), labels) for values in grid.counts.values()])
    given = np.stack([add_up(np.isfinite(values), labels) > 0 for values in grid.counts.values()])
    excess = np.where(given, 2 * counts - counts.sum(axis=1, keepdims=True), 0)
    # A date is evidence only if the total and at least two parts have a count on it.
    evidence = (add_up(grid.rows, labels) > 0) @ ((counts.sum(axis=0) > 0).sum(axis=0) > 2).astype(int)
    allowed = np.where(evidence >= 10, 0.05 * counts.sum(axis=(0, 2)), 0)
    is_sum = (evidence >= 3) & (excess.min(axis=(0, 2)) >= 0) & (excess.sum(axis=(0, 2)) <= allowed)
    return {label for label, found in zip(dict.fromkeys(labels), is_sum, strict=True) if found}


def add_up(values: np.ndarray, keys: Sequence[object]) -> Floats:
    """Sum the rows that share a key, in the order in which the keys first appear."""
    places = {key: place for place, key in enumerate(dict.fromkeys(keys))}
    sums = np.zeros((len(places), *values.shape[1:]))
    for key, row in zip(keys, values, strict=True):
        sums[places[key]] += row
    return sums


def _has_counts_of_its_own(grid: SeriesGrid, dimension: str, is_total_row: Flags) -> bool:
    """Whether some count, or some stratum of another dimension, is given only for the total."""
    own = grid.labels[dimension]
    # Nested dimensions, such as councils within regions, are one breakdown.
    crossed = [
        other
        for other in grid.labels.values()
        if len(set(zip(own, other, strict=True))) > max(len(set(own)), len(set(other)))
    ]
    groups = [tuple(other[n] for other in crossed) for n in range(len(own))]
    given = np.column_stack([np.isfinite(values).any(axis=1) for values in grid.counts.values()])
    for_total, for_parts = (add_up(given & rows[:, None], groups) for rows in (is_total_row, ~is_total_row))
    return bool(for_total[for_parts == 0].any())


def _differences(grid: SeriesGrid, is_total_row: Flags) -> str:
    sums = {name: (np.nansum(v[~is_total_row]), v[is_total_row]) for name, v in grid.counts.items()}
    return "; ".join(
        f"{parts:,.0f} {name} against {np.nansum(total):,.0f}"
        for name, (parts, total) in sums.items()
        if np.isfinite(total).any() and abs(np.nansum(total) - parts) >= 0.5
    )
