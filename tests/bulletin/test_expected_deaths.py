"""The funnel plot and its table, from the stored rows to the public page."""

import math
from dataclasses import replace

import pytest

from cfrwarehouse.bulletin.data import stored
from cfrwarehouse.bulletin.disclosure.release import control
from tests.support.bulletin_pages import assert_fit_to_print, latest, numbers, series_project, text
from tests.support.projects import rows

# Each day's cases, and deaths from day 10 on. 70 such days end by the reporting lag.
DAILY = {name: (10 * size, size) for size, name in enumerate("ABCDEFGH", 2)} | {"High": (10, 3)}
NAMES = (*DAILY, "Few", "Zero")


def counts(day, position):
    name = NAMES[position]
    if name in DAILY:
        return DAILY[name][0], DAILY[name][1] * (day > 9)
    return 2, int(name == "Few" and day in (20, 40, 60))


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    return series_project(tmp_path_factory.mktemp("funnel"), 84, counts, NAMES)


def test_deaths_are_expected_in_proportion_to_cases_that_came_on_the_same_days(project):
    found = rows(project, "select stratum, observed, expected, flag from expected_deaths order by stratum")
    per_case = (47 * 70 + 3) / 454
    assert found[0] == ("A", 140, pytest.approx(20 * per_case), None)
    assert found[-2:] == [
        ("High", 210, pytest.approx(10 * per_case), "higher"),
        ("Zero", 0, pytest.approx(2 * per_case), "lower"),
    ]


def test_the_page_names_the_area_that_stands_out(project):
    page = latest(project)
    assert_fit_to_print(page)
    figure = page.find("figure-funnel-region")
    assert "Deaths were higher than expected in High Deaths divided" in text(figure.find("figcaption"))
    assert "High" in [label.text for label in figure.iter("text")]
    assert any(point.startswith("Deaths were higher than expected in High.") for point in page.points)
    high = page.table("expected-region")[0]
    assert (high["group"], high["Deaths"], high["Expected"]) == ("Higher than expected", "210", "75")
    assert numbers(high["Ratio (95% interval)"])[0] == 210 / 75


def test_few_deaths_or_none_get_no_ratio_no_dot_and_no_verdict(project):
    page = latest(project)
    table = {row["Region"]: row for row in page.table("expected-region")}
    assert [table["Few"][column] for column in ("Deaths", "Expected")] == ["[c]", "[c]"]
    for name in ("Few", "Zero"):
        assert (table[name]["Ratio (95% interval)"], table[name]["group"]) == ("[c]", "Others")
    [sheet] = (sheet for sheet in page.workbook if sheet.title.endswith("Expected deaths"))
    assert [row[4:] for row in sheet.values if row[1] == "Few"] == [("[c]",) * 6]
    plot = page.find("figure-funnel-region").find(".//div[@class='plot']")
    assert sum(path.get("d").count("h0") for path in plot.iterfind(".//svg[@viewbox]/path")) == len(DAILY)


def test_nothing_published_depends_on_an_exact_count(project):
    """Move every exact number within its rounding. What the public see must not move."""
    with project.reader() as db:
        exact = stored.read(db, "2021-03-28")
    nudged = [
        row._replace(
            observed=row.observed + 1, ratio=row.ratio * 1.01, lower=row.lower / 2, upper=row.upper * 2
        )
        for row in exact.expected_deaths
    ]
    public = control(exact).expected_deaths
    assert repr(control(replace(exact, expected_deaths=tuple(nudged))).expected_deaths) == repr(public)
    shown = [row for row in public if math.isfinite(row.ratio)]
    assert len(shown) == len(DAILY)
    for row in shown:
        assert (row.observed % 5, row.expected % 5, row.ratio) == (0, 0, row.observed / row.expected)
        assert row.upper_limit == round(row.upper_limit, 2)
