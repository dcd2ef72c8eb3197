"""Adding weeks into longer periods in such a way that subtraction cannot give a hidden week back."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cfrwarehouse.bulletin.data.results import Floats, Mask
from cfrwarehouse.bulletin.disclosure.rules import DisclosureRules
from cfrwarehouse.bulletin.disclosure.suppression import MIN_POSSIBLE_VALUES

UNBOUNDED = 1e9
MAX_PASSES = 50
MIN_BAND = 5  # hidden weeks' sums are rounded at least this coarsely


class KnownSums(NamedTuple):
    """Sums of a table's cells. Each array is (strata, weeks), and gives every cell the values of its sum."""

    ids: NDArray[np.int64]
    least: Floats
    most: Floats

    @classmethod
    def of(cls, counts: Floats, ids: NDArray[np.int64], shown: Mask, rules: DisclosureRules) -> "KnownSums":
        """The sums of `counts` by id, to a reader who sees them rounded wherever they are `shown`."""
        least, most = rules.bounds(add_up(counts, ids))
        return cls(ids, np.where(shown, least, 0), np.where(shown, most, UNBOUNDED))


def add_up(values: Floats | Mask, ids: NDArray[np.int64]) -> Floats:
    """For each cell, the sum of all the cells with its id."""
    return np.bincount(ids.ravel(), values.ravel().astype(float)).astype(float)[ids]


def period_counts(
    counts: Floats, hidden: Mask, ids: NDArray[np.int64], rules: DisclosureRules
) -> tuple[Floats, KnownSums]:
    """Each period's count to publish, and what it tells a reader about the `hidden` weeks in it.

    It is the weeks that are shown, as rounded, plus the rounded sum of the hidden ones. A rounded sum of exact
    weeks would say more: 15, from two weeks shown as 10 and a hidden one, can only be 8 + 8 + 1. The hidden
    sum is also kept back from its extremes, or 12 hidden weeks that add up to 12 would each be 1.
    """
    coarse = DisclosureRules(0, -(-MIN_BAND // rules.round_to) * rules.round_to)
    small, slack = rules.small(counts), MIN_POSSIBLE_VALUES - 1
    weeks, small_weeks, large_weeks = (
        add_up(cells, ids) for cells in (hidden, small, hidden & ~small & (counts > 0))
    )
    lowest = coarse.rounded(small_weeks.clip(1) + slack)
    highest = np.where(
        large_weeks, UNBOUNDED, coarse.rounded(small_weeks * rules.largest_small - slack).clip(lowest)
    )
    secret = np.where(weeks, coarse.rounded(add_up(counts * hidden, ids)).clip(lowest, highest), 0)
    least = secret - coarse.round_to // 2
    told = KnownSums(
        np.where(hidden, ids, ids.max() + 1),
        np.where(hidden & (secret > lowest), least, 0),
        np.where(hidden & (secret < highest), least + coarse.round_to - 1, UNBOUNDED),
    )
    return add_up(rules.rounded(counts) * ~hidden, ids) + secret, told


def revealing_periods(
    counts: Floats, hidden: Mask, known: list[KnownSums], told: KnownSums, shown: Mask, rules: DisclosureRules
) -> Mask:
    """The hidden weeks whose period must be hidden too, since with other sums it would narrow a small count.

    `known` is the other published sums, and `told` what the periods would add, where they are `shown`. The
    reader is assumed to know which hidden counts are the small ones.
    """
    small, (least, most) = rules.small(counts), rules.bounds(counts)
    least = np.where(small, 1, np.where(hidden, 0, least))
    most = np.where(small, rules.largest_small, np.where(hidden, UNBOUNDED, most))
    needed = np.minimum(_possible_values(least, most, known), MIN_POSSIBLE_VALUES)
    kept = shown & hidden
    while kept.any():
        periods = KnownSums(told.ids, np.where(kept, told.least, 0), np.where(kept, told.most, UNBOUNDED))
        exposed = small & (_possible_values(least, most, known, periods) < needed)
        if not exposed.any():
            break
        # The count's own period goes first, then others in its week, then others in its stratum.
        suspects = (exposed, exposed.any(axis=0), exposed.any(axis=1, keepdims=True), kept)
        culprits = next(cells for near in suspects if (cells := kept & near).any())
        kept &= ~np.isin(told.ids, told.ids[culprits])
    return shown & hidden & ~kept


def _possible_values(
    least: Floats, most: Floats, known: list[KnownSums], periods: KnownSums | None = None
) -> Floats:
    """How many values each cell could take: each sum, less the other cells' bounds, tightens its own in turn."""
    for _ in range(MAX_PASSES):
        before = most - least
        for sums in [*known, periods] if periods else known:
            others_least, others_most = (add_up(ends, sums.ids) - ends for ends in (least, most))
            if periods and sums is not periods and (sums.ids == sums.ids[:, :1]).all():
                # A stratum's overall figure holds whole periods, which are bounded more tightly than their weeks.
                raised = (periods.least - add_up(least, periods.ids)).clip(0)
                lowered = (add_up(most, periods.ids) - periods.most).clip(0) * (periods.most < UNBOUNDED)
                weeks = add_up(np.ones(least.shape), periods.ids)
                others_least += (add_up(raised / weeks, sums.ids) - raised).round()
                others_most -= (add_up(lowered / weeks, sums.ids) - lowered).round()
            least, most = (
                np.maximum(least, sums.least - others_most),
                np.minimum(most, sums.most - others_least),
            )
        if (most - least == before).all():
            break
    return most - least + 1
