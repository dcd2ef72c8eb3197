"""data.csv and indicators.csv, for machines."""

import csv
import io
from collections.abc import Iterator
from datetime import date
from functools import lru_cache

import numpy as np

from cfrwarehouse.bulletin.data.results import HIDDEN, EstimateGrid, Floats, Results
from cfrwarehouse.bulletin.sections.edition import Edition
from cfrwarehouse.domain.spreadsheets import escape_formula
from cfrwarehouse.estimators.methods import METHODS

COLUMNS = (
    "vintage", "source", "method", "period", "dimension", "stratum", "period_start", "period_end",
    "date_basis", "deaths", "cases", "cfr", "lower", "upper", "status",
)  # fmt: skip


def data_csv(results: Results) -> bytes:
    """Every estimate that the edition holds, with the columns of `estimates`."""
    lines = [_fields(*COLUMNS)]
    for grid in results.grids.values():
        lines += _lines(results, grid)
    return "\n".join([*lines, ""]).encode()


def indicators_csv(edition: Edition) -> bytes:
    """The headline and then each stratum, as the page shows them. A period of 4 weeks is called 4_weeks."""
    results, lines = edition.results, [_fields(*COLUMNS)]
    for row in edition.indicators:
        start, end, estimate, status = row.period
        period = "week" if row.period.weeks == 1 else f"{row.period.weeks}_weeks"
        key = results.vintage.name, results.source.name, row.method, period, row.dimension, row.stratum
        [numbers] = _numbers(np.array([estimate]))
        lines.append(
            ",".join([_fields(*key), str(start), str(end), METHODS[row.method].date_basis, *numbers, status])
        )
    return "\n".join([*lines, ""]).encode()


def _lines(results: Results, grid: EstimateGrid) -> Iterator[str]:
    periods = _periods(grid.starts, grid.ends, grid.date_basis)
    columns = [*map(_numbers, grid.numbers), grid.status.tolist()]
    for stratum, *values in zip(grid.strata, *columns, strict=True):
        series = [_fields(results.vintage.name, *grid.key, stratum)] * len(periods)
        yield from map(",".join, zip(series, periods, *values, strict=True))


@lru_cache(maxsize=16)  # Most grids have the same periods as another.
def _periods(starts: tuple[date, ...], ends: tuple[date, ...], date_basis: str) -> list[str]:
    return [
        f"{start.isoformat()},{end.isoformat()},{date_basis}" for start, end in zip(starts, ends, strict=True)
    ]


def _numbers(values: Floats) -> list[list[str]]:
    distinct, places = np.unique(values, return_inverse=True)
    text = np.array(("%.9g " * distinct.size % tuple(distinct.tolist())).split(), dtype=object)
    text[~np.isfinite(distinct)], text[distinct == HIDDEN] = "[x]", "[c]"
    rows: list[list[str]] = text[places.reshape(values.shape)].tolist()
    return rows


def _fields(*texts: str) -> str:
    line = io.StringIO()
    csv.writer(line).writerow(map(escape_formula, texts))
    return line.getvalue().removesuffix("\r\n")
