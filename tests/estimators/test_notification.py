"""Fitting the delay from death to notification, on simulated waves."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

import cfrwarehouse as cfr
from cfrwarehouse.estimators.delay.notification import fit_notification
from cfrwarehouse.settings import check_settings
from tests.support.projects import rows
from tests.support.ready_made import new_project
from tests.support.simulated_notifications import FIRST_DAY, disagreement, totals, wave

SEEDS = range(100, 110)


def counts(seed, late_share, days=200, **options):
    tested, _, died, notified = wave(seed, late_share, days=days, **options)
    return totals(tested, died, notified, days)


@pytest.mark.parametrize(("late_share", "prompt_mean", "most"), [(0.25, 4, 0.5), (0, 4, 1), (0, 1, 1)])
def test_the_fit_brings_the_sources_together_in_a_falling_wave(late_share, prompt_mean, most):
    for seed in SEEDS:
        sources = counts(seed, late_share, prompt_mean=prompt_mean)
        assert disagreement(*sources, "fit") <= most * disagreement(*sources, 4)


def test_the_ratio_is_free_and_notifications_may_begin_late():
    tested, _, died, notified = wave(1, 0.25)
    notified = notified[::2]
    linelist, reports = totals(tested, died, notified[notified >= 60])
    earlier = replace(
        reports, first_day=FIRST_DAY - timedelta(9), deaths=np.pad(reports.deaths, [(0, 0), (9, 0)])
    )
    earlier = replace(earlier, cases=np.zeros(earlier.deaths.shape))
    for each in (reports, earlier):
        fit = fit_notification(linelist, each)
        assert fit.ratio == pytest.approx(0.5, abs=0.03)
        assert fit.delay.mean == pytest.approx(0.75 * 4 + 0.25 * 40, abs=2.5)


@pytest.mark.parametrize("options", [{"cases": 400}, {"days": 70}, {"days": 3}])
def test_nothing_is_fitted_to_few_deaths_or_few_weeks(options):
    assert fit_notification(*counts(1, 0.25, **options)) is None


def test_steady_deaths_cannot_show_a_delay():
    random = np.random.default_rng(1)
    died = random.integers(-200, 200, 20_000)
    notified = died + random.exponential(30, died.size).astype(int)
    linelist, reports = totals(died[died >= 0], died[died >= 0], notified[notified >= 0], 200)
    assert (
        fit_notification(linelist, replace(reports, deaths=reports.deaths * (np.arange(200) > 40))).delay
        is None
    )


def test_a_new_project_fits_it_and_older_settings_keep_four_days(tmp_path):
    assert check_settings({}, "old").delay.notification_days == 4
    with pytest.raises(cfr.InputError, match='or "fit"'):
        check_settings({"delay": {"notification_days": "fitted"}}, "new")

    tested, dying, died, notified = wave(1, 0.25)
    day = pd.Timestamp(FIRST_DAY) + pd.to_timedelta(np.arange(1000), "D")
    everyone = pd.DataFrame({"specimen_date": day[tested], "cases": 1})
    deaths = pd.DataFrame({"specimen_date": day[dying], "death_date": day[died], "cases": 1})[died < 200]
    survivors = (
        everyone.groupby("specimen_date")
        .sum()
        .sub(deaths.groupby("specimen_date")[["cases"]].sum(), fill_value=0)
    )
    pd.concat([deaths, survivors.reset_index()]).to_csv(tmp_path / "linelist.csv", index=False)
    reports = pd.DataFrame({"location_id": "1-1", "report_date": day[notified[notified < 200]]})
    reports.value_counts().rename("deaths").to_csv(tmp_path / "notifications.csv")
    project = new_project(tmp_path / "project", {"min_age": 0})
    for feed in ("linelist", "notifications"):
        project.load(feed, tmp_path / f"{feed}.csv", as_of=day[199])
    vintage = project.estimate().vintage

    [(fitted, mean, late_share, ratio)] = rows(
        project, "select * exclude (vintage, source) from notification_delays"
    )
    assert fitted
    assert (mean, late_share, ratio) == pytest.approx((13, 0.25 * np.exp(-15 / 40), 1), rel=0.2)
    [(short,), (long,)] = rows(project, "select mean from delays where month is null order by source")
    assert long - short == pytest.approx(mean)
    assert project.verify(vintage) == []
