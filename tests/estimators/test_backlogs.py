from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from cfrwarehouse import Delay
from cfrwarehouse.domain.counts import DailyCounts, SourceCounts
from cfrwarehouse.estimators.backlogs import find_backlogs, spread_backlogs
from cfrwarehouse.estimators.reporting import reporting_notes
from cfrwarehouse.estimators.smooth.estimate import smooth
from cfrwarehouse.estimators.smooth.flags import find_moves
from tests.conftest import ROOT

MONDAY = date(2021, 1, 4)
DEATHS = np.random.default_rng(1).poisson(50, 140).astype(float)


def counts(deaths, first_day=MONDAY, cases=None):
    deaths = np.atleast_2d(deaths)
    return DailyCounts(
        first_day, np.full(deaths.shape, 250.0) if cases is None else np.atleast_2d(cases), deaths
    )


def with_backlog(*days, size=600):
    deaths = DEATHS.copy()
    deaths[list(days)] += size
    return deaths


def reported_every(days, deaths, start=0):
    """The same deaths, held back from day `start` and reported together every so many days."""
    lumps = np.zeros((deaths.size - start) // days * days).reshape(-1, days)
    lumps[:, -1] = deaths[start : start + lumps.size].reshape(-1, days).sum(axis=1)
    return np.concatenate([deaths[:start], lumps.ravel()])


@pytest.mark.parametrize("days", [(70,), (139,), (70, 71), (30, 100)])
def test_a_backlog_is_found_with_its_size_in_its_own_stratum(days):
    found = find_backlogs(counts([DEATHS, with_backlog(*days)]))
    assert [(backlog.stratum, backlog.day) for backlog in found] == [(1, day) for day in days]
    assert [backlog.excess for backlog in found] == pytest.approx([600] * len(days), abs=25)


@pytest.mark.parametrize(("every", "start"), [(7, 0), (7, 60), (3, 60)])
def test_regular_reports_are_no_backlog_on_any_day(every, start):
    deaths = reported_every(every, DEATHS, start)
    assert not [end for end in range(1, deaths.size) if find_backlogs(counts(deaths[:end]))]


def test_a_backlog_is_found_among_weekly_reports_and_weekly_totals():
    lumps = reported_every(7, with_backlog(72, size=1500))
    assert [(b.day, b.days) for b in find_backlogs(counts(lumps))] == [(76, 1)]
    spread = counts(np.repeat(lumps[6::7] / 7, 7))
    assert [(b.day, b.days) for b in find_backlogs(spread)] == [(76, 7)]
    assert spread_backlogs(spread, find_backlogs(spread)).deaths[0, 70:77] == pytest.approx(50, abs=5)


def test_fast_growth_is_no_backlog():
    cases = 10 * 2 ** (np.arange(35) / 2.5)
    deaths = reported_every(7, cases / 10)
    assert not find_backlogs(counts(deaths, cases=cases))


def test_spreading_keeps_the_total_and_the_later_days():
    reported = counts(with_backlog(70))
    spread = spread_backlogs(reported, find_backlogs(reported)).deaths[0]
    assert spread.sum() == pytest.approx(DEATHS.sum() + 600)
    assert spread[63:71].mean() == pytest.approx(DEATHS[63:71].mean(), rel=0.03)
    assert list(spread[71:]) == list(DEATHS[71:])


@pytest.mark.parametrize("last_day", ["2021-02-25", "2021-02-28", "2021-03-04", "2021-03-07"])
def test_the_smooth_method_sees_no_rise_in_a_backlog(last_day):
    """The file is simulated at a risk of 20%, with 1,713 earlier deaths reported on 2021-02-24."""
    rows = pd.read_csv(ROOT / "tests" / "awkward" / "backlog.csv").query("date <= @last_day")
    daily = counts(rows.deaths.to_numpy(float), date(2020, 9, 7), rows.cases.to_numpy(float))
    fit = smooth(daily, Delay.gamma(12.5, 9), 0)
    assert fit.risk[0, -14:] == pytest.approx(0.2, abs=0.03)
    assert find_moves([fit], daily.last_day).moved == [None]


def test_real_series_have_backlogs_only_where_they_have_spikes(public_data):
    regions = pd.read_csv(public_data / "england" / "regions_2021-06-02.csv")
    regions = regions.rename(columns={"cases_new": "cases", "deaths_new": "deaths"})
    countries = pd.read_csv(public_data / "cfr" / "covid_data.csv")
    places = {**dict(list(regions.groupby("region"))), **dict(list(countries.groupby("country")))}
    for path in (public_data / "archives").glob("*.gz"):
        places[path.name] = pd.read_csv(path).query("snapshot == snapshot.max()")
    found = {}
    for name, rows in places.items():
        rows = rows.sort_values("date").fillna(0)
        daily = counts(
            rows.deaths.to_numpy(float), date.fromisoformat(rows.date.iloc[0]), rows.cases.to_numpy(float)
        )
        if days := [str(daily.first_day + timedelta(backlog.day)) for backlog in find_backlogs(daily)]:
            found[name] = days
        source = SourceCounts(
            "series", {"all": DailyCounts(daily.first_day, daily.cases, daily.deaths, None, ("all",))}
        )
        assert {note.code for note in reporting_notes(source, Delay.gamma(12.5, 9))} <= {"backlog"}, name
    # On this day Italy reported 158 deaths, with at most 13 on any day of the weeks around it.
    assert (found.keys(), found["Italy"]) == ({"India", "Italy", "South Africa"}, ["2020-08-16"])
