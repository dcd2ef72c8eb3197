"""Dates across the top, a row for each measure, numbered weeks, and strata to add up or leave out."""

from datetime import date, timedelta

import numpy as np
import pytest

from tests.support import file_variants
from tests.support.loader import lines

DAYS = [date(2021, 1, 11) + timedelta(n) for n in range(5)]
ISO = ",".join(map(str, DAYS))


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%m/%d/%y", "%d %b %Y", "X%Y.%m.%d", "%Y-%m-%d 00:00:00"])
def test_dates_across_with_a_title_a_total_and_a_footnote(loader, form):
    header = f"Area,{','.join(day.strftime(form) for day in DAYS)},Total"
    rows = ["Kent,1,0,3,2,1,7", "Essex,2,2,0,1,4,9", "Total,3,2,3,3,5,16"]
    loader.load("series", lines("Simulated counts", header, *rows, "", "Source: none"), "daily_deaths.csv")
    assert loader.rows("region, sum(deaths) over (partition by region), min(date) over ()")[::5] == [
        ("Essex", 9, "2021-01-11"),
        ("Kent", 7, "2021-01-11"),
    ]
    assert loader.warnings == ""


@pytest.mark.parametrize(
    ("name", "count"),
    [("time_series_covid19_confirmed_global.csv", "cases"), ("ConfirmedDeaths.csv", "deaths")],
)
def test_the_name_says_which_count_it_is_unless_an_option_does(loader, name, count):
    file = lines(f"region,{ISO}", "Kent,1,0,3,2,1")
    loader.load("series", file, name)
    assert loader.column(count) == [1, 0, 3, 2, 1]
    loader.load("series", file, name, columns={"deaths": "value"})
    assert loader.column("cases") == [None] * 5


@pytest.mark.parametrize("name", ["covid.csv", "cases_and_deaths.csv", "recovered_cases.csv"])
def test_a_name_that_does_not_say_is_refused(loader, name):
    assert "--column deaths=value" in loader.refusal("series", lines(f"region,{ISO}", "Kent,1,0,3,2,1"), name)


def test_a_sheet_for_each_count(loader):
    book = file_variants.xlsx({n: [["region", *DAYS], ["Kent", 1, 0, 3, 2, 1]] for n in ("Cases", "Deaths")})
    assert "Choose with sheet" in loader.refusal("series", book)
    loader.load("series", book, sheet="Deaths")
    assert loader.column("deaths") == [1, 0, 3, 2, 1]


def test_a_row_that_does_not_fit_the_dates_is_refused(loader):
    file = lines(f"region,{ISO}", "Kent,1,0,3,2,1", "Essex,1,0,3")
    assert "line 3 has too few fields" in loader.refusal("series", file, "cases.csv")


def test_provinces_are_added_up_within_countries(loader):
    rows = [",Peru,9.1,1,2,3,4,5", "Yukon,Canada,64.2,0,1,1,1,2", "Quebec,Canada,52.9,3,3,5,9,9"]
    options = {"columns": {"region": "Country/Region"}, "sum_over": ["Province/State"], "cumulative": True}
    loader.load("series", lines(f"Province/State,Country/Region,Lat,{ISO}", *rows), "deaths.csv", **options)
    assert [n for *_, n in loader.rows("region, date, deaths")] == [3, 1, 2, 4, 1, 1, 1, 1, 1, 1]


def test_dates_across_with_a_row_for_each_count(loader):
    loader.load("series", lines(f"date,{ISO}", "Cases,9,8,9,7,8", "Tests,90,80,90,70,80", "Deaths,1,0,3,2,1"))
    assert (loader.column("cases"), loader.column("deaths")) == ([9, 8, 9, 7, 8], [1, 0, 3, 2, 1])


def long(header, measures):
    return lines(
        header, *(f"{d},{name},{n}" for name, ns in measures.items() for d, n in zip(DAYS, ns, strict=False))
    )


@pytest.mark.parametrize(
    ("header", "names", "columns"),
    [
        ("date,indicator,weekly_count", ("cases", "deaths"), {}),
        ("date,type,cases", ("confirmed", "death"), {}),
        ("date,metric,metric_value", ("byDay", "ONSByDay"), {"cases": "byDay", "deaths": "ONSByDay"}),
    ],
)
def test_a_row_for_each_measure(loader, header, names, columns):
    loader.load(
        "series", long(header, {names[0]: [9, 8, 9], "tests": [90] * 5, names[1]: [1, 0]}), columns=columns
    )
    assert (loader.column("cases"), loader.column("deaths")) == ([9, 8, 9], [1, 0, None])


