"""Making a vintage again, and finding any difference."""

import pytest

from tests.support.projects import series


def test_the_golden_vintage_verifies(golden_project):
    assert golden_project.verify("2021-01-27") == []


def test_a_vintage_is_verified_from_its_own_snapshots_and_settings(desk):
    desk.load("series", series("2021-01-20", deaths=21), "2021-01-20")
    desk.load("series", series("2021-01-13", deaths=15), "2021-01-13")
    desk.change_settings(delay={"days": 9}, dimensions=[])
    assert desk.verify("2021-01-20") == []


@pytest.mark.parametrize(
    ("damage", "report"),
    [
        (
            "update vintage_store.estimate_rows set upper = upper + 1e-5 where date = '2020-11-15'",
            "estimates: stored rows differ in upper",
        ),
        ("update vintage_store.ratio_rows set p_value = null", "risk_ratios: stored rows differ in p_value"),
        (
            "delete from vintage_store.count_rows where date = '2020-11-15'",
            "daily_counts: stored rows are missing (3 in all; the first is series, all, all, 2020-11-15)",
        ),
        ("insert into delays from delays", "delays: stored rows are repeated"),
    ],
    ids=["estimate", "ratio", "count", "delay"],
)
def test_a_changed_stored_row_is_reported(desk, damage, report):
    desk.db.execute(damage)
    [difference] = desk.verify("2021-01-20")
    assert difference.startswith(report)


def test_a_changed_snapshot_is_reported(desk):
    desk.wh.execute("update raw.series set deaths = deaths + 1 where date = '2020-11-15'")
    assert any(d.startswith("daily_counts: stored rows differ in deaths") for d in desk.verify("2021-01-20"))


def test_a_forgotten_snapshot_is_reported_as_gone_until_it_is_loaded_again(desk):
    desk.forget(1)
    [report] = desk.verify("2021-01-20")
    assert report.startswith(
        "Its input is gone: the warehouse no longer holds snapshot 1 (series, 2021-01-20"
    )
    desk.load("series", series("2021-01-20"), "2021-01-20")
    assert desk.verify("2021-01-20") == []


def test_forgetting_an_earlier_snapshot_makes_no_vintage_and_leaves_all_but_smooth_verifiable(linked):
    [(earlier,)] = linked.rows("select snapshot from inputs where role = 'earlier'")
    linked.forget(earlier)
    assert not linked.run().new
    [report] = linked.verify("2021-01-27")
    assert report.startswith("Its input is gone")
    assert report.endswith("All its other numbers are verified.")


def test_the_same_file_read_another_way_does_not_pass_for_a_forgotten_snapshot(desk):
    desk.change_settings(feeds={"series": {"cumulative": False, "where": {"region": "North"}}})
    desk.load("series", series("2021-01-20"), "2021-01-20")
    desk.forget(1)
    report = desk.verify("2021-01-20")[0]
    assert report.startswith("Its input is gone")
    assert report.endswith("may have been read another way.")
