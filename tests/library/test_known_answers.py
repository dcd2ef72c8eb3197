"""The golden files, and published values on real data."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from cfrwarehouse import Delay, estimate, fit_delay
from cfrwarehouse.domain.periods import PERIODS
from cfrwarehouse.estimators.delay.monthly import notification_delay
from tests.conftest import GOLDEN

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
DELAY = Delay.gamma(mean=12.0, sd=8.0, window=28)
NUMBERS = ["deaths", "cases", "cfr", "lower", "upper"]


@pytest.fixture(scope="module")
def expected():
    return pd.read_csv(GOLDEN / "expected_estimates.csv", parse_dates=["period_start", "period_end"])


def assert_matches(found, expected, by):
    key = [by, "period_end"] if by else ["period_end"]
    found, expected = (table.sort_values(key) for table in (found, expected))
    for name in (*key, "period_start", "status"):
        assert found[name].tolist() == expected[name].tolist()
    assert_allclose(found[NUMBERS], expected[NUMBERS], rtol=0, atol=1e-6)


@pytest.mark.parametrize("source", ["linelist", "notifications"])
def test_the_golden_daily_counts_give_the_golden_estimates(expected, source):
    counts = pd.read_csv(GOLDEN / "expected_daily_counts.csv").query("source == @source")
    delay = DELAY if source == "linelist" else notification_delay(DELAY, 4)
    groups = expected.query("source == @source and method != 'cohort'").groupby(
        ["method", "period", "dimension"]
    )
    assert len(groups) >= 21
    for (method, period, dimension), rows in groups:
        found = estimate(counts[counts.dimension == dimension], delay, method, period, by="stratum")
        assert_matches(found, rows, "stratum")


@pytest.mark.parametrize("method", ["cohort", "backward", "backward_shifted", "forward"])
def test_the_golden_line_list_gives_the_golden_estimates(expected, method):
    tests = pd.read_csv(GOLDEN / "linelist_2021-01-27.csv")
    first_test = (
        tests.sort_values(["specimen_date", "age"]).drop_duplicates("person_id").dropna(subset="person_id")
    )
    age = tests.person_id.map(first_test.set_index("person_id").age).where(tests.person_id.notna(), tests.age)
    tests = tests.assign(stratum=pd.cut(age, [64, 74, 84, 200], labels=["65-74", "75-84", "85+"]))[age >= 65]
    rows = expected.query("source == 'linelist' and method == @method")
    for period in PERIODS:
        found = estimate(tests, DELAY, method, period, as_of="2021-01-27")
        assert_matches(found, rows.query("dimension == 'all' and period == @period"), None)
    found = estimate(tests, DELAY, method, by="stratum", as_of="2021-01-27")
    assert_matches(found, rows.query("dimension == 'age_band'"), "stratum")


@pytest.mark.parametrize(
    ("deaths", "cases", "interval"),
    [(25, 100, (0.172145, 0.340506)), (0, 10, (0, 0.174753)), (10, 10, (0.825247, 1))],
)
def test_single_intervals(deaths, cases, interval):
    day = pd.DataFrame({"date": [date(2021, 1, 1)], "cases": cases, "deaths": deaths})
    found = estimate(day, Delay.fixed(0), period="day")
    assert (found.lower[0], found.upper[0]) == pytest.approx(interval, abs=1e-6)


def test_ebola_in_yambuku(public_data):
    days = np.arange(200)
    density = days**1.4 * np.exp(-days / 3.33)
    ebola = pd.read_csv(public_data / "cfr" / "ebola1976.csv").head(30)
    found = estimate(
        ebola, Delay.from_pmf(density / density.sum()), "backward", "overall", reporting_lag_days=0
    )
    assert found[["cfr", "lower", "upper"]].iloc[-1].tolist() == pytest.approx(
        [0.940706, 0.868607, 0.981357], abs=1e-6
    )


@pytest.mark.parametrize(
    ("method", "values"),
    [("backward", [0.024263, 0.023731, 0.024803]), ("forward", [0.027612, 0.026993, 0.028241])],
)
def test_england_in_january_2021(public_data, method, values):
    regions = pd.read_csv(public_data / "england" / "regions_2021-06-02.csv")
    england = (
        regions.groupby("date")[["cases_new", "deaths_new"]]
        .sum(min_count=1)
        .set_axis(["cases", "deaths"], axis=1)
    )
    week = estimate(england, DELAY, method).set_index("period_end").loc["2021-01-17"]
    assert week[["cfr", "lower", "upper"]].tolist() == pytest.approx(values, abs=1e-6)


def test_ohio_has_its_cohort_and_a_warning_about_same_day_deaths(public_data):
    names = {
        "Onset Date": "specimen_date",
        "Date Of Death": "death_date",
        "Case Count": "cases",
        "Death Count": "deaths",
    }
    ohio = pd.read_csv(public_data / "ohio" / "ohio_2020-07-19.csv.gz").rename(columns=names)
    ohio = ohio[ohio.County != "Grand Total"]
    row = estimate(ohio, method="cohort", period="overall").set_index("period_end").loc["2020-06-21"]
    assert (row.deaths, row.cases) == (2677, 48339)
    with pytest.warns(UserWarning, match="badly.*on the day of the test"):
        fit_delay(ohio)
