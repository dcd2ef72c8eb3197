"""Simulated files with the headers and words that outbreak teams and ministries use."""

import warnings
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from cfrwarehouse import estimate
from cfrwarehouse.errors import InputError
from cfrwarehouse.feeds.load import guess_feed
from cfrwarehouse.settings import LoadOptions
from tests.support.loader import lines

N = np.arange(60)
DIED, ODD = N % 5 == 0, N % 3 == 1  # 12 died and 20 are odd, of whom 4 died
TESTED = pd.Series(pd.Timestamp("2021-01-01") + pd.to_timedelta(N, "D"))
ENDED = TESTED + pd.Timedelta(days=9)


def people(**columns):
    return pd.DataFrame({"specimen_date": TESTED, "death_date": ENDED.where(DIED), **columns})


def load(loader, data, **options):
    loader.load("linelist", data.to_csv(index=False), **options)
    return loader.warnings


def library(data):
    """Deaths, cases and the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        last = estimate(data, method="cohort", period="overall", as_of="2021-06-30").dropna().iloc[-1]
    return last.deaths, last.cases, " ".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("name", "odd", "usual", "said"),
    [
        ("follow_up", "Lost to follow-up", "Complete", "says lost to follow-up .n 16 rows"),
        ("ltfu", "yes", "no", "says lost to follow-up .n 16 rows"),
        ("epicasedef", "Not case", "Confirmed", "void .n 20 rows"),
        ("finding", "Negative", "Confirmed", "void .n 20 rows"),
        ("Status", "Does not meet case definition", "Probable", "void .n 20 rows"),
        ("covid_death", 0, 1, "another cause for 4 "),
        ("died_of", "Cancer", "COVID-19", "another cause for 4 "),
        ("alive", "no", "yes", "16 rows (where|with a death but no)"),
    ],
)
def test_a_column_that_changes_the_risk_draws_a_warning(loader, name, odd, usual, said):
    data = people(**{name: np.where(ODD, odd, usual)})
    assert pd.Series([load(loader, data), library(data)[2]]).str.count(said).all()


def test_a_second_column_of_outcomes_may_hold_undated_deaths(loader):
    data = people(outcome=np.where(DIED, "Died", "Alive"), estado=np.where(DIED | ODD, "Fallecido", "Leve"))
    assert '"estado" gives a death on 16 rows' in load(loader, data)


def test_columns_that_agree_with_the_dates_draw_none(loader):
    data = people(
        died=np.where(DIED, "Y", "N"),
        household_id=N // 2,
        age=70 + N // 3,
        unit=np.where(ODD, "A", "B"),
        ValidationStatus=np.where(ODD, "Says Died, but has no date", "Says Recovered, but has no date"),
    )
    assert load(loader, data) == ""
    assert library(data) == (12, 60, "")


def test_the_date_of_a_transfer_is_no_date_of_death(loader):
    outcome = np.where(DIED, "Exitus", np.where(ODD, "Transferred", "Receiving treatment"))
    data = people(outcome=outcome, when=ENDED.where(DIED | ODD)).drop(columns="death_date")
    load(loader, data, columns={"death_date": "when"})
    assert loader.rows("count(death_date)") == [(12,)]


@pytest.mark.parametrize("name", ["end_date", "fu_date", "last_seen"])
def test_the_end_of_follow_up_is_doubted_as_a_date_of_death(loader, name):
    data = people(death_date=ENDED.where(DIED | ODD)).rename(columns={"death_date": name})
    assert "named like the date of any outcome" in load(loader, data, columns={"death_date": name})


def test_the_library_finds_the_outcome_under_any_name():
    data = people(death_date=ENDED, state=np.where(DIED, "deceased", "released"))
    assert (
        library(data)[:2] == library(data.rename(columns={"death_date": "date_of_outcome"}))[:2] == (12, 60)
    )


def test_an_outcome_with_no_date_is_refused_as_that(loader):
    data = people(Outcome=np.where(DIED, "FATAL", "RESOLVED")).drop(columns="death_date")
    assert '"Outcome" says who died' in loader.refusal("linelist", data.to_csv(index=False))


@pytest.mark.parametrize(("name", "months", "years"), [("unit", "months", "years"), ("Age in", "M", "Y")])
def test_units_of_age_are_found_by_their_values(loader, name, months, years):
    load(loader, people(age=72, **{name: np.where(ODD, months, years)}))
    assert loader.column("age_from") == np.where(ODD, 6, 72).tolist()


@pytest.mark.parametrize("name", ["Case #", "pid", "unique_id", "hospital_number"])
def test_an_id_under_an_unknown_name_is_noticed_when_a_death_adds_a_row(loader, name):
    data = people(age=70 + N % 20, **{name: N})
    data = pd.concat([data.assign(death_date=pd.NaT), data[DIED]])
    assert f'--column person_id="{name}"' in load(loader, data)
    assert f'"{name}" repeats in 12 rows' in library(data)[2]
    assert load(loader, data, columns={"person_id": []}) == ""


def test_ids_with_a_prefix_may_restart_at_each_site(loader):
    data = people(id=[f"P{n % 20:03}" for n in N], hospital=N // 20)
    assert 'id_within = "hospital"' in loader.refusal("linelist", data.to_csv(index=False))


@pytest.mark.parametrize(
    ("details", "strangers"),
    [
        ({"age": 70 + N // 30 * 10}, True),
        ({"Sex": np.where(N < 30, "F", "M")}, True),
        ({"age": 70 + N // 30, "Sex": np.where(N < 30, "F", "female")}, False),
        ({"age": np.where(N < 30, 70, 999), "Sex": np.where(N < 30, "F", "unknown")}, False),
    ],
)
def test_the_library_notices_an_id_that_strangers_share(details, strangers):
    assert ("different people" in library(people(person_id=N % 30, **details))[2]) == strangers


SUNDAYS = [date(2020, 12, 27) + timedelta(weeks=n) for n in range(4)]


@pytest.mark.parametrize(
    ("header", "form", "days_later"),
    [
        ("dateRep,year_week", "{later:%d/%m/%Y},{end:%G-%V}", 1),
        ("Meldejahr,MW", "{end:%G,%V}", 0),
        ("año,semana", "{end:%G,%V}", 0),
        ("week", "{end:%G-W%V}-1", 0),
        ("Week number,Week ended", "{end:%V},{end}", 0),
    ],
)
def test_weeks_as_agencies_write_them(loader, header, form, days_later):
    rows = [f"{form.format(end=end, later=end + timedelta(days_later))},70,7" for end in SUNDAYS]
    loader.load("series", lines(f"{header},cases_weekly,deaths_weekly", *rows))
    assert loader.rows("min(date), max(date), sum(deaths)") == [("2020-12-21", "2021-01-17", 28)]


def test_a_whole_date_is_preferred_to_its_day(loader):
    loader.load("series", lines("dateRep,day,month,year,cases", "14/12/2020,14,12,2020,5"))
    assert loader.rows("date, cases") == [("2020-12-14", 5)]


def test_the_one_column_of_numbers_holds_each_measure(loader):
    loader.load("series", lines("date,Status,TT", "2021-01-04,Confirmed,50", "2021-01-04,Deceased,3"))
    assert loader.rows("cases, deaths") == [(50, 3)]


def test_totals_with_no_known_date_are_refused_as_a_series(loader):
    path = loader.write(
        lines("updated,state,start_date,end_date,new_cases,new_deaths", "2021-01-07,AK,,,5,1")
    )
    with pytest.raises(InputError, match="no column for date"):
        guess_feed(path, dict.fromkeys(("linelist", "series"), LoadOptions()), loader.scratch)


def totals(name, *counts):
    return lines(
        f"location_id,report_date,{name}", *(f"A,{day},{n}" for day, n in zip(SUNDAYS, counts, strict=True))
    )


@pytest.mark.parametrize(
    ("counts", "new", "said"), [((2, 3, 0, 4), [2, 1, 0, 1], False), ((2, 5, 3, 4), [2, 1, 0, 1], True)]
)
def test_a_fall_in_a_homes_running_total(loader, counts, new, said):
    loader.load("notifications", totals("deaths", *counts), cumulative=True)
    assert [deaths for _, deaths in loader.rows("report_date, deaths")] == new
    assert ("2 earlier deaths came off" in loader.warnings) == said


def test_a_short_running_total_is_known_by_its_name(loader):
    loader.load("notifications", totals("cum_deaths", 1, 1, 2, 2), columns={"deaths": "cum_deaths"})
    assert "cumulative = true" in loader.warnings


def test_a_column_mapped_as_care_home_also_says_which_have_nursing(loader):
    file = lines(
        "location_id,postcode,Offer,Active", "A,AB1 1CD,Nursing home,Y", "B,AB2 1CD,Residential home,N"
    )
    loader.load("locations", file, columns={"care_home": "Offer"})
    assert loader.rows("location_id, nursing, closed_on is null") == [("A", True, True), ("B", False, False)]
