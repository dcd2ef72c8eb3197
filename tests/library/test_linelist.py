"""The line list's rules. A warning that a test does not expect fails it."""

import io
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from cfrwarehouse import Delay, estimate, fit_delay
from tests.support.ready_made import new_project

pytestmark = pytest.mark.filterwarnings("error")
DATES = "specimen_date,death_date"


def table(*lines):
    return pd.read_csv(io.StringIO("\n".join(lines)))


def cohorts(data, warning=None, **options):
    """{day of January: (cases, deaths)}, which must not depend on the order of the rows."""
    with pytest.warns(UserWarning, match=warning) if warning else nullcontext():
        found, reversed_ = (
            estimate(rows, method="cohort", period="day", **{"as_of": "2021-06-01"} | options)
            for rows in (data, data[::-1])
        )
    assert_frame_equal(found, reversed_)
    return {
        row.period_end.day: (row.cases, row.deaths)
        for row in found.itertuples()
        if row.cases + row.deaths > 0
    }


def simulated(people=3000, seed=1):
    random = np.random.default_rng(seed)
    tested = pd.Series(
        pd.Timestamp("2021-01-01") + pd.to_timedelta(random.integers(120, size=people), unit="D")
    )
    delay = random.gamma(2.25, 16 / 3, people).astype(int)
    died = tested + pd.to_timedelta(delay, unit="D")
    dies = (random.random(people) < 0.3) & (delay <= 28) & (died <= "2021-04-30")
    return pd.DataFrame({"specimen_date": tested, "death_date": died.where(dies)})


def test_weights_count_and_a_death_date_with_no_deaths_is_no_death():
    data = table(
        f"{DATES},cases,deaths",
        "2021-01-01,2021-01-05,5,2",
        "2021-01-02,2021-01-05,3,",
        "2021-01-03,2020-01-05,,0",
    )
    assert cohorts(data) == {1: (5, 2), 2: (3, 3), 3: (1, 0)}


def test_a_death_with_no_usable_date_is_left_out_and_its_case_stays():
    data = table(DATES, "2021-01-01,Unknown", "2021-01-02,2021-01-05", "2021-01-03,9999-99-99", ",2021-01-05")
    warning = "1 row with no usable specimen date.*1 row with a death but no usable date"
    assert cohorts(data, warning) == {1: (1, 0), 2: (1, 1), 3: (1, 0)}


def test_a_person_is_one_case_with_their_first_test_and_first_death():
    data = table(
        f"person_id,{DATES}",
        "a,2021-01-09,2021-01-20",
        " a,2021-01-02,2021-03-01",
        "a,2021-01-05,",
        ",2021-01-03,",
        ",2021-01-03,",
    )
    assert cohorts(data, "2 rows repeating a person_id") == {2: (1, 1), 3: (2, 0)}


def test_placeholders_for_an_id_or_a_date_are_blanks():
    rows = [f"{name},2021-01-01,{day}" for name in ("Unknown", "-") for day in ("1900-01-01", "9999-12-31")]
    data = table(f"person_id,{DATES}", *rows)
    assert cohorts(data) == cohorts(data.astype({"death_date": "datetime64[s]"})) == {1: (4, 0)}


@pytest.mark.parametrize(
    "placeholder", ["TBC", "9999999999", "9999999999.0", "999 999 9999", "---", "...", "??"]
)
def test_a_dummy_id_does_not_make_strangers_one_person(placeholder):
    assert cohorts(table(f"person_id,{DATES}", *[f"{placeholder},2021-01-01,"] * 3)) == {1: (3, 0)}


def test_the_fuller_row_wins_a_tie():
    data = table(
        f"person_id,{DATES},age,sex",
        "1,2021-01-01,,,F",
        "1,2021-01-01,,90,M",
        "2,2021-01-01,,,",
        "2,2021-01-01,,,X",
    )
    for rows in (data, data[::-1]):
        with pytest.warns(UserWarning, match="repeating"):
            found = estimate(rows, method="cohort", by="sex", as_of="2021-06-01")
        assert found.groupby("sex").cases.sum().to_dict() == {"F": 0, "M": 1, "X": 1, "unknown": 0}


def test_a_post_mortem_swab_counts_on_its_own_day_for_up_to_a_week():
    data = table(DATES, "2021-01-10,2021-01-03", "2021-01-11,2021-01-03")
    assert cohorts(data, "1 row with a death over 7 days before.*1 row with a death up to 7") == {10: (1, 1)}
    with pytest.warns(UserWarning, match="moved to the day of the test"):
        assert estimate(data, Delay.fixed(0), "backward", "day", reporting_lag_days=0).deaths[0] == 1


def test_the_delays_window_decides_which_deaths_count():
    data = table(DATES, "2021-01-01,2021-01-29", "2021-01-02,2021-01-31", "2021-01-03,2021-04-01")
    assert cohorts(data, "2 rows with a death after the window of 28") == {1: (1, 1), 2: (1, 0), 3: (1, 0)}
    assert cohorts(data, "window of 60", delay=Delay.gamma(12, 8, 60)) == {1: (1, 1), 2: (1, 1), 3: (1, 0)}
    assert cohorts(data, delay=Delay.gamma(12, 8, None)) == {1: (1, 1), 2: (1, 1), 3: (1, 1)}


def test_nothing_after_as_of_counts():
    data, day = simulated(), "2021-03-15"
    then = data.assign(death_date=data.death_date.where(data.death_date <= day))[data.specimen_date <= day]
    assert_frame_equal(estimate(data, as_of=day), estimate(then))


def test_one_column_settles_the_order_of_day_and_month_for_both():
    assert cohorts(table(DATES, "13/01/2021,02/02/2021", "04/01/2021,05/01/2021")) == {4: (1, 1), 13: (1, 1)}


