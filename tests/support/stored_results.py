"""Results built in memory, for tests that need thousands of tables."""

from datetime import date, timedelta

import numpy as np

from cfrwarehouse.bulletin.data.results import (
    EarlierEdition,
    EstimateGrid,
    GridKey,
    MonthlyDelay,
    Results,
    SourceSummary,
    TotalCounts,
    VintageInfo,
)
from cfrwarehouse.settings import Disclosure, VintageSettings

FIRST_SUNDAY = date(2021, 1, 10)


def grid(deaths, cases, dimension="region", method="backward", period="week"):
    """Strata down, weeks across. An overall grid is given the weeks' counts, and adds them up."""
    deaths, cases = (np.array(a, dtype=float) for a in np.broadcast_arrays(np.atleast_2d(deaths), cases))
    ends = tuple(FIRST_SUNDAY + timedelta(weeks=n) for n in range(deaths.shape[1]))
    starts = tuple(end - timedelta(6) for end in ends)
    if period == "overall":
        deaths, cases, starts = deaths.cumsum(axis=1), cases.cumsum(axis=1), starts[:1] * len(ends)
    status = np.where(deaths > cases, "deaths_exceed_cases", np.where(cases < 0.5, "no_cases", "ok"))
    cfr = np.divide(deaths, cases, out=np.full(deaths.shape, np.nan), where=status == "ok")
    strata = ("all",) if dimension == "all" else tuple(f"S{n}" for n in range(len(deaths)))
    key = GridKey("linelist", method, period, dimension)
    return EstimateGrid(
        key,
        "death" if method == "backward" else "test",
        strata,
        starts,
        ends,
        deaths,
        cases,
        cfr,
        cfr / 2,
        cfr * 1.5,
        status.astype(object),
    )


def with_total(by_region):
    return [
        grid(by_region.deaths.sum(axis=0), by_region.cases.sum(axis=0), "all", by_region.key.method),
        by_region,
    ]


def results(*grids, previous=(), source_cases=1e6, **disclosure):
    """Exact results. The first grid is the weekly total."""
    last_day = grids[0].ends[-1] + timedelta(4)
    settings = VintageSettings(disclosure=Disclosure(**disclosure))
    vintage = VintageInfo(str(last_day), last_day, "published", None, False, None, None, False, "0", settings)
    counts = TotalCounts("day", (last_day,), np.array([source_cases]), np.zeros(1))
    source = SourceSummary("linelist", grids[0].starts[0], last_day, False, None, counts, None)
    earlier = (
        EarlierEdition(vintage, source_cases, {g.key.dimension: g for g in previous}) if previous else None
    )
    return Results(
        vintage=vintage,
        sources={"linelist": source},
        grids={g.key: g for g in grids},
        periods={},
        standardised={},
        ratios=(),
        previous=earlier,
        causes={},
        delays=(MonthlyDelay("linelist", None, 100, 10.5, 10, 11, 7, False),),
        quality=(),
        inputs=(),
        track_record=(),
        flags=(),
        mix_shares=(),
        notification_delay=None,
        backlogs=(),
        expected_deaths=(),
        forecast=(),
        notes=(),
        disclosure=settings.disclosure,
        internal=True,
    )
