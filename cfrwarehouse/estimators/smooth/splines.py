"""Cubic B-splines with weekly knots, and the banded matrices that come of them.

A band of (diagonals, strata, splines) holds one symmetric matrix for each stratum: band[d, s, j] is the
entry in row j + d and column j. Laid end to end, the strata are one banded matrix to LAPACK.
"""

from itertools import combinations_with_replacement

import numpy as np
import scipy

from cfrwarehouse.domain.counts import Floats, Ints

_FROM_PEAK = np.abs((np.arange(28) + 0.5) / 7 - 2)
_SPLINE = np.where(_FROM_PEAK < 1, 2 / 3 - _FROM_PEAK**2 + _FROM_PEAK**3 / 2, (2 - _FROM_PEAK) ** 3 / 6)


class Splines:
    """Splines that each span 28 days and start a week apart. The last knot ends the last day."""

    def __init__(self, days: int) -> None:
        self.days = days
        self.count = -(-days // 7) + 3
        self._lead = 7 * self.count - days  # the first spline starts this many days before the first day

    def heights(self, days: Ints) -> tuple[Ints, Floats]:
        """The splines that touch these days, and their heights as (days, those splines). A day's sum to 1."""
        four = days[:, None] + self._lead - 7 * np.arange(4)
        touching, column = np.unique(four // 7, return_inverse=True)
        heights = np.zeros((days.size, touching.size))
        heights[np.arange(days.size)[:, None], column.reshape(four.shape)] = _SPLINE[
            four % 7 + 7 * np.arange(4)
        ]
        return touching, heights

    def curve(self, coefficients: Floats) -> Floats:
        """From (rows, splines) to (rows, days)."""
        return self.add_up(coefficients[:, :, None] * _SPLINE)

    def windows(self, daily: Floats, width: int = 28) -> Floats:
        """From (rows, days) to (rows, splines, width): the days from each spline's start on."""
        padded = np.zeros((len(daily), 7 * self.count + width))
        padded[:, self._lead : self._lead + self.days] = daily
        row, day = padded.strides
        return np.ndarray((len(daily), self.count, width), buffer=padded, strides=(row, 7 * day, day))

    def add_up(self, windows: Floats) -> Floats:
        """From (rows, splines, width) to (rows, days), adding where the windows overlap."""
        rows, count, width = windows.shape
        weeks = np.zeros((rows, count + width // 7, 7))
        for week in range(width // 7):
            weeks[:, week : week + count] += windows[:, :, 7 * week : 7 * week + 7]
        return weeks.reshape(rows, -1)[:, self._lead : self._lead + self.days]

    def reach(self, pmf: Floats) -> Floats:
        """Each spline's 28 days of test, spread by a (delays, days) PMF over the days of death.

        The result is (splines, 28, width), with a width of whole weeks.
        """
        weighted = self.windows(pmf) * _SPLINE
        reach = np.zeros((self.count, 28, -(-(27 + len(pmf)) // 7) * 7))
        for day in range(28):
            reach[:, day, day : day + len(pmf)] = weighted[:, :, day].T
        return reach

    def spread(self, daily: Floats, reach: Floats) -> Floats:
        """What each spline's part of (rows, days) comes to on each day it reaches: (rows, splines, width)."""
        return (self.windows(daily).swapaxes(0, 1) @ reach).swapaxes(0, 1)


def cross_products(left: Floats, right: Floats) -> Floats:
    """The band of left'right, where each holds its matrices' columns as (strata, splines, width) windows."""
    strata, count, width = left.shape
    band = np.zeros((min(width // 7, count), strata, count))
    for gap in range(len(band)):
        overlap = width - 7 * gap
        band[gap, :, : count - gap] = np.vecdot(left[:, : count - gap, -overlap:], right[:, gap:, :overlap])
    return band


def difference_penalty(count: int, diagonals: int, order: int) -> Floats:
    """The band whose quadratic form sums the squares of the coefficients' differences of this order."""
    difference, band = np.diff(np.eye(order + 1), order, axis=0)[0], np.zeros((diagonals, 1, count))
    for i, j in combinations_with_replacement(range(order + 1), 2):
        band[j - i, 0, i : i + count - order] += difference[i] * difference[j]
    return band


def multiply(band: Floats, right: Floats) -> Floats:
    """Each stratum's matrix times its row of (strata, splines)."""
    product: Floats = band[0] * right
    for gap in range(1, len(band)):
        product[:, :-gap] += band[gap, :, :-gap] * right[:, gap:]
        product[:, gap:] += band[gap, :, :-gap] * right[:, :-gap]
    return product


def factorise(band: Floats) -> Floats:
    """The Cholesky factors of a band, as a band."""
    factor, failed_at = scipy.linalg.lapack.dpbtrf(band.reshape(len(band), -1), lower=1)
    if failed_at:
        raise np.linalg.LinAlgError("The precision is not positive definite.")
    return np.asarray(factor, dtype=np.float64).reshape(band.shape)


def solve(factor: Floats, right: Floats) -> Floats:
    """Solve each stratum's equations, for a right-hand side of (strata, splines)."""
    solved, _ = scipy.linalg.lapack.dpbtrs(factor.reshape(len(factor), -1), right.reshape(-1, 1), lower=1)
    return np.asarray(solved, dtype=np.float64).reshape(right.shape)


def invert(factor: Floats, among: Ints) -> Floats:
    """Some rows, and the same columns, of one stratum's inverse, from its (diagonals, splines) factor."""
    columns = np.zeros((factor.shape[1], among.size), order="F")
    columns[among, np.arange(among.size)] = 1
    return np.asarray(scipy.linalg.lapack.dpbtrs(factor, columns, lower=1)[0], dtype=np.float64)[among]


def log_determinant(factor: Floats) -> Floats:
    determinant: Floats = 2 * np.log(factor[0]).sum(axis=1)
    return determinant
