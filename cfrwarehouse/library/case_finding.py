"""`ascertainment`: the share of infections that testing finds, given the true risk of death."""

import warnings
from datetime import date
from numbers import Real

import numpy as np
import pandas as pd

from cfrwarehouse.errors import InputError
from cfrwarehouse.estimators.delay.monthly import Delay
from cfrwarehouse.library.api import estimate


def ascertainment(
    data: pd.DataFrame,
    delay: Delay | None = None,
    *,
    baseline: float,
    as_of: date | str | None = None,
    reporting_lag_days: int = 4,
    level: float = 0.95,
) -> pd.DataFrame:
    """The share of infections that became cases: min(baseline / CFR, 1), with the overall backward CFR.

    It assumes that every death is counted. If the true risk is 15% and the data show 30%, half were found.

    Args:
        data, delay, as_of, reporting_lag_days, level: As for `estimate`.
        baseline: The risk of death among everyone infected, as a proportion, in this same population.

    Returns:
        One row: ascertainment, lower and upper. The interval takes the baseline as exact. All are NaN, with a
        warning, where the data give no CFR.
    """
    if isinstance(baseline, bool) or not isinstance(baseline, Real) or not 0 < float(baseline) <= 1:
        raise InputError(
            f"baseline is {baseline!r}. Give the true risk of death in this population as a proportion above 0, "
            "such as 0.15 for 15%."
        )
    risks = estimate(
        data, delay, "backward", "overall", as_of=as_of, reporting_lag_days=reporting_lag_days, level=level
    )
    complete = risks[risks["status"] != "incomplete"]
    latest = (risks if complete.empty else complete).iloc[-1]
    if latest["status"] != "ok":
        warnings.warn(
            f"There is no ascertainment, since the CFR's status is {latest['status']}.", stacklevel=2
        )
    shares = float(baseline) / np.maximum(latest[["cfr", "upper", "lower"]].to_numpy(float), float(baseline))
    return pd.DataFrame([shares], columns=["ascertainment", "lower", "upper"])
