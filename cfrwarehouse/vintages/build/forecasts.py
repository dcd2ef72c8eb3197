"""The rows of `forecasts`: the deaths to expect in a source's total and in each of its strata."""

from cfrwarehouse.domain.counts import SourceCounts
from cfrwarehouse.estimators.delay.monthly import Delay
from cfrwarehouse.estimators.forecast.model import WEEKS, forecast_deaths
from cfrwarehouse.estimators.smooth.late_reports import LateReports
from cfrwarehouse.vintages.storage.panel import Row


def forecast_rows(
    source: SourceCounts, delay: Delay, lag: int, late: LateReports, weeks: int = WEEKS, level: float = 0.95
) -> list[Row]:
    """Without `vintage` and `source`. Every stratum is corrected for late reports by what the total has shown."""
    forecast = forecast_deaths(source.stacked, delay, lag, late, weeks, level)
    return [
        {"dimension": dimension, "stratum": stratum, **row}
        for index, (dimension, stratum) in enumerate(source.strata)
        for row in forecast.rows(index)
    ]
