"""The large tables of a vintage, held as arrays of (series, dates)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cfrwarehouse.domain.counts import Dates, Flags
from cfrwarehouse.estimators.estimates import STATUSES

Row = dict[str, Any]  # of a small table, by column
Columns = dict[str, NDArray[Any]]  # a large table, as arrays of one length


class SeriesKey(NamedTuple):
    """What the rows of one time series have in common. `kind` names the table that shows them."""

    kind: str
    source: str
    method: str | None
    period: str | None
    dimension: str
    stratum: str
    date_basis: str | None = None
    reference: str | None = None


@dataclass(frozen=True, eq=False)
class Panel:
    """Series of one kind that share their dates."""

    series: Sequence[SeriesKey]
    starts: Dates
    ends: Dates
    columns: dict[str, NDArray[Any]]  # NaN is NULL, and a status is an index into STATUSES

    @property
    def kind(self) -> str:
        return self.series[0].kind

    @cached_property
    def present(self) -> Flags:
        """Which cells are rows of the table: those that hold anything."""
        present: Flags = ~np.all([np.isnan(values) for values in self.columns.values()], axis=0)
        return present


def as_columns(panel: Panel) -> Columns:
    """A panel's rows, under every column that any of the large tables has."""
    series, dates = np.nonzero(panel.present)
    labels = np.array(panel.series, dtype=object).T
    columns: Columns = {name: each[series] for name, each in zip(SeriesKey._fields, labels, strict=True)}
    columns["period_start"] = panel.starts[dates].astype("datetime64[s]")
    columns["period_end"] = columns["date"] = panel.ends[dates].astype("datetime64[s]")
    for name, values in panel.columns.items():
        cells = values[series, dates]
        columns[name] = np.array(STATUSES, dtype=object)[cells] if name == "status" else cells
    return columns
