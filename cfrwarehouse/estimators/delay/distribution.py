"""One distribution of whole days from test to death, and the families it is made from."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import scipy

from cfrwarehouse.domain.counts import Floats
from cfrwarehouse.errors import InputError

LONGEST_DAYS = 3650
_TAIL = 0.9999  # with no window, a distribution runs to this quantile
_NEGLIGIBLE = 1e-250  # dividing by less than this could overflow


@dataclass(frozen=True, eq=False)
class Distribution:
    """pmf[k] is the chance that a death falls k days after the test."""

    pmf: Floats
    shape: float | None = None  # of the gamma before the window cuts it, if it is one
    scale: float | None = None
    n: int | None = None  # the rest describe a fit
    mean_lower: float | None = None
    mean_upper: float | None = None
    pooled: bool = False

    @cached_property
    def mean(self) -> float:
        return float((self.pmf * np.arange(self.pmf.size)).sum())

    @property
    def sd(self) -> float:
        return math.sqrt((self.pmf * (np.arange(self.pmf.size) - self.mean) ** 2).sum())

    def quantile(self, share: float) -> int:
        """The first day by which this share of the deaths have happened."""
        return int(np.searchsorted(self.pmf.cumsum(), share - 1e-12))


class NotificationFit(NamedTuple):
    """What the line list's deaths and the notified ones show of the delay from death to notification."""

    delay: Distribution | None  # None where no other fits clearly better than the usual one
    ratio: float  # notified deaths for each death in the line list


def gamma_masses(shape: Floats | float, scale: Floats | float, last: int) -> Floats:
    """F(k+1) - F(k) for k = 0..last, along the last axis."""
    shapes, edges = np.broadcast_arrays(shape, np.arange(last + 2) / scale)
    # Beyond the mean, work with F - 1: differences of numbers near 1 would lose the tail.
    far = edges > shapes
    below = np.empty(edges.shape)
    below[~far] = scipy.special.gammainc(shapes[~far], edges[~far])
    below[far] = -scipy.special.gammaincc(shapes[far], edges[far])
    return np.diff(below) + np.diff(far)


def gamma(shape: float, scale: float, window: int | None) -> Distribution:
    last = _last_day(window, float(scipy.special.gammaincinv(shape, _TAIL)) * scale)
    return Distribution(scaled(gamma_masses(shape, scale, last), window), shape, scale)


def lognormal(mean: float, sd: float, window: int | None) -> Distribution:
    sigma = math.sqrt(math.log1p((sd / mean) ** 2))
    mu = math.log(mean) - sigma**2 / 2
    last = _last_day(window, math.exp(mu + sigma * scipy.special.ndtri(_TAIL)))
    below = scipy.special.ndtr((np.log(np.arange(1, last + 2)) - mu) / sigma)
    return Distribution(scaled(np.diff(below, prepend=0.0), window))


def scaled(masses: Floats, window: int | None) -> Floats:
    """Cut at the window and scale to sum to 1."""
    kept = masses if window is None else masses[: window + 1]
    if not kept.sum() > _NEGLIGIBLE:
        raise InputError(
            f"The delay puts no deaths within the window of {window} days. "
            "Give the delay in days, or use a longer window."
        )
    pmf = np.where(kept > _NEGLIGIBLE * kept.sum(), kept / kept.sum(), 0.0)
    pmf.flags.writeable = False
    return pmf


def lengthened(original: Distribution, days: int) -> Distribution:
    """A distribution with no window and a mean `days` longer. A gamma keeps its shape."""
    if original.shape is None:
        longer = Distribution(np.concatenate([np.zeros(days), original.pmf]))
    else:
        longer = _gamma_with_mean(original.shape, original.mean + days)
    lower, upper = (None if end is None else end + days for end in (original.mean_lower, original.mean_upper))
    return replace(longer, n=original.n, mean_lower=lower, mean_upper=upper, pooled=original.pooled)


@lru_cache(maxsize=512)  # A settled month has the same fit in every snapshot that the track record reads.
def _gamma_with_mean(shape: float, mean: float) -> Distribution:
    # Counting whole days takes about half a day off a gamma's mean, so that shape is nearly the slope.
    scale = (mean + 0.5) / shape
    for _ in range(60):
        found = gamma(shape, scale, None)
        if abs(found.mean - mean) < 1e-11:
            break
        scale += (mean - found.mean) / shape
    return found


def _last_day(window: int | None, quantile: float) -> int:
    if window is not None:
        return window
    if not quantile <= LONGEST_DAYS:
        raise InputError(
            f"The delay has a tail longer than {LONGEST_DAYS} days. "
            "Check that its mean and sd are in days, or give it a window."
        )
    return int(quantile)
