"""Estimates as a DataFrame."""

from functools import cache

import numpy as np
import pandas as pd

from cfrwarehouse.estimators.estimates import STATUSES, Estimates

_NUMBERS = ("deaths", "cases", "cfr", "lower", "upper")
_COLUMNS = ("period_start", "period_end", "date_basis", *_NUMBERS, "status")
_PLACES = np.split(np.arange(len(_COLUMNS)), [2, 3, 8])  # of the dates, date_basis, the numbers and status


def as_table(estimates: Estimates, date_basis: str) -> pd.DataFrame:
    """The columns of `estimates` from period_start on: every period of the first stratum, then the next."""
    status = estimates.status.ravel()
    dates = np.empty((2, *estimates.status.shape), dtype="datetime64[us]")
    dates[0], dates[1] = estimates.periods.start_dates, estimates.periods.end_dates
    dates = dates.reshape(2, -1)
    numbers = np.array([getattr(estimates, name) for name in _NUMBERS]).reshape(len(_NUMBERS), -1)
    basis, statuses = (
        _texts(date_basis).array.take(np.zeros_like(status)),
        _texts(*STATUSES).array.take(status),
    )
    if not (hasattr(pd.api, "internals") and isinstance(basis.dtype, pd.StringDtype)):  # before pandas 3
        return pd.DataFrame(dict(zip(_COLUMNS, (*dates, basis, *numbers, statuses), strict=True)))
    # The usual constructor inspects each column, which takes longer than estimating a series.
    blocks = zip((dates, basis, numbers, statuses), _PLACES, strict=True)
    table: pd.DataFrame = pd.api.internals.create_dataframe_from_blocks(
        [(values, places.copy()) for values, places in blocks],
        pd.RangeIndex.from_range(range(status.size)),
        _texts(*_COLUMNS).view(),
    )
    return table


@cache
def _texts(*labels: str) -> pd.Index:
    """Labels in pandas' own type for text. Taking from them is far quicker than converting each row."""
    return pd.Index(labels)
