from datetime import date

import numpy as np
import pandas as pd
import pytest

import cfrwarehouse as cfr
from cfrwarehouse.simulation.course import FIRST_DAY, LAST_DAY, day_number
from cfrwarehouse.simulation.epidemic import simulate
from tests.support.ready_made import new_project

SETTLED = date(2021, 7, 31)


@pytest.fixture(scope="module")
def epidemic():
    return simulate(cases=60_000, homes=600)


def test_a_seed_gives_one_epidemic_even_at_the_smallest_size():
    first, again, other = (simulate(50, 1, seed).linelist(LAST_DAY) for seed in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)


def test_every_postcode_is_made_up(epidemic):
    postcodes = pd.concat([epidemic.linelist(LAST_DAY)["postcode"], epidemic.locations(LAST_DAY)["postcode"]])
    assert postcodes[postcodes != ""].str.upper().str.startswith("ZZ").all()


def test_the_epidemic_has_the_shape_that_the_paper_describes(epidemic):
    assert epidemic.true_risk(date(2020, 12, 20), date(2021, 1, 10)) == pytest.approx(0.30, abs=0.015)
    assert epidemic.true_risk(date(2021, 4, 1), LAST_DAY) == pytest.approx(0.11, abs=0.005)
    delays = (epidemic.cases["died"] - epidemic.cases["tested"]).loc[lambda days: days <= 28]
    assert delays.mean() == pytest.approx(10.52, abs=0.5)
    for dates in (
        epidemic.linelist(LAST_DAY)["specimen_date"],
        epidemic.notifications(LAST_DAY)["report_date"],
    ):
        assert (pd.to_datetime(dates).dt.day_of_week >= 5).mean() < 0.22


def test_a_later_snapshot_adds_tests_and_deaths_to_days_already_reported(epidemic):
    then, now = epidemic.linelist(date(2021, 1, 18)), epidemic.linelist(date(2021, 2, 15))
    for column in ("specimen_date", "death_date"):
        known, settled = (rows[column].between("2021-01-11", "2021-01-17").sum() for rows in (then, now))
        assert 0.5 < known / settled < 0.95


@pytest.mark.accuracy
def test_the_views_see_through_the_dirt_and_the_estimators_recover_the_risk(epidemic, tmp_path):
    project = new_project(tmp_path / "project")
    project.load("linelist", epidemic.write(tmp_path, "linelist", LAST_DAY))
    cases = project.sql("select specimen_date, death_date from linkage.cases", private=True)

    truth = epidemic.cases[epidemic.cases["tested"] <= day_number(SETTLED)]
    settled = cases[cases["specimen_date"] <= str(SETTLED)]
    assert len(settled) == len(truth)
    assert settled["death_date"].count() == (truth["died"] - truth["tested"] <= 28).sum()

    for method in ("cohort", "forward", "backward"):
        overall = cfr.estimate(cases, method=method, period="overall").set_index("period_end")
        assert overall["cfr"][str(SETTLED)] == pytest.approx(epidemic.true_risk(FIRST_DAY, SETTLED), rel=0.03)

    for method, most_error in {"cohort": 0.06, "forward": 0.08}.items():
        months = cfr.estimate(cases, method=method, period="month").query("status == 'ok' and cases > 2000")
        risks = [epidemic.true_risk(m.period_start.date(), m.period_end.date()) for m in months.itertuples()]
        assert len(risks) >= 6
        assert np.abs(months["cfr"] / risks - 1).mean() < most_error