def test_measures_can_be_chosen_and_are_listed_if_unknown(loader):
    file = long("date,metric,value", {"cases": [9, 8], "deaths": [1, 0]})
    for columns in ({}, {"deaths": "value"}):
        loader.load("series", file, where={"metric": "deaths"}, columns=columns)
        assert (loader.column("cases"), loader.column("deaths")) == ([None, None], [1, 0])
    assert "more than one row for 2021-01-11" in loader.refusal("series", file + "2021-01-11,deaths,4\n")
    assert '--column deaths="ons_deaths"' in loader.refusal(
        "series", long("date,metric,value", {"ons_deaths": [1]})
    )


@pytest.mark.parametrize(
    ("header", "label"),
    [
        ("date", "{}-W{:02}"),
        ("year_week", "{}-{:02}"),
        ("week", "{}{:02}"),
        ("Week", "Week {1} {0}"),
        ("Year,Week no", "{},{}"),
    ],
)
def test_ways_to_number_a_week(loader, header, label):
    weeks = [label.format(*week) for week in ((2020, 52), (2020, 53), (2021, 1))]
    loader.load("series", lines(f"{header},deaths", *(f"{week},7" for week in weeks), "Source: none"))
    assert loader.rows("min(date), max(date), sum(deaths)") == [("2020-12-21", "2021-01-10", 21)]


@pytest.mark.parametrize(
    ("week_ends", "last_day"),  # Week 1 of 2015, in ISO 8601 and as the CDC and the ONS published it.
    [("sunday", "2015-01-04"), ("saturday", "2015-01-10"), ("friday", "2015-01-02")],
)
def test_week_ends_decides_what_a_number_means(loader, week_ends, last_day):
    loader.load("series", lines("year,week,deaths", "2015,1,7"), week_ends=week_ends)
    assert (loader.column("date")[-1], loader.warnings) == (last_day, "")


def test_numbered_weeks_that_cannot_be_dated_or_may_be_misdated(loader):
    assert "week 53 of 2014" in loader.refusal("series", lines("year,week,deaths", "2014,53,7"))
    assert "gives no year" in loader.refusal("series", lines("week,deaths", "52,7", "53,7"))
    loader.load("series", lines("MMWR Year,MMWR Week,deaths", "2021,1,7"))
    assert 'set week_ends = "saturday"' in loader.warnings


def test_numbered_weeks_across_the_top(loader):
    file = lines("region,2020-W51,2020-W52,2020-W53,2021-W01,2021-W02", "Kent,7,0,14,7,7")
    loader.load("series", file, "deaths.csv")
    assert loader.rows("min(date), max(date), sum(deaths)") == [("2020-12-14", "2021-01-17", 35)]


def test_a_total_among_the_summed_rows_is_not_added(loader):
    rows = [
        f"{DAYS[0]},{sex},{age},{n}"
        for sex, n in (("F", 1), ("M", 2), ("Persons", 4))
        for age in ("0-64", "65+")
    ]
    loader.load("series", lines("date,Sex,age group,deaths", *rows), sum_over=["sex", "age_band"])
    assert loader.rows("age_band, extras, deaths") == [(None, None, 6)]
    assert loader.rows("columns, extra_columns", "snapshots") == [(["date", "deaths"], [])]


def places(seed=1, days=90):
    """Thirty simulated countries on one epidemic curve, whose sizes make many subsets add up on average."""
    curve = 1.2 + np.sin(np.arange(days) / 12)
    return {f"c{n}": np.random.default_rng([seed, n]).poisson(20 * n * curve) for n in range(1, 31)}


def as_file(counts):
    rows = (
        f"{DAYS[0] + timedelta(n)},{name},{c}" for name, days in counts.items() for n, c in enumerate(days)
    )
    return lines("date,region,cases", *rows)


@pytest.mark.parametrize("cumulative", [False, True])
def test_continents_among_countries_are_left_out(loader, cumulative):
    counts = places()
    countries = list(counts.values())
    counts |= {"Asia": sum(countries[::3]), "Africa": sum(countries[1:9:3]), "World": sum(countries)}
    file = as_file({name: days.cumsum() if cumulative else days for name, days in counts.items()})
    loader.load("series", file, cumulative=cumulative)
    assert loader.rows("sum(cases), count(distinct region)") == [(np.sum(countries), 30)]
    assert "do not add up" not in loader.warnings


def test_a_subtotal_with_unlisted_parts_is_pointed_out_and_chance_is_not(loader):
    for seed in range(3):
        loader.load("series", as_file(places(seed)))
        assert loader.warnings == ""
    counts = places()
    loader.load("series", as_file(counts | {"Asia": counts["c9"] + counts["c20"] + counts["c1"] // 4}))
    assert '"Asia" is close to the sum of "c20", "c9"' in loader.warnings
