"""The rules, on tables made in memory."""

import itertools
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest

from cfrwarehouse.bulletin.data.results import HIDDEN, GridKey, StratumRatio
from cfrwarehouse.bulletin.disclosure.release import control
from cfrwarehouse.domain.notes import Code, Note
from tests.support.stored_results import grid, results, with_total

C = HIDDEN


def published(deaths, cases=500, **rules):
    """One week's strata, as the public sees them."""
    column = grid(np.reshape(deaths, (-1, 1)), np.reshape(cases, (-1, 1)))
    return control(results(*with_total(column), **rules)).grid(dimension="region")


@pytest.mark.parametrize(
    ("deaths", "seen"),
    [
        ([8, 12, 13, 102], [10, 10, 15, 100]),
        ([4, 0, 20, 30, 40], [C, 0, 20, 30, 40]),
        ([7.4, 7.5, 0.2, 50, 50], [C, 10, C, 50, 50]),
        ([0, 0, 25], [0, 0, 25]),
        ([3, 0, 0], [C, C, C]),  # with the zeros shown, the total of 3 would be the first
        ([1, 98], [C, C]),  # a total of 99, less at least 98, would leave 1
        ([1, 0, 98], [C, C, 100]),
    ],
)
def test_small_counts_are_hidden_and_the_rest_rounded(deaths, seen):
    assert published(deaths).deaths[:, 0].tolist() == seen


def test_risk_and_interval_come_from_the_rounded_counts():
    seen = published([23, 27, 200], [102, 98, 900])
    for row in (0, 1):
        assert seen.at(seen.ends[0], f"S{row}") == pytest.approx(
            (25, 100, 0.25, 0.172145, 0.340506), abs=1e-6
        )


def test_an_estimate_that_rests_on_a_hidden_count_is_hidden():
    seen = published([4, 0, 30, 30, 30], [500, 5, 500, 500, 500])
    assert seen.at(seen.ends[0], "S0") == (C, 500, C, C, C)
    assert seen.at(seen.ends[0], "S1") == (0, C, C, C, C)
    assert seen.status[:, 0].tolist() == ["hidden", "hidden", "ok", "ok", "ok"]


@pytest.mark.parametrize("cases", [20, 40, 43, 47])
def test_deaths_are_hidden_with_a_neighbour_where_nearly_all_died(cases):
    assert published([40, 20, 90], [cases, 500, 500]).deaths[:, 0].tolist() == [C, C, 90]


def test_deaths_are_shown_where_eight_survived():
    assert published([40, 20, 90], [48, 500, 500]).deaths[:, 0].tolist() == [40, 20, 90]


def test_rounding_never_turns_a_count_into_zero():
    seen = published([3, 0, 14, 15, 50], hide_up_to=0, round_to=10)
    assert seen.deaths[:, 0].tolist() == [C, 0, 10, 20, 50]


def test_the_rules_can_be_turned_off():
    assert published([1, 0, 500], hide_up_to=0, round_to=1).deaths[:, 0].tolist() == [1, 0, 500]


@pytest.mark.parametrize(("source_cases", "seen"), [(10_000, [3, 23]), (9_999, [C, 25])])
def test_the_total_is_exact_only_in_a_large_source(source_cases, seen):
    exact = results(
        grid([3, 23], 500, "all"), grid([3, 23], 500, "all", period="day"), source_cases=source_cases
    )
    public = control(exact)
    assert public.total.deaths[0].tolist() == seen
    assert bool(public.grid(period="day")) == (source_cases == 10_000)


@pytest.mark.parametrize("round_to", [5, 1])
@pytest.mark.parametrize(("strata", "most"), [(2, 60), (3, 36), (4, 18)])
def test_a_reader_who_knows_the_rules_and_the_total_cannot_fix_a_hidden_count(strata, most, round_to):
    """Publish every possible table. Those that look alike must differ in each small count."""
    tables = np.array([t for t in itertools.product(range(most + 1), repeat=strata) if sum(t) <= most])
    public = control(results(*with_total(grid(tables.T, 500)), round_to=round_to)).grid(dimension="region")
    alike = defaultdict(list)
    for table, seen in zip(tables, public.deaths.T.tolist(), strict=True):
        alike[table.sum(), *seen].append(table)
    for (total, *seen), candidates in alike.items():
        for position, values in enumerate(map(set, np.transpose(candidates).tolist())):
            assert len(values) > 1 or not 1 <= min(values) <= 7, (total, seen, position)


