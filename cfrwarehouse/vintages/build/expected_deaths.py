"""The rows of `expected_deaths`: which of a source's strata had more or fewer deaths than expected."""

from datetime import timedelta

import numpy as np

from cfrwarehouse.domain.counts import SourceCounts
from cfrwarehouse.domain.dimensions import AGE, TOTAL, UNKNOWN
from cfrwarehouse.estimators.delay.monthly import Delay
from cfrwarehouse.estimators.inference.expected_deaths import funnel, observed_and_expected
from cfrwarehouse.vintages.build.estimates import batches, stored_periods
from cfrwarehouse.vintages.storage.panel import Row


def expected_death_rows(source: SourceCounts, delay: Delay, lag: int) -> list[Row]:
    """Without `vintage` and `source`. All the source's strata are tested as one family."""
    lags = _days_left_out(source, lag)
    named = {
        dimension: np.array([stratum != UNKNOWN for stratum in counts.strata])
        for dimension, counts in source.counts.items()
        if dimension not in (TOTAL, AGE) and dimension in lags
    }
    compared = {dimension: tested for dimension, tested in named.items() if tested.sum() > 1}
    tests = sum(int(tested.sum()) for tested in compared.values())
    rows = []
    for dimension, tested in compared.items():
        counts = source.by_age.get(dimension, source.counts[dimension])
        period = {
            "period_start": source.first_day,
            "period_end": source.last_day - timedelta(lags[dimension]),
        }
        observed, expected = observed_and_expected(counts, delay, lags[dimension])
        found = funnel(observed, expected, tested, tests)
        numbers = {"observed": observed, "expected": expected, **vars(found)}
        for row, (stratum, flag) in enumerate(zip(counts.strata, found.flags, strict=True)):
            values = {
                name: None if np.isnan(each[row]) else float(each[row]) for name, each in numbers.items()
            }
            rows.append({"dimension": dimension, "stratum": stratum, **period, **values, "flag": flag})
    return rows


def _days_left_out(source: SourceCounts, lag: int) -> dict[str, int]:
    """Each dimension stops with its latest stored overall estimate, so that the bulletin gives one count of deaths."""
    lags: dict[str, int] = {}
    for batch in batches(source):
        overall = next(periods for periods in stored_periods(batch) if periods.name == "overall")
        if (ends := overall.end[~overall.incomplete(lag)]).size:
            lags |= dict.fromkeys(batch.counts, source.days - 1 - int(ends[-1]))
    return lags
