"""The deaths to expect: when they are shown, and what disclosure control does to them."""

from dataclasses import replace
from datetime import timedelta

import pytest

from cfrwarehouse.bulletin.data.results import ForecastWeek
from cfrwarehouse.bulletin.disclosure.release import control
from cfrwarehouse.bulletin.sections.forecast import forecast_blocks
from cfrwarehouse.domain.notes import Code, Note
from tests.support.bulletin_pages import latest, numbers, text
from tests.support.stored_results import grid, results


def public(past, first_week, source_cases=5000):
    """`first_week` is its deaths, lower, upper and from_known_cases. Three weeks of 40 deaths follow."""
    total = grid(past, 500, "all")
    weeks = [
        ForecastWeek(total.ends[-1] + timedelta(7 * n + 1), total.ends[-1] + timedelta(7 * n + 7), *said)
        for n, said in enumerate([first_week, *[(40, 20, 80, 20)] * 3])
    ]
    return control(replace(results(total, source_cases=source_cases), forecast=tuple(weeks)))


def test_the_page_gives_four_weeks_and_says_which_deaths_rest_on_a_guess(three_editions):
    page = latest(three_editions)
    rows = [list(row.values()) for row in page.table("forecast")]
    assert [numbers(row[1])[0] for row in rows] == pytest.approx([700] * 4, rel=0.03)
    assert [row[2] for row in rows] == ["over 95%", "about 70%", "about 30%", "about 10%"]
    assert "About 2,800 deaths are expected" in text(page.find("forecast"))
    assert "a guess about future cases" in page.markdown
    assert "not corrected" not in text(page.find("forecast"))
    assert not any("expected" in point for point in page.points)


def test_an_exact_total_has_its_forecast_as_stored():
    assert public([30] * 5, (3.2, 2, 5, 3.1), source_cases=1e6).forecast[0][2:] == (3.2, 2, 5, 3.1)


@pytest.mark.parametrize("reported", range(8, 13))
def test_a_week_that_is_all_but_counted_tells_no_more_than_its_rounded_count(reported):
    said = (reported + 0.1, reported - 1, reported + 2, reported + 0.09)
    assert public([30] * 5, said).forecast[0][2:] == (10, 5, 15, 10)


@pytest.mark.parametrize(("past", "first"), [([30] * 5, 7.4), ([30] * 5, 0.2), ([30, 3, 30, 30, 30], 30)])
def test_a_small_forecast_or_a_hidden_recent_week_leaves_it_out(past, first):
    hidden = public(past, (first, 0, 50, first))
    assert hidden.forecast == ()
    assert forecast_blocks(hidden) == []


def test_it_is_left_out_where_deaths_are_few_or_missing_and_says_when_it_is_uncorrected():
    usual = public([3, 30, 30, 30, 30], (30, 20, 40, 30))
    paragraph, figure, _ = forecast_blocks(usual)
    assert "not corrected for late reports" in paragraph.text
    assert "hidden [c]" in figure.note
    assert figure.chart.panels[0].levels[-1].label == "80"  # the top of the band
    assert forecast_blocks(replace(usual, notes=(Note(Code.DEATHS_STOP_EARLY, ""),))) == []
    assert forecast_blocks(public([4] * 5, (4, 1, 9, 4), source_cases=1e6)) == []


@pytest.mark.parametrize(("lower", "title"), [(20, "Between 20 and 175 deaths"), (0, "too uncertain")])
def test_the_title_quotes_the_range_unless_it_is_too_wide_to_mean_much(lower, title):
    exact = public([30] * 5, (30, 20, 40, 30), source_cases=1e6)
    *earlier, last = exact.forecast
    _, figure, _ = forecast_blocks(replace(exact, forecast=(*earlier, last._replace(lower=lower, upper=175))))
    assert title in figure.title
