"""The banded arithmetic, against SciPy's splines and plain dense matrices."""

import numpy as np
import pytest
from scipy.interpolate import BSpline

from cfrwarehouse.estimators.smooth import splines
from cfrwarehouse.estimators.smooth.curve import RiskCurve
from cfrwarehouse.estimators.smooth.splines import Splines


def basis(days):
    weeks = -(-days // 7)
    knots = days + 7.0 * np.arange(-weeks - 3, 4)
    return BSpline.design_matrix(np.arange(days) + 0.5, knots, 3).toarray()


def dense(band):
    count = band.shape[1]
    lower = sum(np.diag(diagonal[: count - gap], -gap) for gap, diagonal in enumerate(band))
    return lower + np.tril(lower, -1).T


@pytest.mark.parametrize("days", [1, 6, 7, 8, 45])
def test_the_splines_are_cubic_b_splines_with_weekly_knots(days):
    ours = Splines(days)
    assert pytest.approx(basis(days)) == ours.curve(np.eye(ours.count)).T
    some = np.unique([0, days - 1])
    touching, heights = ours.heights(some)
    assert heights == pytest.approx(basis(days)[some][:, touching])
    assert heights.sum(axis=1) == pytest.approx(1)


@pytest.mark.parametrize(("days", "delays"), [(5, 1), (40, 1), (60, 17), (20, 20)])
def test_the_information_is_that_of_the_dense_model_with_a_delay_for_each_day(days, delays):
    random = np.random.default_rng(days)
    pmf, cases, weights = random.random((delays, days)), random.random((2, days)), random.random((2, days))
    spread = sum(np.diag(chance[: days - k], -k) for k, chance in enumerate(pmf))
    ours = Splines(days)
    slopes = ours.spread(cases, ours.reach(pmf))
    band = splines.cross_products(slopes * ours.windows(weights, slopes.shape[2]), slopes)
    for stratum in range(2):
        jacobian = spread @ (cases[stratum, :, None] * basis(days))
        assert ours.add_up(slopes)[stratum] == pytest.approx(spread @ cases[stratum])
        assert dense(band[:, stratum]) == pytest.approx(jacobian.T @ (weights[stratum, :, None] * jacobian))


@pytest.mark.parametrize("order", [1, 2])
def test_the_penalty_sums_squared_differences(order):
    values = np.random.default_rng(0).normal(size=(1, 9))
    found = np.vecdot(splines.multiply(splines.difference_penalty(9, 4, order), values), values)
    assert found == pytest.approx((np.diff(values, order) ** 2).sum())


def test_standard_errors_are_those_of_the_delta_method():
    random, days = np.random.default_rng(1), 90
    ours = Splines(days)
    precision = splines.difference_penalty(ours.count, 4, 2) * np.array([[3.0], [50.0]])
    precision[0] += random.random((2, ours.count))
    risk, weights = random.random((2, 2, days))
    weights[:, 10:70] = 0
    start, stop = np.array([3, 3, 20, 80, 5]), np.array([4, 90, 60, 87, 75])
    effect = random.normal(size=(2, ours.count))
    curve = RiskCurve(ours, risk, np.ones(2, dtype=bool), splines.factorise(precision), effect)
    found = curve.standard_error(weights, start, stop)
    for stratum in range(2):
        daily = (weights * risk * (1 - risk))[stratum, :, None] * basis(days)
        gradients = [daily[a:b].sum(axis=0) for a, b in zip(start, stop, strict=True)]
        covariance = np.linalg.inv(dense(precision[:, stratum])) + np.outer(effect[stratum], effect[stratum])
        assert found[stratum] == pytest.approx([np.sqrt(each @ covariance @ each) for each in gradients])
