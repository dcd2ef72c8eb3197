from datetime import date, timedelta
from math import nan

import numpy as np
import pytest

from cfrwarehouse.bulletin.data.results import HIDDEN, Estimate
from cfrwarehouse.bulletin.disclosure.release import control
from cfrwarehouse.bulletin.sections import comparisons, words
from cfrwarehouse.bulletin.sections.charts import ChartSeries, draw
from tests.support.stored_results import grid, results, with_total


@pytest.mark.parametrize(
    ("risk", "shown"),
    [
        (0.1124, "11.2%"),
        (0.00996, "1.0%"),
        (0.0024, "0.24%"),
        (0.0004, "0.040%"),
        (0.000999, "0.10%"),
        (0.000012, "0.001%"),
        (1e-8, "under 0.001%"),
        (0, "0%"),
        (nan, "[x]"),
        (HIDDEN, "[c]"),
    ],
)
def test_a_small_risk_is_never_printed_as_zero(risk, shown):
    assert words.percent(risk) == shown


def test_a_narrow_interval_does_not_look_like_a_point():
    assert words.interval(Estimate(111_672, 3_852_328, 0.02899, 0.02882, 0.02916)) == "2.88% to 2.92%"


def test_a_younger_band_does_not_stand_out_for_want_of_the_oldest():
    ages = grid([[50] * 4, [300] * 4, [4, 30, 30, 30]], [[1000], [1000], [60]], "age_band")
    public = control(results(*with_total(ages)))
    assert comparisons.highest_stratum_point(public) is None
    assert "S1" not in comparisons.title(public, "age_band")


def test_a_type_of_care_that_stands_out_is_said_to_do_so_among_those_compared():
    kinds = grid([[50] * 4, [300] * 4, [4, 30, 30, 30]], [[1000], [1000], [60]], "care_type")
    public = control(results(*with_total(kinds)))
    assert comparisons.title(public, "care_type").endswith(
        "in S1 than in the rest over the latest 4 weeks (2 of 3 could be compared)"
    )
    assert comparisons.highest_stratum_point(public).text.endswith("too small to compare 1 other group.")


def test_a_place_is_never_said_to_stand_out_from_a_plain_comparison():
    public = control(results(*with_total(grid([[50] * 4, [300] * 4], 1000))))
    assert comparisons.title(public, "region") == "Risk in each region, against all cases"
    assert comparisons.highest_stratum_point(public) is None


def test_a_week_that_ends_on_saturday_has_the_cdc_s_number():
    assert words.week(date(2021, 1, 2)) == "week 53 (27 December 2020 to 2 January 2021)"
    assert words.iso_week(date(2021, 1, 3), "saturday") == "2021-W01"


def test_a_week_across_the_new_year_keeps_its_iso_number():
    assert words.week(date(2021, 1, 3)) == "week 53 (28 December 2020 to 3 January 2021)"
    assert words.iso_week(date(2021, 1, 3)) == "2020-W53"


def chart(*lines):
    ends = [date(2021, 1, 10) + timedelta(weeks=n) for n in range(len(lines[0]))]
    series = [ChartSeries(f"Line {n}", "first", ends, np.array(values)) for n, values in enumerate(lines)]
    return draw([("", series)], "full", ends[-1])


def test_wild_early_weeks_run_off_the_top_and_the_chart_says_so():
    assert chart([0.9, 0.8, 0.5] + [0.02, 0.03] * 15).cut_at == "6%"


@pytest.mark.parametrize(("early_lower", "cut_at"), [(0.6, None), (0.1, "40%")])
def test_an_early_peak_is_kept_only_if_its_interval_bears_it_out(early_lower, cut_at):
    ends = [date(2021, 1, 10) + timedelta(weeks=n) for n in range(32)]
    values, lower = (
        np.array([0.65, 0.62] + [0.1, 0.1, 0.32] * 10),
        np.array([early_lower] * 2 + [0.09, 0.09, 0.31] * 10),
    )
    series = ChartSeries("", "first", ends, values, lower, 2 * values - lower)
    assert draw([("", [series])], "full", ends[-1]).cut_at == cut_at


def test_a_wild_latest_week_is_never_cut():
    drawn = chart([0.02, 0.03] * 40 + [0.5])
    assert (drawn.cut_at, drawn.panels[0].levels[-1].label) == (None, "60%")


def test_hidden_and_missing_values_are_gaps_and_a_value_between_two_is_a_dot():
    [line] = chart([0.1, 0.2, HIDDEN, 0.3, nan, 0.1, 0.2]).panels[0].lines
    assert (line.path.count("M"), line.path.count(","), line.dots.count("M")) == (2, 4, 1)


def test_labels_of_lines_that_end_together_are_moved_apart():
    first, second = chart([0.3, 0.001], [0.2, 0.001]).panels[0].labels
    assert first.y + 15 <= second.y <= 250
