"""The usual risk of death, beside the headline."""

from dataclasses import replace

import pytest

from cfrwarehouse.bulletin.analysis.background import background_risk, warn_if_unusable
from cfrwarehouse.bulletin.analysis.indicators import indicators
from cfrwarehouse.bulletin.disclosure.release import control
from cfrwarehouse.errors import InputError
from cfrwarehouse.settings import check_settings
from tests.support.bulletin_pages import assert_fit_to_print, latest, series_project, text
from tests.support.stored_results import grid, results, with_total


def by_age(cases, **settings):
    """Public results for two bands, and their headline."""
    weeks, overall = (
        replace(grid(cases, cases, "age_band", period=p), strata=("65-84", "85+"))
        for p in ("week", "overall")
    )
    exact = results(
        *with_total(replace(weeks, deaths=weeks.deaths / 5)), replace(overall, deaths=overall.deaths / 5)
    )
    vintage = exact.vintage._replace(settings=exact.vintage.settings.model_copy(update=settings))
    public = control(replace(exact, vintage=vintage))
    return public, indicators(public)[0]


def test_it_is_stated_and_drawn_only_when_it_is_given(tmp_path, three_editions):
    page = latest(
        series_project(
            tmp_path, 74, lambda day, _: (1000, 100 * (day > 9)), settings={"background_risk": 0.3}
        )
    )
    assert_fit_to_print(page)
    assert page.points[0].endswith(
        "The usual risk of death in 28 days is 2.7%, but the two cannot simply be subtracted."
    )
    assert "Usual risk of death in 28 days" in text(page.find("figure-trend"))
    assert "usual risk" not in latest(three_editions).text.lower()


@pytest.mark.parametrize(
    ("cases", "expected"),
    [
        ([[900, 100], [100, 300]], 0.25 * 0.016961 + 0.75 * 0.051750),  # the latest week's mix
        (
            [[900, 4], [100, 6]],
            (905 * 0.016961 + 105 * 0.051750) / 1010,
        ),  # that is hidden, so the overall one
    ],
)
def test_age_bands_are_weighted_by_their_published_cases(cases, expected):
    found = background_risk(*by_age(cases, background_risk={"65-84": 0.2, "85+": 0.5}))
    assert found == (pytest.approx(expected, rel=1e-3), 28)


def test_it_covers_as_many_days_as_a_case_is_followed():
    found = background_risk(*by_age([[100], [100]], background_risk=0.5, death_window_days=60))
    assert found == (pytest.approx(0.10762, rel=1e-3), 60)


def test_bands_that_miss_the_cases_are_left_out_with_a_warning(caplog):
    public, headline = by_age([[100], [100]], background_risk={"65-74": 0.2, "85+": 0.5})
    assert background_risk(public, headline) is None
    warn_if_unusable(public, headline)
    assert "whose bands are: 65-84, 85+" in caplog.text


@pytest.mark.parametrize("given", [30, 1.0, 0.0, "0.3", {}, {"old": 0.3}, {"85+": 36}])
def test_a_risk_that_is_not_a_proportion_is_refused(given):
    with pytest.raises(InputError, match=r"background_risk: found .* such as 0\.3"):
        check_settings({"background_risk": given}, "Settings")