def test_a_line_list_with_no_deaths_has_a_cohort_but_no_fit():
    data = table(DATES, "2021-01-01,", "2021-01-01,")
    assert cohorts(data) == {1: (2, 0)}
    with pytest.raises(ValueError, match="Give a delay"):
        estimate(data)


def test_a_stray_last_date_draws_a_warning():
    data = simulated()
    data.loc[0, "specimen_date"], data.loc[0, "death_date"] = pd.Timestamp("2022-01-05"), pd.NaT
    with pytest.warns(UserWarning, match="complete to 2022-01-05.*(give as_of|check that date)"):
        estimate(data, method="cohort")


def test_a_delay_left_out_is_the_fitted_one():
    data = simulated()
    delay = fit_delay(data)
    assert delay.summary()["mean"][0] == pytest.approx(10.54, abs=0.6)
    assert_frame_equal(estimate(data), estimate(data, delay))


@pytest.mark.parametrize(
    ("data", "cure"),
    [
        (table("date,cases,deaths", "2021-01-01,1,1"), "Give a line list"),
        (table("specimen_date,date_of_death", "2021-01-01,"), 'no column "death_date"'),
        (table(DATES, ",2021-01-01"), "blank in every row"),
        (table(DATES, "2021-01-01,yes", "2021-01-01,no"), '"death_date" does not hold dates'),
        (table(f"{DATES},cases", "2021-01-01,,0"), "no case tested"),
    ],
)
def test_what_is_not_a_line_list_is_refused(data, cure):
    with pytest.raises(ValueError, match=cure):
        fit_delay(data)


def test_the_library_and_the_warehouse_agree_on_a_dirty_line_list(tmp_path):
    random, data = np.random.default_rng(2), simulated(1500)
    data["death_date"] += pd.to_timedelta(random.choice([0, -15, 20], len(data), p=[0.8, 0.1, 0.1]), unit="D")
    data["person_id"] = (
        pd.Series(random.integers(2500, size=len(data))).astype(str).where(random.random(len(data)) < 0.8)
    )
    data["cases"] = random.choice([1, 2, 3], len(data), p=[0.8, 0.1, 0.1])
    data["sex"] = random.choice(
        ["Female", "Female", "FEMALE ", "Male", "Male", "male", "n/a", "?", None], len(data)
    )
    alive = random.choice(["", "Alive", "1970-01-01", "31/12/2099", "9999-99-99", "-", "Unknown"], len(data))
    data["death_date"] = data.death_date.dt.strftime("%d %b %Y 10:30").fillna(pd.Series(alive))
    data.to_csv(tmp_path / "linelist_2021-05-20.csv", index=False)
    project = new_project(tmp_path / "project", {"dimensions": ["sex"]})
    project.load("linelist", tmp_path / "linelist_2021-05-20.csv")
    project.estimate()
    stored = project.sql("select * from latest_estimates where dimension = 'sex' and period = 'week'")
    numbers = ["deaths", "cases", "cfr", "lower", "upper"]
    for method in ("cohort", "backward", "forward"):
        with pytest.warns(
            UserWarning,
            match="repeating.*over 7 days.*up to 7 days.*after the window|badly|27% of the values",
        ):
            found = estimate(data, method=method, by="sex", as_of="2021-05-20")
        rows = stored[stored.method == method].sort_values(["stratum", "period_end"])
        assert found.status.tolist() == rows.status.tolist()
        np.testing.assert_allclose(found[numbers], rows[numbers].astype(float), atol=1e-6)


def test_a_death_date_mistyped_by_a_month_draws_a_warning():
    data = simulated()
    data.loc[0, "death_date"] = pd.Timestamp("2021-06-01")
    with pytest.warns(UserWarning, match="stop abruptly after 2021-04-30|after the window") as caught:
        estimate(data, method="cohort")
    assert "complete to 2021-06-01" in str(caught[-1].message)


def test_a_row_that_counts_no_case_does_not_hide_a_person():
    data = table(f"person_id,{DATES},cases", "a,2021-01-04,,0", "a,2021-01-06,2021-01-09,1")
    assert cohorts(data, "repeating") == {6: (1, 1)}


@pytest.mark.parametrize(
    "alive", ["1970-01-01", "2099-12-31", "1960-01-01 00:00:00", "01/01/1970", "Alive", ".a"]
)
def test_a_placeholder_for_a_death_date_is_a_survivor(alive):
    data = table(DATES, "2021-01-01,2021-01-05", *[f"2021-01-01,{alive}"] * 4)
    assert cohorts(data) == {1: (5, 1)}
    if alive[0].isdigit():
        assert cohorts(data.assign(death_date=pd.to_datetime(data.death_date, format="mixed"))) == {1: (5, 1)}


def test_day_numbers_that_start_in_1970_are_real_dates():
    data = pd.DataFrame({"specimen_date": pd.to_datetime(range(5), unit="D"), "death_date": None})
    assert cohorts(data, as_of="1970-06-01") == dict.fromkeys(range(1, 6), (1, 0))


@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_spellings_are_merged_under_the_callers_own_label_and_type(dtype):
    regions = pd.Series(["LONDON", "London", "yorkshire & humber", "yorkshire & humber"])
    data = table(DATES, *["2021-01-01,"] * 4).assign(region=regions.astype(dtype))
    found = estimate(data, method="cohort", by="region", as_of="2021-06-01")
    assert found.groupby("region", observed=True).cases.sum().to_dict() == {
        "London": 2,
        "yorkshire & humber": 2,
    }
    assert dtype is object or found.region.dtype == dtype
