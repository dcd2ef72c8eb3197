"""Splitting a change in risk into the mix of cases and the risk within strata."""

from datetime import date

import numpy as np
import pytest

from cfrwarehouse import Delay
from cfrwarehouse.domain.counts import DailyCounts
from cfrwarehouse.domain.periods import periods_for
from cfrwarehouse.estimators.formulas import backward
from cfrwarehouse.estimators.inference.decomposition import decompose

MONDAY = date(2021, 1, 4)


def split(cases, deaths, delay):
    counts = DailyCounts(MONDAY, np.array(cases, dtype=float), np.array(deaths, dtype=float))
    return decompose(backward(counts, delay, 0), periods_for(counts, "week"))


@pytest.mark.parametrize(
    ("cases", "deaths", "mix", "within"),
    [
        ([[300, 200], [100, 200]], [[30, 20], [30, 60]], 0.05, 0),
        ([[300, 300], [100, 100]], [[30, 60], [30, 30]], 0, 0.075),
        ([[300, 200], [100, 200]], [[30, 40], [30, 60]], 0.25 * (0.3 - 0.15), 0.1 * 0.625),
        ([[100, 100], [0, 100]], [[10, 10], [0, 30]], 0.1, 0),
        ([[100, 100], [0, 0]], [[10, 10], [0, 5]], 0, 0.05),
    ],
    ids=["mix", "risk", "both", "a new stratum", "deaths with no cases"],
)
def test_known_answers(cases, deaths, mix, within):
    found = split(np.repeat(cases, 28, axis=1), np.repeat(deaths, 28, axis=1), Delay.fixed(0))
    assert (str(*found.period_start), str(*found.period_end)) == ("2021-02-01", "2021-02-28")
    assert (*found.mix, *found.within, *found.change) == pytest.approx((mix, within, mix + within))


@pytest.mark.parametrize("days", [1, 55])
def test_under_eight_whole_weeks_give_no_rows(days):
    assert not split(np.ones((2, days)), np.zeros((2, days)), Delay.fixed(0)).change.size


@pytest.mark.parametrize(
    ("shares", "risks", "part"),
    [([0.1, 0.2, 0.7], [0.1, 0.2, 0.35], "mix"), ([0.4, 0.3, 0.3], [0.14, 0.28, 0.49], "within")],
)
def test_four_fifths_of_a_simulated_change_go_to_its_cause(shares, risks, part):
    delay, later = Delay.gamma(12, 8), np.arange(126) >= 88
    for seed in range(20):
        random = np.random.default_rng(seed)
        cases = random.poisson(1000 * np.where(later, np.c_[shares], np.c_[[0.4, 0.3, 0.3]]))
        dying = random.binomial(cases, np.where(later, np.c_[risks], np.c_[[0.1, 0.2, 0.35]]))
        by_delay = random.multinomial(dying, delay.pmf())
        deaths = sum(np.pad(by_delay[..., k], [(0, 0), (k, 0)])[:, :126] for k in range(29))
        found = split(cases, deaths, delay)
        assert getattr(found, part)[-1] / found.change[-1] >= 0.8
