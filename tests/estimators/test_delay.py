import math
import pickle
from datetime import date

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from cfrwarehouse import Delay
from cfrwarehouse.estimators.delay.monthly import given_delay, notification_delay, pmf_rows
from cfrwarehouse.settings import DelaySettings


def binned(cdf, last):
    masses = np.diff([cdf(x) for x in range(last + 2)])
    return masses / masses.sum()


def test_a_gamma_is_binned_by_whole_days_and_cut_at_the_window():
    expected = binned(lambda x: 1 - math.exp(-x / 6) * (1 + x / 6), 60)  # the gamma of shape 2
    assert_allclose(Delay.gamma(shape=2, scale=6, window=60).pmf(), expected)
    assert_allclose(Delay.gamma(12, math.sqrt(72), window=60).pmf(), expected)


def test_with_no_window_a_delay_runs_to_its_far_quantile_and_is_complete_at_99_percent():
    delay = Delay.gamma(10, 10, window=None)  # an exponential: the quantiles are 92.1 and 46.05
    assert_allclose(delay.pmf(), binned(lambda x: 1 - math.exp(-x / 10), 92))
    assert delay.horizon == 45  # scaling the 93 days up to 1 brings it just inside the day before


def test_a_lognormal_is_given_by_its_mean_and_sd_in_days():
    mean = math.exp(2 + 0.5**2 / 2)
    expected = binned(lambda x: x and math.erfc(-(math.log(x) - 2) / 0.5 / math.sqrt(2)) / 2, 28)
    assert_allclose(Delay.lognormal(mean, mean * math.sqrt(math.expm1(0.5**2))).pmf(), expected)


def test_the_summary_describes_the_delay_after_the_window_cuts_it():
    summary = Delay.gamma(10.52, 7.59).summary()
    assert list(summary) == [
        "month",
        "n",
        "mean",
        "mean_lower",
        "mean_upper",
        "sd",
        "shape",
        "scale",
        "pooled",
    ]
    assert summary["mean"].tolist() == pytest.approx([9.30], abs=0.005)
    assert (summary["shape"] * summary["scale"]).tolist() == pytest.approx([10.52])
    assert summary[["month", "n", "mean_lower"]].isna().all(axis=None)


def test_the_notification_delay_is_four_days_longer_with_the_same_shape_and_no_window():
    delay = notification_delay(Delay.by_month({"2020-03": Delay.fixed(3)}, Delay.gamma(12, 8)), 4)
    assert (delay.window, delay.horizon, len(delay.pmf()) - 1) == (None, 47, 82)
    assert delay.summary()["mean"].tolist() == pytest.approx([14.5368, 7], abs=1e-4)
    assert delay.summary()["shape"][0] == 2.25


@pytest.mark.parametrize(("shape", "scale"), [(0.05, 100), (0.5, 5000), (3, 5000), (2000, 0.005), (40, 0.02)])
def test_the_notification_delay_is_found_for_any_gamma_that_a_fit_can_give(shape, scale):
    delay = Delay.gamma(shape=shape, scale=scale)
    assert notification_delay(delay, 4).all_months.mean == pytest.approx(delay.all_months.mean + 4, abs=0.01)


def test_every_month_has_a_pmf_whether_or_not_it_has_its_own():
    delay = Delay.by_month({"2021-01": Delay.fixed(0)}, default=Delay.from_pmf([0.25, 0.75]))
    december, january = date(2020, 12, 1), date(2021, 1, 1)
    rows = pmf_rows(delay, date(2020, 12, 31), date(2021, 1, 2))
    assert [(row["month"], row["days"], row["probability"]) for row in rows] == [
        *[(month, days, chance) for month in (None, december) for days, chance in enumerate([0.25, 0.75])],
        (january, 0, 1),
    ]


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"mean": 12.0, "sd": 8.0}, Delay.gamma(12, 8, 60)),
        ({"shape": 2.25, "scale": 16 / 3}, Delay.gamma(12, 8, 60)),
        ({"distribution": "lognormal", "mean": 12.0, "sd": 8.0}, Delay.lognormal(12, 8, 60)),
        ({"pmf": [0.0, 0.0, 1.0]}, Delay.fixed(2)),
        ({"days": 9, "months": {"2020-03": {"days": 2}}}, Delay.fixed(2)),
    ],
)
def test_the_settings_give_each_form_of_delay(settings, expected):
    delay = given_delay(DelaySettings.model_validate(settings), 60)
    assert_allclose(delay.pmf("2020-03"), expected.pmf())
    assert delay.horizon == 60


def test_settings_with_no_delay_ask_for_a_fit():
    assert given_delay(DelaySettings(), 28) is None


def test_a_delay_can_be_pickled_and_is_not_changed_through_its_pmf():
    given = np.array([0.5, 0.5])
    delay = Delay.from_pmf(given)
    given[:] = delay.pmf()[:] = 0
    assert pickle.loads(pickle.dumps(delay)).pmf().tolist() == [0.5, 0.5]


@pytest.mark.parametrize(
    ("make", "cure"),
    [
        (lambda: Delay.from_pmf([3, 5, 2]), "sums to 10, not 1.*divide them"),
        (lambda: Delay.from_pmf([0.2, 0.3]), "sums to 0.5"),
        (lambda: Delay.from_pmf([-0.5, 1.5]), "negative"),
        (lambda: Delay.from_pmf([math.nan, 1]), "missing"),
        (lambda: Delay.from_pmf([]), "one list"),
        (lambda: Delay.from_pmf([[0.5, 0.5]]), "one list"),
        (lambda: Delay.from_pmf({1: 0.5, 2: 0.5}), "list of numbers"),
        (lambda: Delay.gamma(12), "sd is None"),
        (lambda: Delay.gamma(12, 0), "fixed delay"),
        (lambda: Delay.gamma("12", 8), "Give a number"),
        (lambda: Delay.gamma(math.inf, 8), "Give a number"),
        (lambda: Delay.gamma(12, 8, shape=2), "mean and sd, or shape and scale"),
        (lambda: Delay.gamma(12, 8, window=0), "whole number of days"),
        (lambda: Delay.gamma(288, 24), "almost no deaths within the window"),
        (lambda: Delay.lognormal(12, 800, window=None), "give it a window"),
        (lambda: Delay.fixed(2.5), "whole number of days"),
        (lambda: Delay.fixed(30, window=28), "longer window"),
        (lambda: Delay.by_month({"March": Delay.fixed(1)}, Delay.fixed(2)), "2020-03"),
        (lambda: Delay.by_month({"2020-03": 8}, Delay.fixed(2)), "takes delays"),
        (lambda: Delay.by_month({"2020-03": Delay.gamma(9, 5, 60)}, Delay.gamma(9, 5)), "same window"),
    ],
)
def test_a_delay_that_is_not_one_says_what_to_do(make, cure):
    with pytest.raises(ValueError, match=cure):
        make()


def test_a_series_is_a_pmf_only_when_its_index_is_every_day_in_order():
    shares = pd.Series([3, 3, 3, 1]).value_counts(normalize=True)
    with pytest.raises(ValueError, match=r"p\.reindex"):
        Delay.from_pmf(shares)
    assert Delay.from_pmf(shares.reindex(range(4), fill_value=0)).pmf().tolist() == [0, 0.25, 0, 0.75]
