"""Vintages for earlier dates."""

import pytest

from cfrwarehouse import InputError
from tests.support.projects import golden_linelist, series


def test_earlier_dates_use_only_what_was_known_then_and_leave_the_latest_alone(opened):
    opened.load("series", series("2020-12-02", deaths=18), "2020-12-02")
    opened.load("series", series("2020-12-09", deaths=19), "2020-12-09")
    outcomes = opened.backfill("2020-12-01", "2020-12-31")
    assert [outcome[:3] for outcome in outcomes] == [
        ("2020-12-02", "published", True),
        ("2020-12-09", "published", True),
    ]
    assert opened.rows(
        """select vintage, previous, replayed, cfr from estimates join vintages using (vintage)
        where method = 'backward' and period = 'week' and dimension = 'all' and period_end = '2020-11-15'
        order by as_of""",
    ) == [
        ("2020-12-02", None, False, 0.09),
        ("2020-12-09", "2020-12-02", False, 0.095),
        ("2021-01-20", None, False, 0.1),
    ]
    assert opened.rows("select distinct vintage from latest_estimates") == [("2021-01-20",)]
    assert not any(outcome.new for outcome in opened.backfill("2020-12-01", "2020-12-31"))


def test_one_extract_is_cut_back_week_by_week(empty):
    empty.change_settings(dimensions=[], delay={})
    empty.load("linelist", golden_linelist(), "2021-01-27")
    with pytest.raises(InputError, match="add --replay"):
        empty.backfill("2021-01-13", "2021-01-20")
    with pytest.raises(InputError, match=r"No vintage was made for 2020-10-28\..*fewer than 30 deaths"):
        empty.backfill("2020-10-28", "2020-10-30", replay=True)

    empty.backfill("2021-01-20", "2021-03-01", replay=True)
    assert empty.rows("select vintage, status, replayed from vintages") == [
        ("2021-01-20", "published", True),
        ("2021-01-27", "published", False),
    ]
    assert empty.verify("2021-01-20") == []

    # What was really known replaces a replay, and is never replaced by one.
    empty.load("linelist", golden_linelist("2021-01-20"), "2021-01-20")
    assert empty.run(as_of="2021-01-20")[:2] == ("2021-01-20.2", "published")
    assert empty.backfill("2021-01-20", "2021-01-20", replay=True)[0][:3] == (
        "2021-01-20.2",
        "published",
        False,
    )
    replayed, real = empty.rows("select last_day, cases, deaths from sources where last_day = '2021-01-20'")
    assert replayed == real


def test_a_real_snapshot_is_not_held_for_lacking_the_late_reports_of_a_replay(opened):
    opened.backfill("2020-12-06", "2020-12-06", replay=True)
    frame = series("2020-12-07")
    frame.loc[frame["date"] > "2020-11-29", "deaths"] = 5
    opened.load("series", frame, "2020-12-07")
    assert opened.run(as_of="2020-12-07").status == "published"


def test_a_range_must_run_forwards(opened):
    with pytest.raises(InputError, match="earlier date first"):
        opened.backfill("2021-01-20", "2021-01-01")


def test_a_replay_does_not_publish_withdrawn_data_again(opened):
    opened.withdraw("2021-01-20", "The deaths were wrong.")
    [replay] = opened.backfill("2021-01-13", "2021-01-13", replay=True)
    assert replay.status == "held"
    assert replay.reasons[0].endswith("vintage 2021-01-20, which was withdrawn.")


def test_a_replay_of_held_data_is_held_until_that_same_vintage_is_forced(opened):
    opened.load("series", series("2021-01-27", regions=["North"]), "2021-01-27")
    assert opened.run().status == "held"
    assert [each.status for each in opened.backfill("2021-01-15", "2021-01-22", replay=True)] == ["held"] * 2
    for day in ("2021-01-15", "2021-01-22"):
        assert opened.run(as_of=day, force=True)[:2] == (day, "published")
