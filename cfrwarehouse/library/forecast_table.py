"""A forecast as a DataFrame, for the library and the `forecast` command."""

import pandas as pd

from cfrwarehouse.estimators.forecast.model import FEWEST_DAYS, NUMBERS


def forecast_table(rows: list[dict[str, object]]) -> pd.DataFrame:
    dates = dict.fromkeys(("period_start", "period_end"), "datetime64[us]")
    return pd.DataFrame(rows).astype(dates | dict.fromkeys(NUMBERS, "float64"))


def missing_forecasts(table: pd.DataFrame) -> list[str]:
    """The warning, if any stratum has no numbers."""
    missing = table.loc[table["weeks_ahead"] == 1, "deaths"].isna()
    which = f" for {missing.sum():,} of {len(missing):,} strata" if len(missing) > 1 else ""
    needs = (
        f"{FEWEST_DAYS} days of data before the reporting lag, and recent deaths that the cases can explain"
    )
    return [f"There is no forecast{which}. One needs {needs}."] if missing.any() else []
