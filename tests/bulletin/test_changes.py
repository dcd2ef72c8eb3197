"""The headline, and when a bulletin says that risk rose or fell."""

from dataclasses import replace

import pytest

from cfrwarehouse.bulletin.data.results import ReportCompleteness, RiskFlag
from cfrwarehouse.bulletin.disclosure.release import control
from cfrwarehouse.bulletin.sections.findings import main_points
from tests.support.bulletin_pages import DELAY, Page, latest, load_series
from tests.support.ready_made import new_project
from tests.support.stored_results import grid, results, with_total


def flagged(deaths, moves):
    """Public results for eight weeks, with a flag for the total and each stratum in turn."""
    backward, smooth = (with_total(grid(deaths, 500, method=method)) for method in ("backward", "smooth"))
    weeks = smooth[0]
    spans = weeks.starts[-2], weeks.ends[-1], weeks.starts[0], weeks.ends[3]
    strata = [(g.key.dimension, stratum) for g in smooth for stratum in g.strata]
    flags = tuple(RiskFlag(*stratum, moved, *spans) for stratum, moved in zip(strata, moves, strict=True))
    exact = results(*backward, *smooth)
    source = exact.source._replace(late_reports=ReportCompleteness(3, True, 0.9, 0.9))
    return control(replace(exact, flags=flags, sources={"linelist": source}))


@pytest.mark.parametrize(
    ("moves", "lead", "rest"),
    [
        ([None] * 4, "Risk has not clearly changed, for all cases or in any group.", "whose risk was 10.0%."),
        (
            [None, None, "rose", None],
            "Risk rose in S1 [p].",
            "for all cases together, or in any other group.",
        ),
        (
            ["fell", "fell", "rose", None],
            "Risk rose in S1; it fell for all cases together, and in S0 [p].",
            "No other group changed clearly.",
        ),
    ],
)
def test_the_flags_say_what_moved_and_the_rest_is_said_once(moves, lead, rest):
    change = main_points(flagged([[50] * 8] * 3, moves))[1]
    assert change.lead == lead
    assert change.text.startswith(
        "That compares people tested from 15 to 28 February 2021 with those from 4 to 31 Jan"
    )
    assert change.text.endswith(rest)


def test_a_flag_is_stated_only_if_its_higher_span_has_deaths_enough_to_publish():
    surge, slight = [1] * 6 + [30, 30], [0.2] * 6 + [3, 3]
    public = flagged([surge, slight, [0.5] * 8, [50] * 8], [None, "rose", "rose", None, None])
    assert [flag.stratum for flag in public.flags] == ["all", "S0", "S3"]
    assert main_points(public)[1].text.endswith("in any other group large enough to test.")


def test_the_first_edition_leads_with_the_smooth_estimate_and_says_that_it_is_uncorrected(three_editions):
    first = Page(min(three_editions.layout.bulletins.glob("*/bulletin.html")))
    assert "for people tested in week 10 (8 to 14 March 2021)" in first.points[0]
    assert first.points[0].endswith("it is not corrected for late reports, and is likely too low.")
    assert first.points[1].endswith("A fall cannot yet be told from late reports, so none is called.")


def test_late_reports_are_not_called_a_fall(three_editions):
    page = latest(three_editions)
    assert page.points[1].startswith("Risk has not clearly changed.")
    assert "Trend" not in page.table("indicators")[0]


def test_real_moves_reach_the_points_the_table_and_the_chart_s_title(tmp_path):
    project = new_project(tmp_path, DELAY)
    for days in (95, 102, 109):
        load_series(
            project, days, lambda day, n: (1000, (day > 9) * (100 if day < 85 else (200, 40, 100)[n])), "ABC"
        )
    project.run()
    page = latest(project)
    assert "in A; it fell in B [p]." in page.points[1]
    assert [row["Trend"] for row in page.table("indicators")[1:]] == ["Rose", "Fell", ""]
    assert "Lately, risk rose in A; it fell in B" in page.text
