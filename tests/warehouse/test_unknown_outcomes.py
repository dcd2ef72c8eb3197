"""People whose outcome is never learnt. The data are simulated."""

import re

import numpy as np
import pytest

from cfrwarehouse import InputError
from cfrwarehouse.settings import new_settings
from tests.conftest import ROOT
from tests.support.raw_tables import add, by_stratum, pulled
from tests.support.ready_made import new_project

LOST = ROOT / "tests" / "awkward" / "lost.csv"
COHORT = ("--method", "cohort", "--period", "overall", "--as-of", "2021-06-30", "--format", "csv")


def test_the_lost_count_as_survivors_with_a_warning_of_the_risk_without_them(cli):
    done = cli("estimate", LOST, *COHORT)
    assert re.search(r",53(\.0)?,400(\.0)?,", done.stdout.split(",ok")[-2])
    said = " ".join(done.stderr.split())
    assert "123 (31%) have no known outcome" in said
    assert "13.2%; without them it is 19.1%" in said


def test_the_lost_can_be_left_out(cli):
    done = cli("estimate", LOST, *COHORT, "--set", 'feeds.linelist.unknown_outcomes="exclude"')
    assert re.search(r",53(\.0)?,277(\.0)?,", done.stdout.split(",ok")[-2])


def test_the_setting_has_one_place():
    with pytest.raises(InputError, match=r"goes under \[feeds.linelist\]"):
        new_settings({"unknown_outcomes": "exclude"})


def test_the_public_is_told_from_rounded_counts_and_the_rule_is_kept_with_the_vintage(tmp_path):
    project = new_project(tmp_path / "project", {"dimensions": []})
    project.load("linelist", LOST, as_of="2021-06-30")
    first = project.run().vintage
    page = " ".join(project.layout.bulletin(first).read_text().split())
    # 53, 123 and 400 are published as 55, 125 and 400: 55 / 275 and 55 / 400.
    assert (
        "They are 31% of the cases. Without them the overall risk would be 20.0%, instead of 13.8%." in page
    )
    assert "123" not in re.sub(r"<[^>]*>", "", page)

    with project.layout.settings.open("a") as file:
        file.write('\n[feeds.linelist]\nunknown_outcomes = "exclude"\n')
    second = project.estimate()
    assert second.status == "published"
    assert project.sql("select cases from sources order by vintage").cases.tolist() == [400, 277]
    assert project.verify(first) == []


def test_who_is_lost(db):
    rows = [
        {"specimen_date": 0, "outcome": "lost", "region": "lost"},
        {"specimen_date": 0, "outcome": "unknown", "region": "unknown outcome"},
        {"specimen_date": 0, "outcome": "ongoing", "region": "still ill"},
        {"specimen_date": 0, "outcome": "lost", "outcome_date": 40, "region": "lost after the window"},
        {"specimen_date": 0, "outcome": "unknown", "death_date": 40, "region": "died later"},
        {"specimen_date": 0, "outcome": "unknown", "person_id": "A", "region": "recovered on another row"},
        {"specimen_date": 9, "outcome": "recovered", "person_id": "A"},
    ]
    add(db, "linelist", 60, rows)
    found = by_stratum(pulled(db, unknown_outcomes="exclude").sources["linelist"], "region")
    assert set(found) == {"still ill", "lost after the window", "died later", "recovered on another row"}


def test_nobody_is_lost_while_their_window_is_open(db):
    add(db, "linelist", 30, [{"specimen_date": n, "outcome": "unknown"} for n in range(30)])
    for rule in ("survived", "exclude"):
        result = pulled(db, unknown_outcomes=rule, min_age=0)
        assert (result.sources["linelist"].total.cases.sum(), result.notes) == (30, ())


def test_cases_still_in_follow_up_do_not_look_like_a_fall_in_risk(db):
    """Each day, a fifth of those who are ever traced die after 10 days. North loses half its cases, and South none."""
    rows = []
    for n in range(100):
        died = {"death_date": n + 10, "outcome": "died"} if n < 90 else {"outcome": "unknown"}
        recovered = {"outcome": "recovered" if n < 80 else "unknown"}
        for region in ("North", "South"):
            rows += [{"specimen_date": n, "region": region, "cases": 20, **died}]
            rows += [{"specimen_date": n, "region": region, "cases": 80, **recovered}]
        rows += [{"specimen_date": n, "region": "North", "cases": 100, "outcome": "unknown"}]
    add(db, "linelist", 99, rows)
    result = pulled(db, unknown_outcomes="exclude")
    source = result.sources["linelist"]
    assert source.total.cases[0] == pytest.approx(np.full(100, 200))
    assert source.counts["region"].cases == pytest.approx(np.full((2, 100), 100), rel=0.05)
    assert source.counts["region"].cases.sum(axis=0) == pytest.approx(source.total.cases[0])
    [left_out] = [row for row in result.data_quality if row.reason == "outcome unknown"]
    assert (left_out.used, left_out.cases) == (False, 100 * (99 - 28 - 4))