def test_a_zero_hidden_as_cover_cannot_be_read_from_another_method():
    """S1's zero covers for S0 in week 5. Those deaths would be of people tested about ten days before."""
    backward = grid([[50] * 4 + [3] + [50] * 19, [0] * 24], 500)
    others = [
        grid([[50] * 24, [0] * 24], 500, method=name) for name in ("cohort", "backward_shifted", "forward")
    ]
    public = control(results(*with_total(backward), *others))
    hidden_weeks = {
        key.method: (np.flatnonzero(seen.deaths[-1] == C) + 1).tolist() for key, seen in public.grids.items()
    }
    assert hidden_weeks == {
        "backward": [5],
        "cohort": [4],
        "backward_shifted": [4],
        "forward": [*range(1, 17)],
    }


def test_a_zero_hidden_as_cover_cannot_be_read_from_the_overall_count():
    deaths = [[3, 20], [0, 0], [0, 30], [0, 30]]
    public = control(results(*with_total(grid(deaths, 500)), grid(deaths, 500, period="overall")))
    assert public.grid(period="overall", dimension="region").deaths[:, 0].tolist() == [25, C, 30, 30]


def test_overall_deaths_are_hidden_where_they_would_fix_the_hidden_weeks():
    """Twelve hidden weeks that add up to 10, rounded, must each be 1."""
    deaths = [[1] * 12, [20] * 12, [30] * 12, [40] * 12]
    public = control(results(*with_total(grid(deaths, 500)), grid(deaths, 500, period="overall")))
    assert public.grid(period="overall", dimension="region").deaths.tolist() == [[C], [C], [360], [480]]


def test_ratios_and_standardised_risks_are_the_same_for_counts_that_round_alike():
    def seen(deaths):
        counts = [[deaths], [100 - deaths]]
        overall = grid(counts, 500, period="overall")
        key, end, ratio = overall.key, overall.ends[0], deaths / (100 - deaths)
        exact = results(*with_total(grid(counts, 500)), overall, grid(100, 1000, "all", period="overall"))
        exact = replace(
            exact,
            standardised={key: replace(overall, cfr=overall.cfr * 1.2)},
            ratios=(StratumRatio("region", "S0", "rest", end, ratio, np.nan, np.nan),),
        )
        public = control(exact)
        return public.standardised[key].at(end, "S0").cfr, public.ratios[0].ratio

    assert seen(23) == seen(27) == pytest.approx((25 / 500 * 1.2, 25 / 75))
    assert seen(5) == (C, C)


def test_an_earlier_edition_shows_no_more_than_it_did_then():
    then = with_total(grid([[4], [0], [23], [30], [40]], 500))
    public = control(results(*with_total(grid([[9], [0], [23], [30], [40]], 500)), previous=then))
    assert public.previous.grids["region"].deaths[:, 0].tolist() == [C, C, 25, 30, 40]


def test_an_internal_warning_is_not_published():
    exact = replace(
        results(grid([50], 500, "all")), notes=(Note(Code.SOURCE_UNUSED, "3 rows in secret.csv"),)
    )
    assert control(exact).notes == ()


def test_there_is_no_daily_or_running_series_below_the_total():
    deaths = [[20, 30, 40], [50, 60, 70]]
    series = [grid(deaths, 500, period=period) for period in ("day", "rolling_week", "overall")]
    public = control(results(*with_total(grid(deaths, 500)), *series))
    below = {key.period: len(g.ends) for key, g in public.grids.items() if key.dimension != "all"}
    assert below == {"week": 3, "overall": 1}
    assert public.grids[GridKey("linelist", "backward", "overall", "region")].deaths.tolist() == [[90], [180]]
