"""Maximum likelihood for a gamma seen in whole days and cut short, many samples at once.

A delay of k days, where no more than m could have been seen, has likelihood (F(k+1) - F(k)) / F(m+1).
That splits into a part in k and a part in m, so a sample is two rows of counts: `seen` by k, `limits` by m.
"""

import numpy as np
from scipy.special import gammaln

from cfrwarehouse.domain.counts import Floats
from cfrwarehouse.estimators.delay.distribution import gamma_masses

# Bounds on log shape and log scale. Delays that are all alike, or flat across the window, have their
# best fit at infinity; at these bounds the distribution of whole days has all but stopped changing.
_LOW = np.log([0.02, 0.005])
_HIGH = np.log([2000.0, 5000.0])
_TINY = 1e-300
_DIFFERENCE_STEP = 1e-6


def first_guess(seen: Floats) -> Floats:
    """Log shape and log scale by the method of moments, for each row."""
    midday = np.arange(seen.shape[1]) + 0.5
    share = seen / seen.sum(axis=1, keepdims=True)
    mean = (share * midday).sum(axis=1)
    variance = (share * (midday - mean[:, None]) ** 2).sum(axis=1) + 1 / 12
    log_shape = np.log(mean**2 / variance).clip(_LOW[0], _HIGH[0])
    guess: Floats = np.column_stack([log_shape, np.log(mean) - log_shape]).clip(_LOW, _HIGH)
    return guess


def maximise(seen: Floats, limits: Floats, start: Floats, tolerance: float) -> Floats:
    """Log shape and log scale for each row of `seen`, by Fisher scoring.

    `limits` and `start` have a row for each sample, or one for all. A row is done when its next step
    would add less than `tolerance` to its log-likelihood; that step is taken untested.
    """
    log_likelihood, step, gain = _scoring_step(seen, limits, start)
    best = np.broadcast_to(start, step.shape).copy()
    limits = np.broadcast_to(limits, seen.shape)
    for _ in range(200):
        rows = np.flatnonzero(gain > tolerance)
        if not rows.size:
            break
        trial = (best[rows] + step[rows]).clip(_LOW, _HIGH)
        new_log_likelihood, new_step, new_gain = _scoring_step(seen[rows], limits[rows], trial)
        rose = new_log_likelihood > log_likelihood[rows]
        up, down = rows[rose], rows[~rose]
        best[up], log_likelihood[up], step[up], gain[up] = (
            trial[rose],
            new_log_likelihood[rose],
            new_step[rose],
            new_gain[rose],
        )
        step[down] /= 3
        gain[down] /= 3
    short = np.abs(step).max(axis=1, keepdims=True) < 0.1  # a long step along a flat ridge may fall off it
    fitted: Floats = (best + step * short).clip(_LOW, _HIGH)
    return fitted


def _scoring_step(seen: Floats, limits: Floats, at: Floats) -> tuple[Floats, Floats, Floats]:
    """The log-likelihood at `at`, the step to take from there, and what that step should gain."""
    mass, slopes = _masses_and_slopes(at, seen.shape[1] - 1)
    cumulative = mass.cumsum(axis=-1)
    by_delay, by_limit = slopes / mass, slopes.cumsum(axis=-1) / cumulative
    log_likelihood = (seen * np.log(mass) - limits * np.log(cumulative)).sum(axis=-1)
    log_likelihood = np.where(
        cumulative[:, -1] > 1e-200, log_likelihood, -np.inf
    )  # else too little is left within the window
    score = (seen * by_delay - limits * by_limit).sum(axis=-1)
    expected = mass * np.flip(np.flip(limits / cumulative, -1).cumsum(axis=-1), -1)
    aa, ab, bb = (
        (expected * by_delay[i] * by_delay[j] - limits * by_limit[i] * by_limit[j]).sum(axis=-1)
        for i, j in ((0, 0), (0, 1), (1, 1))
    )
    aa, bb = np.abs(aa) * (1 + 1e-9) + 1e-9, np.abs(bb) * (1 + 1e-9) + 1e-9  # never singular
    step = np.stack([bb * score[0] - ab * score[1], aa * score[1] - ab * score[0]], axis=1)
    step /= np.maximum(aa * bb - ab**2, _TINY)[:, None]
    # A parameter that would cross its bound stays there, and the other moves alone.
    at_bound = ((at <= _LOW) & (step < 0)) | ((at >= _HIGH) & (step > 0))
    alone = np.where(at_bound, 0.0, score.T / np.stack([aa, bb], axis=1))
    step = np.where(at_bound.any(axis=1, keepdims=True), alone, step)
    gain = (step * score.T).sum(axis=1) / 2
    room = np.where(step > 0, _HIGH - at, at - _LOW).clip(_DIFFERENCE_STEP, 1)
    return log_likelihood, step / np.maximum((np.abs(step) / room).max(axis=1, keepdims=True), 1), gain


def _masses_and_slopes(at: Floats, last: int) -> tuple[Floats, Floats]:
    """Each day's mass, and its slopes in log shape (by finite difference) and log scale (exactly)."""
    shape, scale = np.exp(at[:, :1]), np.exp(at[:, 1:])
    mass = gamma_masses(shape, scale, last)
    by_shape = (gamma_masses(shape * np.exp(_DIFFERENCE_STEP), scale, last) - mass) / _DIFFERENCE_STEP
    edges = np.arange(1, last + 2) / scale
    by_scale = -np.diff(np.exp(shape * np.log(edges) - edges - gammaln(shape)), prepend=0.0)
    return np.maximum(mass, _TINY), np.stack([by_shape, by_scale])
