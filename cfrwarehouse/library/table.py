"""Arrays of estimates as a table."""

import numpy as np
import pandas as pd

from cfrwarehouse.estimators.estimates import STATUSES, Estimates

# Picking from text that pandas already holds is several times faster than converting it row by row.
_STATUSES = pd.Series(STATUSES).array
_BASES = ("test", "death", "report")
_BASIS_TEXT = pd.Series(_BASES).array


def estimates_frame(estimates: Estimates, date_basis: str) -> pd.DataFrame:
    """The columns of `estimates` from period_start on: every period of the first stratum, then the next."""
    strata, periods = len(estimates.status), estimates.periods
    columns = {
        "period_start": np.tile(periods.start_dates.astype("datetime64[us]"), strata),
        "period_end": np.tile(periods.end_dates.astype("datetime64[us]"), strata),
        "date_basis": _BASIS_TEXT.take(np.full(estimates.status.size, _BASES.index(date_basis))),
        "deaths": estimates.deaths.flatten(),
        "cases": estimates.cases.flatten(),
        "cfr": estimates.cfr.flatten(),
        "lower": estimates.lower.flatten(),
        "upper": estimates.upper.flatten(),
        "status": _STATUSES.take(estimates.status.ravel()),
    }
    return pd.DataFrame(columns, copy=False)
