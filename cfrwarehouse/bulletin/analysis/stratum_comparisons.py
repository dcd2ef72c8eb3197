"""Which ages or types of care differ from the rest, tested on the published counts.

Places meet a wave at different times, so a plain comparison would mislead: see their expected deaths instead.
"""

from typing import NamedTuple

import numpy as np

from cfrwarehouse.bulletin.data.results import EstimateGrid, Results
from cfrwarehouse.domain.dimensions import AGE, TOTAL, UNKNOWN, describe
from cfrwarehouse.estimators.inference.ratios import holm, risk_ratio

RECENT_WEEKS = 4
ALPHA = 0.05


class ComparedStrata(NamedTuple):
    """A dimension's strata and the total, over the periods in which they are compared."""

    grid: EstimateGrid
    total: EstimateGrid

    @property
    def named(self) -> list[str]:
        return [name for name in self.grid.strata if name != UNKNOWN]

    @property
    def comparable(self) -> dict[str, tuple[float, float]]:
        """The deaths and cases of each named stratum that has nothing hidden."""
        totals = zip(self.grid.strata, self.grid.deaths.sum(axis=1), self.grid.cases.sum(axis=1), strict=True)
        return {name: (d, c) for name, d, c in totals if name != UNKNOWN and 0 <= d <= c and c > 0}

    @property
    def total_counts(self) -> tuple[float, float]:
        periods = [self.total.at(end) for end in self.grid.ends]
        return sum(period.deaths for period in periods), sum(period.cases for period in periods)

    def clear_ratios(self) -> dict[str, float]:
        """Each stratum that clearly differs from the rest, with its risk ratio, the lowest first."""
        all_deaths, all_cases = self.total_counts
        if not np.isfinite(all_deaths + all_cases):
            return {}
        deaths, cases = np.transpose(list(self.comparable.values()))
        tests = risk_ratio(deaths, cases, np.maximum(all_deaths - deaths, 0), all_cases - cases, binomial=0)
        found = zip(tests.ratio.tolist(), self.comparable, holm(tests.p_value), strict=True)
        return {name: ratio for ratio, name in sorted((ratio, name) for ratio, name, p in found if p < ALPHA)}

    def clear_ratio(self, stratum: str, reference: str) -> float | None:
        """One stratum's risk over another's, if they clearly differ."""
        test = risk_ratio(*self.comparable[stratum], *self.comparable[reference], binomial=0)
        return float(test.ratio) if test.p_value < ALPHA else None


def compare_strata(results: Results, dimension: str, source: str = "") -> ComparedStrata | None:
    """Over the latest weeks if enough is shown for them, else over the whole period."""
    grid, total = (results.grid(dimension=name, source=source) for name in (dimension, TOTAL))
    if not grid or not total or not describe(dimension).ranked_overall or not (grid.deaths > 0).any():
        return None
    latest = ComparedStrata(grid.latest(RECENT_WEEKS), total)
    # Risk climbs with age, so without the oldest band a younger one would seem to stand out.
    if len(latest.comparable) > 1 and (dimension != AGE or latest.named[-1] in latest.comparable):
        return latest
    overall, whole = (
        results.grid(period="overall", dimension=name, source=source) for name in (dimension, TOTAL)
    )
    compared = ComparedStrata(overall.latest(), whole) if overall and whole else None
    return compared if compared and len(compared.comparable) >= max(len(grid.strata) // 2, 2) else None
