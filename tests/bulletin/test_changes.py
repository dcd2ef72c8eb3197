"""When a bulletin says that risk rose or fell."""

import numpy as np
import pytest
from scipy.special import gammainc

from cfrwarehouse.bulletin.analysis.changes import changes
from cfrwarehouse.bulletin.disclosure.release import control
from cfrwarehouse.bulletin.sections.findings import main_points
from tests.support.bulletin_pages import Page, latest, load_series
from tests.support.stored_results import grid, results, with_total

DAYS = 74  # ten weeks, and the four days of the reporting lag
DELAY = np.diff(gammainc(2.25, np.arange(30) / 5.33))
DELAY /= DELAY.sum()


def epidemic(rng, daily_cases, risk, regions=1, latest_week=1.0):
    """The public results of an epidemic in which a quarter of deaths are reported one to 14 days late."""
    cases = rng.poisson(daily_cases * np.exp(rng.normal(0, 0.015) * np.arange(-DAYS, 0)), (regions, DAYS))
    tested = np.repeat(np.arange(cases.size), rng.binomial(cases, risk * max(latest_week, 1)).ravel())
    region, died = tested // DAYS, tested % DAYS + rng.choice(len(DELAY), len(tested), p=DELAY)
    real = rng.random(len(died)) < np.where(died >= DAYS - 11, latest_week, 1) / max(latest_week, 1)
    known = died + np.where(rng.random(len(died)) < 0.4, rng.integers(1, 22, len(died)), 0)
    at_risk = np.array([np.convolve(row, DELAY)[:70].reshape(10, 7).sum(axis=1) for row in cases])

    def as_known(day):
        weeks = (day - 4) // 7
        kept = real & (known < day) & (died < 7 * weeks)
        deaths = np.bincount(region[kept] * weeks + died[kept] // 7, minlength=regions * weeks)
        return with_total(grid(deaths.reshape(regions, weeks), at_risk[:, :weeks]))

    return control(results(*as_known(DAYS), week_ago=as_known(DAYS - 7), source_cases=cases.sum()))


def announced(public):
    return " ".join(point.lead for point in main_points(public, changes(public)))


@pytest.mark.parametrize(("daily_cases", "risk"), [(60, 0.1), (300, 0.3), (2000, 0.05)])
def test_a_constant_risk_with_late_reports_is_seldom_called_a_change(daily_cases, risk):
    rng, runs = np.random.default_rng(1), 400
    said = [announced(epidemic(rng, daily_cases, risk)) for _ in range(runs)]
    calls = sum("Risk rose from" in points or "Risk fell from" in points for points in said)
    assert calls <= 28  # 5% is 20, give or take 4.4


def test_false_alarms_are_controlled_across_strata():
    rng, runs = np.random.default_rng(2), 200
    said = [announced(epidemic(rng, 60, 0.2, regions=12)) for _ in range(runs)]
    assert sum("rose in" in points or "fell in" in points for points in said) <= 0.05 * runs


@pytest.mark.parametrize(("factor", "word"), [(2, "rose"), (0.5, "fell")])
def test_a_true_doubling_or_halving_is_announced(factor, word):
    rng = np.random.default_rng(3)
    said = [announced(epidemic(rng, 600, 0.1, latest_week=factor)) for _ in range(40)]
    assert all(f"Risk {word} from the week before." in points for points in said)


def test_the_stratum_that_moved_is_named_and_no_other():
    then = grid([[40], [40], [40], [4]], 500)
    now = grid([[40, 100], [40, 10], [40, 45], [4, 60]], 500)
    public = control(results(*with_total(now), week_ago=with_total(then)))
    assert [change.verdict for change in changes(public)[1:]] == ["rose", "fell", "unclear", "untested"]
    assert "Risk rose in S0, and fell in S1." in announced(public)


def test_rounding_cannot_make_a_change_of_its_own():
    """12 and 23 deaths do not differ at the 5% level, but the 10 and 25 that they round to would."""
    public = control(results(grid([12, 23], 500, "all"), source_cases=5000))
    assert public.total.deaths.tolist() == [[10, 25]]
    assert changes(public)[0].verdict == "unclear"


def test_with_no_earlier_edition_no_fall_is_called(three_editions):
    first = Page(min(three_editions.layout.bulletins.glob("*/bulletin.html")))
    assert "8.0% [p]" in first.points[0]
    assert first.points[1] == (
        "There was no clear change from the week before. That week's risk was 10.0%. "
        "The latest week looks lower, but late reports alone can have that effect."
    )


def test_the_week_before_is_taken_as_it_stood_a_week_ago(three_editions):
    [total] = latest(three_editions).table("indicators")
    assert (total["Week before [p] (a week ago)"], total["Trend"]) == ("10.0% (8.0%)", "No clear change")


def test_a_real_fall_is_called_and_a_corrected_edition_still_looks_back_a_whole_week(project):
    for deaths in (20, 21):
        load_series(
            project, 95, lambda day, _, deaths=deaths: (1000, (day > 9) * (deaths if day >= 88 else 100))
        )
        outcome = project.run()
        assert "Risk fell from the week before." in " ".join(
            Page(project.layout.bulletin(outcome.vintage)).points
        )
    assert outcome.vintage == "2021-04-08.2"


def test_a_withdrawn_edition_is_no_basis_for_calling_a_fall(project):
    project.withdraw("2021-04-01", "Wrong file")
    load_series(project, 95, lambda day, _: (1000, (day > 9) * (20 if day >= 88 else 100)))
    project.run()
    assert latest(project).table("indicators")[0]["Trend"] == "No clear change"
