"""Which strata and weeks are compared with which, and how much their deaths vary by chance."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cfrwarehouse.domain.counts import DailyCounts, Floats
from cfrwarehouse.domain.dimensions import AGE, UNKNOWN, describe
from cfrwarehouse.domain.periods import Periods
from cfrwarehouse.estimators.delay.monthly import Delay, daily_pmf
from cfrwarehouse.estimators.estimates import period_totals
from cfrwarehouse.estimators.inference.ratios import Ratios, risk_ratio
from cfrwarehouse.estimators.methods import RatioMethod

_FEW_STRATA = 5
_REFERENCE_DEATHS = 10


@dataclass(frozen=True, eq=False)
class Comparisons:
    row: list[int]  # of the stratum in the counts
    reference: list[str]  # another stratum of its dimension, "rest" or "previous"
    ratios: Ratios  # (comparisons, periods)


def compare(
    method: RatioMethod,
    counts: DailyCounts,
    delay: Delay,
    lag: int,
    periods: Periods,
    groups: Mapping[str, Sequence[str]],
) -> Comparisons:
    """Every comparison for one method. `groups` names the rows of counts, dimension by dimension."""
    deaths, cases = period_totals(method.terms(counts, delay, lag), periods)
    totals = np.stack([deaths, cases, overlap(method, counts, delay, periods)], axis=1)
    pairs = list(_between_strata(totals, counts.deaths.sum(axis=1), groups))
    rows, references = [row for row, _, _ in pairs], [reference for _, reference, _ in pairs]
    compared, against = totals[rows], np.reshape([other for _, _, other in pairs], totals[rows].shape)
    binomial = _pooled_share(compared, against)
    if periods.name == "week":
        previous = np.concatenate([np.full((len(totals), 3, 1), np.nan), totals], axis=-1)[..., :-1]
        # Neighbouring weeks' deaths come from the same people. That adds back nearly all the variance
        # that their being binomial takes away, so the backward method compares weeks as Poisson counts.
        between_weeks = np.full(deaths.shape, float(method.date_basis == "test"))
        compared, against = np.concatenate([compared, totals]), np.concatenate([against, previous])
        binomial = np.concatenate([binomial, between_weeks])
        rows += range(len(totals))
        references += ["previous"] * len(totals)
    ratios = risk_ratio(compared[:, 0], compared[:, 1], against[:, 0], against[:, 1], binomial=binomial)
    return Comparisons(rows, references, ratios)


def overlap(method: RatioMethod, counts: DailyCounts, delay: Delay, periods: Periods) -> Floats:
    """The sum, over cases, of the squared chance G that a death of against would count in the period.

    Deaths then have variance p cases - p^2 overlap. In a cohort G is 1, so they are binomial. Under the
    backward method they are nearly Poisson in a week, where G is small, and nearly binomial overall.
    """
    if method.date_basis == "test":
        return periods.total(counts.cases)
    pmf = daily_pmf(delay, counts.first_day, counts.days)
    before = np.vstack([np.zeros(counts.days), pmf.cumsum(axis=0)])  # the chance of a delay under k days
    result = np.zeros((*counts.cases.shape[:-1], periods.end.size))
    for index, (start, end) in enumerate(zip(periods.start.tolist(), periods.end.tolist(), strict=True)):
        first, stop = max(start - len(pmf), 0), min(end + 1, counts.days)
        day = np.arange(first, stop)
        chance = before[np.minimum(end + 1 - day, len(pmf)), day] - before[np.maximum(start - day, 0), day]
        result[..., index] = (counts.cases[..., first:stop] * chance**2).sum(axis=-1)
    return result


def binomial_share(overlaps: Floats, cases: Floats) -> Floats:
    """Where deaths lie between Poisson (0) and binomial (1)."""
    share: Floats = np.divide(overlaps, cases, out=np.ones(cases.shape), where=cases > 0)
    return share.clip(1e-6, 1)


def _pooled_share(compared: Floats, against: Floats) -> Floats:
    """One share for both sides that gives their ratio the right variance: the smaller side counts for more."""
    n1, n2 = compared[:, 1], against[:, 1]
    weighted = binomial_share(compared[:, 2], n1) * n2 + binomial_share(against[:, 2], n2) * n1
    return binomial_share(weighted, n1 + n2)


def _between_strata(
    totals: Floats, all_deaths: Floats, groups: Mapping[str, Sequence[str]]
) -> Iterator[tuple[int, str, Floats]]:
    """Each stratum's row, the name of a reference, and that reference's totals."""
    first = 0
    for dimension, strata in groups.items():
        rows = {stratum: first + index for index, stratum in enumerate(strata)}
        whole = totals[first : first + len(strata)].sum(axis=0)
        first += len(strata)
        if len(strata) > 1:
            yield from ((row, "rest", whole - totals[row]) for row in rows.values())
        # A stratum named like one of the other references could not be told from it.
        named = {name: row for name, row in rows.items() if name not in (UNKNOWN, "rest", "previous")}
        reference = _reference(dimension, {name: all_deaths[row] for name, row in named.items()})
        if reference is not None:
            yield from (
                (row, reference, totals[rows[reference]]) for name, row in named.items() if name != reference
            )


def _reference(dimension: str, deaths: Mapping[str, float]) -> str | None:
    """The dimension's usual reference, or else its first stratum (such as the youngest) with enough deaths."""
    if (usual := describe(dimension).reference) in deaths:
        return usual
    if not deaths or (dimension != AGE and len(deaths) > _FEW_STRATA):
        return None
    enough = min(_REFERENCE_DEATHS, max(deaths.values()))
    candidates = [name for name, count in deaths.items() if count >= enough]
    return min(candidates, key=lambda name: (name in describe(dimension).last_strata, _reference_order(name)))


def _reference_order(stratum: str) -> tuple[float, str, str]:
    """By leading number, then name. Stored ratios rest on this, so it does not follow the order of display."""
    number = re.match(r"[0-9]{1,18}", stratum)
    return int(number[0]) if number else np.inf, stratum.casefold(), stratum
