"""Series of the kinds that users bring. A warning that a test does not expect fails it."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from cfrwarehouse import Delay, estimate

pytestmark = pytest.mark.filterwarnings("error")
DELAY = Delay.fixed(5)
METHODS = ("backward", "backward_shifted", "forward")


def series(days=70, start="2021-01-04", cases=100, risk=0.1):
    """Cases that rise and fall through the week, of whom exactly `risk` die five days later."""
    cases = pd.Series(cases * (1 + np.arange(days) % 7), dtype=float)
    return pd.DataFrame(
        {
            "date": pd.date_range(start, periods=days),
            "cases": cases,
            "deaths": cases.shift(5, fill_value=0) * risk,
        }
    )


def test_the_result_has_the_columns_of_the_estimates_table_and_leaves_the_data_alone():
    data = series().assign(region="North")
    found = estimate(data, DELAY, "backward", by="region")
    columns = [
        "period_start",
        "period_end",
        "date_basis",
        "deaths",
        "cases",
        "cfr",
        "lower",
        "upper",
        "status",
    ]
    assert list(found) == ["region", *columns]
    assert found.iloc[1, :7].tolist() == [
        *("North", pd.Timestamp("2021-01-11"), pd.Timestamp("2021-01-17"), "death"),
        *(pytest.approx(280), 2800, pytest.approx(0.1)),
    ]
    assert set(estimate(data, DELAY).date_basis) == {"test"}
    assert_frame_equal(data, series().assign(region="North"))


def test_the_order_of_the_rows_does_not_matter():
    assert_frame_equal(estimate(series().sample(frac=1, random_state=1), DELAY), estimate(series(), DELAY))


def test_a_missing_date_counts_as_zero_with_a_warning():
    zeros = series()
    zeros.loc[[20, 21], ["cases", "deaths"]] = 0
    with pytest.warns(UserWarning, match="no row for 2 of its days"):
        assert_frame_equal(estimate(series().drop([20, 21]), DELAY), estimate(zeros, DELAY))


def test_a_stratum_that_stops_early_draws_a_warning():
    data = pd.concat({"whole": series(), "sparse": series()[:60:3], "cut": series(60)}, names=["place"])
    with pytest.warns(UserWarning, match="The rows for cut stop before the others"):
        estimate(data.assign(deaths=0), DELAY, by="place")


def test_weekly_and_running_totals_draw_warnings():
    with pytest.warns(UserWarning, match="weekly totals"):
        estimate(series()[::7], Delay.fixed(7))
    with pytest.warns(UserWarning, match="running totals"):
        estimate(series().set_index("date").cumsum(), DELAY)


def test_repeated_dates_are_refused_with_a_hint_about_by():
    both = pd.concat([series().assign(note="", region=name) for name in "AB"])
    with pytest.raises(ValueError, match=r'2021-01-04 is repeated.*by="region"'):
        estimate(both, DELAY)
    with pytest.raises(ValueError, match="name their column in `by`"):
        estimate(both.drop(columns="region"), DELAY)
    with pytest.raises(ValueError, match=r'within one "note".*over "region"'):
        estimate(both, DELAY, by="note")


@pytest.mark.parametrize(
    "rewrite",
    [
        lambda d: d.dt.date,
        lambda d: d + pd.Timedelta("23:59:00"),
        lambda d: d.astype("datetime64[ns]"),
        lambda d: d.dt.tz_localize("Pacific/Auckland"),
        lambda d: (d + pd.Timedelta("23:30:00")).dt.tz_localize("America/Los_Angeles"),
        lambda d: d.dt.tz_localize("Asia/Tokyo").astype(object),
        lambda d: d.dt.to_period("D"),
        lambda d: d.astype("category"),
        lambda d: d.astype(str).astype("category"),
        *(
            lambda d, layout=layout: d.dt.strftime(layout)
            for layout in (
                "%Y-%m-%d",
                "%Y-%m-%dT00:30:00+11:00",
                "%Y%m%d",
                "%d/%m/%Y",
                "%m/%d/%Y",
                " %B %d, %Y",
            )
        ),
    ],
)
def test_a_date_is_the_day_as_written_whatever_its_form(rewrite):
    assert_frame_equal(
        estimate(series().assign(date=lambda d: rewrite(d.date)), DELAY), estimate(series(), DELAY)
    )


@pytest.mark.parametrize(
    ("dates", "cause"),
    [
        (["01/02/2021", "02/02/2021", "03/02/2021"], "fit both day/month and month/day"),
        (["13/02/2021", "02/14/2021", "15/02/2021"], "mix day/month with month/day"),
        (["13/02/21", "14/02/21", "15/02/21"], "pd.to_datetime"),
        ([44200, 44201, 44202], "pd.to_datetime"),
        (["2021-02-27", "2021-02-28", "2021-02-29"], "unreadable in 1 row, first at position 2"),
        (["2021-02-27", None, "2021-02-28"], "blank or unreadable"),
        (["1901-03-01", "2021-02-27", "2021-02-28"], "over 100 years"),
    ],
)
def test_dates_are_never_guessed(dates, cause):
    with pytest.raises(ValueError, match=cause):
        estimate(series(3).assign(date=dates), DELAY)


def test_counts_may_be_text_or_nullable():
    data = series().astype({"cases": "Int64"}).astype({"deaths": str})
    assert_frame_equal(estimate(data, DELAY), estimate(series(), DELAY))


def test_blanks_are_zero_at_the_start_and_unreported_at_the_end():
    data = series()
    data.loc[:4, "deaths"] = data.loc[67:, "deaths"] = np.nan
    with pytest.warns(UserWarning, match="used up to 2021-03-11"):
        assert_frame_equal(estimate(data, DELAY, period="day"), estimate(series(67), DELAY, period="day"))
    data.loc[30, "deaths"] = np.nan
    with pytest.warns(UserWarning, match='"deaths" is blank in 1 row'):
        assert estimate(data[:67], DELAY, "backward", "day").deaths[30] == 0


def test_as_of_cuts_a_series_but_never_pads_it():
    assert_frame_equal(estimate(series(), DELAY, as_of="2021-02-02"), estimate(series(30), DELAY))
    assert_frame_equal(estimate(series(), DELAY, as_of=pd.Timestamp("2022-01-01")), estimate(series(), DELAY))


def test_days_run_from_the_first_case():
    quiet = series(21, "2020-12-14", cases=0)
    assert_frame_equal(estimate(pd.concat([quiet, series()]), DELAY), estimate(series(), DELAY))


@pytest.mark.parametrize("method", METHODS)
def test_empty_deathless_and_late_strata_each_get_their_own_answer(method):
    strata = {
        "usual": series(),
        "empty": series(cases=0),
        "safe": series(risk=0),
        "late": series(35, "2021-02-08"),
    }
    found = estimate(pd.concat(strata, names=["place"]), DELAY, method, by="place")
    weeks = {place: rows.iloc[:8] for place, rows in found.groupby("place")}
    assert weeks["usual"].cfr.tolist() == pytest.approx([0.1] * 8)
    assert set(weeks["empty"].status) == {"no_cases"}
    assert weeks["safe"].cfr.tolist() == weeks["safe"].lower.tolist() == [0] * 8
    assert (weeks["safe"].upper > 0).all()
    assert weeks["late"].status.tolist() == ["no_cases"] * 5 + ["ok"] * 3


def test_strata_keep_their_type_and_order_with_unknown_last():
    def strata(labels):
        data = pd.concat([series(7)] * len(labels)).assign(group=labels.repeat(7).array)
        return estimate(data, DELAY, by="group").group.tolist()

    assert strata(pd.Series([10, 9])) == [9, 10]
    assert strata(pd.Series(["z", " ", " a"])) == ["a", "z", "unknown"]
    assert strata(pd.Series(pd.Categorical(["old", None, "young"], ["young", "old"]))) == [
        "young",
        "old",
        "unknown",
    ]
    assert strata(pd.Series(["x", 1])) == [1, "x"]
    assert strata(pd.Series([None])) == ["unknown"]


@pytest.mark.parametrize("method", [*METHODS, "smooth"])
@pytest.mark.parametrize("days", [1, 4])
def test_a_series_shorter_than_the_delay_is_incomplete(method, days):
    found = estimate(series(days), Delay.gamma(12, 8), method, "day")
    assert found.status.tolist() == ["incomplete"] * days
    assert found[["deaths", "cases", "cfr", "lower", "upper"]].isna().all(axis=None)


@pytest.mark.parametrize("method", METHODS)
def test_a_series_of_zeros_has_no_cases(method):
    assert set(estimate(series(cases=0), DELAY, method).status) == {"no_cases", "incomplete"}


@pytest.mark.parametrize("method", METHODS)
def test_more_deaths_than_cases_is_a_status(method):
    week = estimate(series(risk=1.5), DELAY, method).iloc[3]
    assert (week.status, week.deaths, week.cases) == ("deaths_exceed_cases", 4200, 2800)
    assert week[["cfr", "lower", "upper"]].isna().all()


@pytest.mark.parametrize(
    ("deaths", "cases", "lower", "upper"), [(100, 10**7, 8.166e-6, 1.2090e-5), (9, 10, 0.6284, 0.9940)]
)
def test_tiny_and_huge_risks_share_one_kind_of_interval(deaths, cases, lower, upper):
    data = series(6).assign(cases=[cases, 0, 0, 0, 0, 0], deaths=[0, 0, 0, 0, 0, deaths])
    found = estimate(data, DELAY, period="day").iloc[0]
    assert [found.cfr, found.lower, found.upper] == pytest.approx([deaths / cases, lower, upper], rel=1e-3)


def epidemic(seed, size):
    """A simulated wave from its very start, with a risk of 20%."""
    random = np.random.default_rng(seed)
    cases = random.poisson(size * np.exp(-(((np.arange(150) - 75) / 30) ** 2)))
    deaths = random.poisson(0.2 * np.convolve(cases, Delay.gamma(12, 8).pmf())[:150])
    return series(150).assign(cases=cases, deaths=deaths)


@pytest.mark.parametrize("size", [10, 300, 50_000])
def test_a_series_from_the_start_of_its_epidemic_draws_no_warning(size):
    for seed in range(15):
        assert estimate(epidemic(seed, size), Delay.gamma(12, 8)).cfr.median() == pytest.approx(0.2, abs=0.08)


def test_a_series_that_opens_in_mid_epidemic_says_how_many_days_to_distrust():
    whole, delay = epidemic(1, 300), Delay.gamma(12, 8)
    with pytest.warns(UserWarning, match=r"Distrust the first 28 days \(before 2021-04-02\)") as caught:
        late = estimate(whole[60:], delay, "backward", "day")
    assert caught[0].filename == __file__
    assert late.cfr[28:80].tolist() == pytest.approx(
        estimate(whole, delay, "backward", "day").cfr.iloc[-62:-10].tolist()
    )
    with pytest.warns(UserWarning, match="^joined: .*first 28 days \\(before 2021-04-02"):
        estimate(pd.concat({"first": whole, "joined": whole[60:]}, names=["place"]), delay, by="place")


@pytest.mark.parametrize(("start", "monday"), [("2020-12-16", "2020-12-28"), ("2026-12-16", "2026-12-28")])
def test_week_53_is_one_whole_week(start, monday):
    found = estimate(series(40, start), DELAY)
    assert found.period_end.dt.isocalendar().week.tolist()[:5] == [51, 52, 53, 1, 2]
    assert (found.period_start[2], found.cases[2]) == (pd.Timestamp(monday), 2800)


def test_smooth_runs_up_to_the_reporting_lag():
    found = estimate(epidemic(2, 3000)[:100], Delay.gamma(12, 8), "smooth", "day")
    assert found.status.tolist()[-30:] == ["ok"] * 2 + ["provisional"] * 24 + ["incomplete"] * 4
    assert found.cfr.iloc[-5] == pytest.approx(0.2, abs=0.02)


@pytest.mark.parametrize(
    ("change", "cure"),
    [
        ({"data": series().assign(deaths=-1)}, '"deaths" is negative.*0 or more'),
        ({"data": series().assign(cases=np.inf)}, "impossibly large"),
        ({"data": series().assign(cases="<5")}, '"cases" is not a number.*plain numbers'),
        ({"data": series().assign(cases=np.nan)}, "blank in every row"),
        ({"data": series().rename(columns={"deaths": "Deaths"})}, 'Did you mean "Deaths"'),
        ({"data": series().rename(columns={"date": "day"})}, "Rename the columns"),
        ({"data": series()[["date", "cases", "cases", "deaths"]]}, "Keep one"),
        ({"data": series()[:0]}, "no rows"),
        ({"data": "cases.csv"}, "Give a pandas DataFrame"),
        ({"data": series().assign(status="x"), "by": "status"}, "Rename"),
        ({"method": "foward"}, 'Did you mean "forward"'),
        ({"method": "cohort"}, "needs a line list"),
        ({"period": "weekly"}, 'Did you mean "week"'),
        ({"period": 0}, "whole number of days"),
        ({"period": True}, "not a period"),
        ({"delay": None}, "Delay.gamma"),
        ({"delay": [0.5, 0.5]}, "Delay.from_pmf"),
        ({"by": "region"}, 'no column "region"'),
        ({"by": ["a", "b"]}, "one column"),
        ({"level": 95}, "such as 0.95"),
        ({"reporting_lag_days": -1}, "whole number of days"),
        ({"as_of": "01/02/2021"}, "2021-01-14"),
        ({"as_of": pd.NaT}, "Give a date"),
        ({"as_of": "2019-01-01"}, "Check as_of"),
    ],
)
def test_bad_input_is_a_value_error_that_says_what_to_do(change, cure):
    with pytest.raises(ValueError, match=cure):
        estimate(**{"data": series(), "delay": DELAY} | change)
