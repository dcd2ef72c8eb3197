"""The sentences on why the total's risk changed, and on the delay to notification."""

from dataclasses import replace

import pytest

from cfrwarehouse.bulletin.data.results import MixShare, NotificationDelay, ReportCompleteness
from cfrwarehouse.bulletin.disclosure.release import control
from cfrwarehouse.bulletin.sections.case_mix import case_mix_blocks
from cfrwarehouse.bulletin.sections.sources import notification_delay_in_words
from tests.support.bulletin_pages import latest, load_series, text
from tests.support.ready_made import new_project
from tests.support.stored_results import grid, results, with_total


def said(earlier, later, share, known=0.9, source_cases=1e6):
    """Two regions with 1,000 cases a week each, and these deaths a week each in two spans of four weeks."""
    total, regions = with_total(grid([[earlier] * 4 + [later] * 4] * 2, 1000))
    exact = results(total, regions, source_cases=source_cases)
    source = exact.source._replace(late_reports=ReportCompleteness(3, bool(known), known, known))
    shares = (MixShare("region", total.starts[4], total.ends[7], share),)
    blocks = case_mix_blocks(control(replace(exact, mix_shares=shares, sources={"linelist": source})))
    return blocks[1].text if blocks else ""


@pytest.mark.parametrize(
    ("share", "start"), [(1.3, "Most"), (0.8, "Most"), (0.4, "Part"), (0.2, "Little"), (-2, "Little")]
)
def test_the_share_due_to_mix_is_given_only_roughly(share, start):
    sentence = said(100, 150, share)
    assert sentence.startswith(
        "By date of death, risk was 15.0% [p] in the 4 weeks from 1 to 28 February 2021, against 10.0%"
    )
    assert f". {start} of the change comes from" in sentence


def test_nothing_is_said_of_a_change_that_chance_late_reports_or_hidden_counts_could_explain():
    assert said(100, 105, 1) == ""
    assert said(100, 85, 1) == "" != said(100, 85, 1, known=1.0)
    assert said(100, 50, 1, known=None) == ""
    assert said(2, 50, 1, source_cases=5000) == ""


@pytest.mark.parametrize(
    ("later", "cause"),
    [
        ([(200, 10), (1800, 540)], "Most of the change comes from a shift in the mix of cases by region."),
        ([(1000, 100), (1000, 600)], "Little of the change comes from the mix of cases by region."),
    ],
)
def test_a_rise_on_the_first_screen_says_whether_the_cases_changed(tmp_path, later, cause):
    project = new_project(tmp_path, {"delay.days": 0})
    load_series(project, 95, lambda day, n: (later if day >= 63 else [(1000, 50), (1000, 300)])[n], "AB")
    project.run()
    page = latest(project)
    assert page.points[1].startswith("Risk rose for all cases together")
    assert page.points[1].endswith(cause)
    assert cause in text(page.find("trend"))


@pytest.mark.parametrize(
    ("delay", "words"),
    [
        (NotificationDelay(True, 13.24, 0.213, True), "takes 13 days on average, and 21% take over 14 days"),
        (NotificationDelay(False, 4.0, float("nan"), True), "4 days on average, which agrees with"),
        (NotificationDelay(False, 4.0, float("nan"), False), "too few deaths to check"),
    ],
)
def test_the_delay_to_notification_is_given_with_its_basis(delay, words):
    assert words in notification_delay_in_words(delay)
