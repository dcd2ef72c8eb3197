"""Likelihood-ratio intervals for a binomial risk, all rows at once."""

import numpy as np
import scipy

from cfrwarehouse.domain.counts import Floats
from cfrwarehouse.errors import InputError

FUZZ = 1e-9  # sums of probabilities that differ by less than this are equal


def normal_quantile(level: float) -> float:
    """1.96 for a level of 0.95."""
    if not isinstance(level, float | np.floating) or not 0 < level < 1:
        raise InputError(
            f"The confidence level is {level!r}. Give a proportion between 0 and 1, such as 0.95."
        )
    return float(-scipy.special.ndtri((1 - level) / 2))


def likelihood_interval(deaths: Floats, cases: Floats, level: float = 0.95) -> tuple[Floats, Floats]:
    """Every risk whose log-likelihood is within half a chi-squared quantile of the best.

    The counts are rounded half up. The arrays have one shape, and cases must round to at least 1.
    """
    n = np.floor(cases + (0.5 + FUZZ))
    k = np.minimum(np.floor(deaths + (0.5 + FUZZ)), n)
    z = normal_quantile(level)
    # With no deaths, or no survivors, the one free end has a closed form.
    log_end = -(z**2) / (2 * n)
    lower = np.where(k == 0, 0.0, np.exp(log_end))
    upper = np.where(k == 0, -np.expm1(log_end), 1.0)
    inside = (k > 0) & (k < n)
    lower[inside], upper[inside] = _both_ends(k[inside], n[inside], z)
    return lower, upper


def _both_ends(k: Floats, n: Floats, z: float) -> Floats:
    """Solve for the rarer outcome, deaths or survivals, whose small risk keeps its precision."""
    rarer = np.minimum(k, n - k)
    wald = z / np.sqrt(rarer * (1 - rarer / n))
    # The likelihood is skewed: it falls slowly towards a risk of 0 and fast away from it.
    skew = 1 + wald * (1 - 2 * rarer / n) / 6
    start = np.concatenate([-wald * skew, wald / skew])
    moved = _newton(start, np.concatenate([rarer, rarer]), np.concatenate([n, n]), z**2 / 2).reshape(2, -1)
    odds = k / (n - k) * np.exp(np.where(rarer == k, moved, -moved[::-1]))
    ends: Floats = odds / (1 + odds)
    return ends


def _newton(move: Floats, k: Floats, n: Floats, drop: float) -> Floats:
    """How far the log odds must move from their best value for the log-likelihood to fall by `drop`.

    The fall is convex in the move, so Newton's method converges from any start on the right side of 0.
    Each row stops on its own, so that its answer never depends on the rows beside it.
    """
    solved, rows, risk = move.copy(), np.arange(move.size), k / n
    for _ in range(50):
        growth = np.expm1(move)
        excess = risk * growth
        step = (n * np.log1p(excess) - k * move - drop) * (1 + excess) / (k * (growth - excess))
        solved[rows] = move = move - step
        going = np.abs(step) > 1e-6 * np.abs(move)
        left = np.count_nonzero(going)
        if not left:
            break
        if left < going.size:
            rows, move, k, n, risk = rows[going], move[going], k[going], n[going], risk[going]
    return solved
