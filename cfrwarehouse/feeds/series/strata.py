"""Making sure that a series' strata count nobody twice."""

import re

import numpy as np
from duckdb import DuckDBPyConnection

from cfrwarehouse.domain.counts import Flags, Floats
from cfrwarehouse.domain.dimensions import AGE
from cfrwarehouse.domain.notes import Code, Note
from cfrwarehouse.errors import InputError
from cfrwarehouse.feeds.parse.cells import is_total, plural, quoted
from cfrwarehouse.feeds.parse.header import Header
from cfrwarehouse.feeds.parse.labels import enclosing_regions
from cfrwarehouse.feeds.parse.numbers import OLDEST, read_age
from cfrwarehouse.feeds.schema import plain
from cfrwarehouse.feeds.series.grid import SeriesGrid, add_up, previous
from cfrwarehouse.feeds.series.subtotals import find_subtotals, find_total
from cfrwarehouse.feeds.validate.rejected_rows import LoadReport, Skipped

_LEVEL = "(area|geo|geography|region)(type|level)|aggregationlevel"


def drop_totals(grid: SeriesGrid, header: Header, cumulative: bool, report: LoadReport) -> None:
    """Drop the strata that total all the others, and then those that total some."""
    for dimension in grid.labels:
        labels = list(dict.fromkeys(grid.labels[dimension]))
        totals = _named_totals(dimension, {label for label in labels if label})
        if not totals and (found := find_total(_by_label(grid, dimension))) is not None:
            totals = {labels[found]}
        if totals == set(labels):
            continue
        published = _sums(grid, _rows_of(grid, dimension, totals)) if len(totals) == 1 else {}
        _drop(grid, dimension, totals, header, report)
        if published and not _differences(grid, published):
            continue  # The parts add up to the total, so none holds another.
        _drop(grid, dimension, _subtotals(grid, dimension, cumulative, report), header, report)
        if differences := _differences(grid, published):
            report.warnings.append(
                f"the other rows do not add up to {_listed(totals)} ({differences}). Theirs is the total used."
            )


def _drop(
    grid: SeriesGrid, dimension: str, totals: set[str | None], header: Header, report: LoadReport
) -> None:
    if not totals:
        return
    is_total_row, names = _rows_of(grid, dimension, totals), _listed(totals)
    if _has_counts_of_its_own(grid, dimension, is_total_row):
        column = quoted(header.names[(header.fields | header.extras)[dimension]])
        raise InputError(
            f"some counts are given only for {names} in {column}, and others for its parts, so the rows "
            f"cannot be added up. Choose one breakdown, such as --where {column}={names.split(', ')[0]}."
        )
    rows = int(grid.rows[is_total_row].sum())
    grid.keep(~is_total_row)
    report.skipped.append(Skipped(f"a total of other rows, by {dimension.replace('_', ' ')}", rows))
    report.notes.append(f"Skipped {plural(rows, 'row')} for {names}, as a total of other rows.")


def _subtotals(grid: SeriesGrid, dimension: str, cumulative: bool, report: LoadReport) -> set[str | None]:
    """The labels that are exactly the sum of some others. One that is only close is kept, with a warning."""
    labels, counts = list(dict.fromkeys(grid.labels[dimension])), _by_label(grid, dimension)
    if cumulative:
        counts = np.stack([values - np.nan_to_num(previous(values)) for values in counts])
    exact: set[str | None] = set()
    for stratum, parts, is_exact in find_subtotals(counts):
        name = quoted(labels[stratum] or "")
        of = _listed({labels[part] for part in parts[-3:]}) + (
            f" and {parts.size - 3:,} more" if parts.size > 3 else ""
        )
        if is_exact:
            exact.add(labels[stratum])
            report.warnings.append(
                f"{name} is on every date the sum of {of}, so was left out as their total."
            )
        else:
            text = f"{name} is close to the sum of {of}. If it is their total, they count twice: remove its rows."
            report.findings.append(Note(Code.TOTALS_AMONG_ROWS, text))
    return exact


def _by_label(grid: SeriesGrid, dimension: str) -> Floats:
    """An array of (counts, labels, dates), summed over the other dimensions, with NaN where all are blank."""
    labels = grid.labels[dimension]
    sums = np.stack([add_up(np.nan_to_num(values), labels) for values in grid.counts.values()])
    return np.where([add_up(np.isfinite(values), labels) for values in grid.counts.values()], sums, np.nan)


def _rows_of(grid: SeriesGrid, dimension: str, labels: set[str | None]) -> Flags:
    return np.array([label in labels for label in grid.labels[dimension]])


def _listed(labels: set[str | None]) -> str:
    return ", ".join(sorted(quoted(label or "") for label in labels))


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
    if any(re.fullmatch("f|females?|women", plain(label)) for label in labels):
        totals |= {
            label for label in labels if re.fullmatch("both(sexes)?|allsexes|persons|people", plain(label))
        }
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


def _sums(grid: SeriesGrid, strata: Flags) -> dict[str, float]:
    return {name: np.nansum(v[strata]) for name, v in grid.counts.items() if np.isfinite(v[strata]).any()}


def _differences(grid: SeriesGrid, published: dict[str, float]) -> str:
    sums = {name: np.nansum(grid.counts[name]) for name in published}
    return "; ".join(
        f"{sums[name]:,.0f} {name} against {total:,.0f}"
        for name, total in published.items()
        if abs(total - sums[name]) >= 0.5
    )
