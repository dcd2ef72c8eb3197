"""Periods long enough to carry a figure, on tables made in memory."""

import itertools
from collections import defaultdict

import numpy as np
import pytest

from cfrwarehouse.bulletin.analysis.indicators import indicators
from cfrwarehouse.bulletin.data.results import HIDDEN
from cfrwarehouse.bulletin.disclosure.long_periods import choose_periods
from cfrwarehouse.bulletin.disclosure.release import control
from cfrwarehouse.bulletin.disclosure.rules import DisclosureRules
from cfrwarehouse.bulletin.disclosure.subtraction import KnownSums, period_counts, revealing_periods
from cfrwarehouse.bulletin.sections import figures
from tests.support.stored_results import grid, results, with_total

C = HIDDEN


def council(deaths, cases, **rules):
    """A small total, with the same counts under the backward and smooth methods."""
    grids = [grid(deaths, cases, "all", method=method) for method in ("backward", "smooth")]
    return control(results(*grids, source_cases=grids[0].cases.sum(), **rules))


def test_periods_count_back_from_the_latest_week_and_the_rest_joins_the_oldest():
    expected = np.array([[3, 30, 8, 8, 8, 25], [1, 1, 1, 1, 1, 1]])
    assert [np.flatnonzero(row).tolist() for row in choose_periods(expected, 20)] == [[0, 2, 5], [0]]


def test_a_stratum_s_periods_do_not_depend_on_its_own_deaths():
    def lengths(own):
        public = control(results(*with_total(grid([own, 200 - np.array(own)], [[50], [1950]]))))
        return [period.weeks for period in public.long(dimension="region").of("S0")]

    assert lengths([5] * 12) == lengths([0] * 12) == lengths([20, 0, 0] * 4) == [4, 4, 4]


def test_a_period_has_the_rounded_sum_of_its_weeks_and_says_which_they_are():
    [headline] = indicators(council([4, 5, 3, 4, 3, 5, 6, 4, 5, 3], 20))
    assert (str(headline.period.start), str(headline.period.end)) == ("2021-02-08", "2021-03-14")
    assert headline.period.estimate[:3] == (25, 100, 0.25)
    assert headline.period.estimate.lower < 0.125  # the model's limit of half the risk, widened for rounding


@pytest.mark.parametrize("last", [0, 1])
def test_a_zero_is_no_more_a_point_or_a_headline_than_one_death_would_be(last):
    public = council([30, 30, 30, last], 100)
    assert public.total.deaths[0, -1] == (C if last else 0)
    assert public.long().grid.cfr[0].tolist() == [0.3, 0.3, 0.3, C]
    assert indicators(public)[0].period.estimate[:3] == (30, 200, 0.15)
    assert figures.trend(public).chart.panels[0].lines[1].path.count(",") == 3


@pytest.mark.parametrize("risk", [0.05, 0.1, 0.2])
def test_a_small_stratum_s_points_are_unbiased(risk):
    rng = np.random.default_rng(4)
    cases = rng.poisson(3 + 90 * np.exp(-(((np.arange(60) - 30) / 6) ** 2)), (150, 60))
    public = control(results(*with_total(grid(rng.binomial(cases, risk), cases))))
    long = public.long(dimension="region")
    points = long.grid.cfr[long.opens]
    assert np.isfinite(points).mean() > 0.9
    assert points[np.isfinite(points)].mean() == pytest.approx(risk, rel=0.05)


@pytest.mark.parametrize("round_to", [5, 1])
@pytest.mark.parametrize(("weeks", "most"), [(2, 30), (3, 15)])
def test_a_reader_cannot_work_out_a_hidden_week_from_its_period(weeks, most, round_to):
    """Publish every possible run of weeks, each as a stratum. Those that look alike must differ in each small count."""
    runs = np.array(list(itertools.product(range(most + 1), repeat=weeks)))
    strata = grid(runs, -(-200 // weeks))
    public = control(results(grid([1e6] * weeks, 1e7, "all"), strata, round_to=round_to))
    long = public.long(dimension="region")
    assert (long.opens.sum(axis=1) == 1).all()
    assert np.isfinite(long.grid.cfr).mean() > 0.8
    alike = defaultdict(list)
    for run, seen, period in zip(runs, public.grid(dimension="region").deaths, long.grid.deaths, strict=True):
        alike[*seen, period[0]].append(run)
    for seen, candidates in alike.items():
        for values in map(set, np.transpose(candidates).tolist()):
            assert len(values) > 1 or not 1 <= min(values) <= 7, seen


def test_many_hidden_weeks_do_not_add_up_to_their_least_or_their_most():
    ids, hidden = np.zeros((1, 12), dtype=int), np.ones((1, 12), dtype=bool)
    sums = [
        period_counts(np.full((1, 12), n), hidden, ids, DisclosureRules(7, 5))[0][0, 0]
        for n in (1.0, 4.0, 7.0)
    ]
    assert sums == [15, 50, 80]


def test_a_period_is_hidden_where_the_totals_would_pass_its_secret_to_another_stratum():
    """S1's second week is the total's 1 at most. With its period 23 or more, S0's first is 23 - 22 at most."""
    counts, rules = np.array([[1.0, 0], [22, 1]]), DisclosureRules(7, 5)
    hidden, shown = np.ones((2, 2), dtype=bool), np.array([[False, False], [True, True]])
    totals = KnownSums.of(counts, np.array([[0, 1], [0, 1]]), np.True_, DisclosureRules(0, 1))
    _, told = period_counts(counts, hidden, np.array([[0, 1], [2, 2]]), rules)
    assert revealing_periods(counts, hidden, [totals], told, shown, rules)[1].all()
    assert not revealing_periods(counts, hidden, [], told, shown, rules).any()


def test_a_period_is_hidden_where_the_overall_figure_less_it_would_leave_a_week_of_another():
    """An exact overall 19, less a period of 18 to 22, would leave 1 for the first week."""
    counts, rules = np.array([[1.0, 4, 5, 5, 4]]), DisclosureRules(7, 1)
    hidden, periods = counts > 0, np.array([[0, 1, 1, 1, 1]])
    overall = KnownSums.of(counts, periods * 0, np.True_, rules)
    _, told = period_counts(counts, hidden, periods, rules)
    assert revealing_periods(counts, hidden, [overall], told, periods == 1, rules).tolist() == [
        [False, *[True] * 4]
    ]


def test_a_week_in_which_nearly_all_died_is_not_given_back_by_its_period():
    public = control(
        results(
            *with_total(
                grid([[0, 0, 19, 0], [100] * 4, [100] * 4], [[60, 60, 20, 60], [1000] * 4, [1000] * 4])
            )
        )
    )
    assert {period.estimate.deaths for period in public.long(dimension="region").of("S0")} == {C}


def test_modelled_figures_are_the_same_for_counts_that_round_alike():
    runs = ([4.0] * 5 + [4.6] * 5, [3.6] * 5 + [5.4] * 5)
    one, other = (indicators(council(deaths, 20))[0].period for deaths in runs)
    assert one == other
    assert one.estimate[:3] == (25, 100, 0.25)


def test_the_trend_s_title_claims_nothing_about_hidden_weeks():
    title = figures.trend(council([30, 98, 40, 30], 100)).title
    assert title == "Risk has ranged from 30.0% to 40.0% in the 3 of the latest 4 weeks that have a figure"
