"""Making a vintage again, and finding any difference."""

from dataclasses import replace

import pytest

from cfrwarehouse.domain.counts import Terms
from cfrwarehouse.estimators.methods import METHODS, RatioMethod
from cfrwarehouse.vintages.build.tables import TABLES, ResultTable
from tests.support.projects import series


def test_the_golden_vintage_verifies(golden_project):
    assert golden_project.verify("2021-01-27") == []


def test_a_vintage_is_verified_from_its_own_snapshots_and_settings(opened):
    opened.load("series", series("2021-01-20", deaths=21), "2021-01-20")
    opened.load("series", series("2021-01-13", deaths=15), "2021-01-13")
    opened.change_settings(delay={"days": 9}, dimensions=[])
    assert opened.verify("2021-01-20") == []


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
def test_a_changed_stored_row_is_reported(opened, damage, report):
    opened.db.execute(damage)
    [difference] = opened.verify("2021-01-20")
    assert difference.startswith(report)


def test_a_changed_snapshot_is_reported(opened):
    opened.wh.execute("update raw.series set deaths = deaths + 1 where date = '2020-11-15'")
    assert any(
        d.startswith("daily_counts: stored rows differ in deaths") for d in opened.verify("2021-01-20")
    )


def test_a_forgotten_snapshot_is_reported_as_gone_until_it_is_loaded_again(opened):
    opened.forget(1)
    [report] = opened.verify("2021-01-20")
    assert report.startswith(
        "Its input is gone: the warehouse no longer holds snapshot 1 (series, 2021-01-20"
    )
    opened.load("series", series("2021-01-20"), "2021-01-20")
    assert opened.verify("2021-01-20") == []


def test_forgetting_an_earlier_snapshot_makes_no_vintage_and_leaves_all_but_smooth_verifiable(linked):
    [(earlier,)] = linked.rows("select snapshot from inputs where role = 'earlier'")
    linked.forget(earlier)
    assert not linked.run().new
    [report] = linked.verify("2021-01-27")
    assert report.startswith("Its input is gone")
    assert report.endswith("All its other numbers are verified.")


def test_the_same_file_read_another_way_does_not_pass_for_a_forgotten_snapshot(opened):
    opened.change_settings(feeds={"series": {"cumulative": False, "where": {"region": "North"}}})
    opened.load("series", series("2021-01-20"), "2021-01-20")
    opened.forget(1)
    report = opened.verify("2021-01-20")[0]
    assert report.startswith("Its input is gone")
    assert report.endswith("may have been read another way.")


def raise_version(monkeypatch, name):
    if name in TABLES:
        monkeypatch.setitem(TABLES, name, TABLES[name]._replace(version=99))
    else:
        monkeypatch.setitem(METHODS, name, replace(METHODS[name], version=99))


def halved(counts, delay, lag):
    return Terms(counts.deaths / 2, counts.cases, lag)


def test_a_new_version_of_a_method_is_not_damage(project, monkeypatch, cli):
    monkeypatch.setitem(METHODS, "forward", replace(METHODS["forward"], terms=halved))
    assert cli("-C", project.layout.root, "verify", "2021-01-20").returncode == 4
    raise_version(monkeypatch, "forward")
    done = cli("-C", project.layout.root, "verify", "2021-01-20")
    assert done.returncode == 0
    assert "forward (version 1, now 99). Not recomputed: the forward method" in done.stdout


@pytest.mark.parametrize(
    ("damage", "table"),
    [
        (
            "update vintage_store.estimate_rows set upper = upper + 1e-7 where status = 'provisional'",
            "estimates",
        ),
        (
            "update vintage_store.series set stratum = 'X' where stratum = 'North' and method = 'smooth'",
            "estimates",
        ),
        ("update late_reports set corrected = true", "late_reports"),
    ],
)
def test_rows_that_are_not_recomputed_are_checked_against_their_checksum(opened, monkeypatch, damage, table):
    raise_version(monkeypatch, "smooth")
    opened.db.execute(damage)
    assert opened.verify("2021-01-20") == [f"{table}: stored rows do not match their checksum."]


def test_damage_is_found_even_when_the_snapshot_is_forgotten(opened):
    opened.forget(1)
    opened.db.execute("delete from vintage_store.count_rows where date = '2020-11-15'")
    assert opened.verify("2021-01-20")[1:] == ["daily_counts: stored rows do not match their checksum."]


def test_a_later_method_table_or_column_is_not_expected_of_an_older_vintage(opened, monkeypatch):
    monkeypatch.setitem(METHODS, "halved", RatioMethod("Halved", "death", halved, compared=True))
    monkeypatch.setitem(TABLES, "later", ResultTable(("source",), lambda run: [{"days": run.source.days}]))
    opened.db.execute("create table later (vintage varchar, source varchar, days integer)")
    opened.db.execute("alter table sources add column extra double")
    found = opened.verify("2021-01-20")
    assert (found, found.not_recomputed) == ([], "")
    opened.load("series", series("2021-01-27"), "2021-01-27")
    opened.run()
    assert opened.rows("from later") == [("2021-01-27", "series", 115)]
    opened.db.execute("update later set days = 1")
    assert opened.verify("2021-01-27")[0].startswith("later: stored rows differ in days")


def test_under_new_rules_of_counting_estimates_must_follow_from_the_stored_counts(opened, monkeypatch):
    raise_version(monkeypatch, "daily_counts")
    assert "daily_counts, " not in opened.verify("2021-01-20").not_recomputed  # the counts are still the same
    # The snapshot now counts differently, and the vintage is as old as those with no checksum.
    opened.wh.execute("update raw.series set deaths = deaths + 1 where date = '2020-11-15'")
    opened.db.execute("delete from vintage_store.checksums")
    found = opened.verify("2021-01-20")
    assert found == []
    assert "daily_counts, " in found.not_recomputed
    opened.db.execute("update vintage_store.count_rows set deaths = deaths + 5 where date = '2020-12-01'")
    assert opened.verify("2021-01-20")[0].startswith("estimates: stored rows differ")
    opened.db.execute(
        "delete from vintage_store.count_rows where block = (select max(block) from vintage_store.count_rows)"
    )
    assert "missing" in opened.verify("2021-01-20")[0]
