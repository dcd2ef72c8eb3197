"""The latest figure for the total and for each stratum, and whether it has moved."""

from typing import NamedTuple

from cfrwarehouse.bulletin.data.results import SMOOTH, Estimate, Floats, PeriodEstimate, Results, RiskFlag
from cfrwarehouse.domain.dimensions import TOTAL


class Indicator(NamedTuple):
    method: str
    dimension: str
    stratum: str
    period: PeriodEstimate
    provisional: bool
    flag: RiskFlag | None  # None where no test could be made or stated
    before: Estimate | None  # over the flag's earlier span, unless the period reaches back into it
    total: Estimate  # for all cases, over the same period
    history: Floats  # each week's risk, from the period that holds it

    @property
    def moved(self) -> str | None:
        return self.flag.moved if self.flag else None


def headline_method(results: Results) -> str:
    """The smooth method, unless the source has had too few deaths to fit a curve."""
    smooth = results.long(SMOOTH)
    return SMOOTH if smooth and (smooth.grid.cfr > 0).any() else "backward"


def moves(results: Results) -> list[RiskFlag]:
    """The smooth method's flags, less any that a backlog could explain: a rise in its wake, or a fall from it."""

    def explained(flag: RiskFlag) -> bool:
        since = flag.start if flag.moved == "rose" else flag.reference_start
        return any(
            backlog.source == results.source.name
            and backlog.end >= since
            and (backlog.dimension, backlog.stratum) in ((TOTAL, TOTAL), (flag.dimension, flag.stratum))
            for backlog in results.backlogs
        )

    return [flag._replace(moved=None) if explained(flag) else flag for flag in results.flags]


def indicators(results: Results) -> list[Indicator]:
    """The headline, and then every stratum. There are none until a week is complete."""
    method, found = headline_method(results), []
    all_cases = results.grid(method) or results.total
    flags = {(flag.dimension, flag.stratum): flag for flag in moves(results)}
    for dimension in (TOTAL, *results.dimensions):
        long, weeks = results.long(method, dimension), results.grid(method, dimension=dimension)
        if not long or not weeks:
            continue
        for stratum, history in zip(long.grid.strata, long.grid.cfr, strict=True):
            periods, flag = long.of(stratum), flags.get((dimension, stratum))
            with_figure = [period for period in periods if period.estimate.shown and dimension == TOTAL]
            period = (with_figure or periods)[-1]
            provisional = period.status == "provisional" or period.end >= results.provisional_from()
            before = None
            if flag and period.start > flag.reference_end:
                before = weeks.over(flag.reference_start, flag.reference_end, stratum)
            total = all_cases.over(period.start, period.end)
            found.append(
                Indicator(method, dimension, stratum, period, provisional, flag, before, total, history)
            )
    return found
