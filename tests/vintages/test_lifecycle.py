"""When a vintage is made, and how it is held, forced and withdrawn."""

from datetime import UTC, datetime, timedelta, timezone

import pytest

from cfrwarehouse import InputError
from cfrwarehouse.vintages import make
from cfrwarehouse.vintages.catalog import add_commentary
from tests.support.projects import TOTAL_WEEKS, series

FINGERPRINT = "select count(*), sum(hash(estimates)) from estimates where vintage = '2021-01-20'"


def latest(desk):
    return desk.rows("select any_value(vintage) from latest_estimates")[0][0]


def test_a_rerun_with_nothing_new_makes_no_vintage(desk):
    desk.load("series", series("2021-01-20"), "2021-01-20")
    desk.change_settings(memory_limit="1GB")
    assert desk.run() == desk.run(force=True) == ("2021-01-20", "published", False, ())
    assert len(desk.rows("from vintages")) == 1


def test_corrected_data_and_changed_settings_each_make_a_revision_and_leave_the_first_alone(desk):
    before = desk.rows(FINGERPRINT)
    desk.load("series", series("2021-01-20", deaths=21), "2021-01-20")
    assert desk.run() == ("2021-01-20.2", "published", True, ())
    desk.change_settings(reporting_lag_days=2)
    assert desk.run().vintage == "2021-01-20.3"
    assert desk.rows("select previous from vintages") == [(None,), ("2021-01-20",), ("2021-01-20.2",)]
    assert desk.rows(FINGERPRINT) == before


def test_a_late_date_cannot_silently_hide_the_vintages_after_it(desk, caplog):
    with pytest.raises(InputError, match="in the future"):
        desk.run(as_of="2201-01-20")
    desk.run(as_of="2021-12-01")
    assert desk.rows("select vintage from inputs where stale") == [("2021-12-01",)]
    assert desk.run().vintage == "2021-01-20"
    assert "Vintage 2021-12-01 is dated after the newest snapshot" in caplog.text


def test_a_held_vintage_stays_held_until_force_publishes_that_same_vintage(desk):
    desk.load("series", series("2021-01-27", ["North"], deaths=21), "2021-01-27")
    first = desk.run()
    assert first[:3] == ("2021-01-27", "held", True)
    assert desk.run() == first._replace(new=False)
    assert latest(desk) == "2021-01-20"

    assert desk.run(force=True) == ("2021-01-27", "published", True, ())
    log = desk.rows("select vintage, status, previous from vintage_log order by entry")
    assert log[1:] == [("2021-01-27", "held", None), ("2021-01-27", "published", "2021-01-20")]
    assert latest(desk) == "2021-01-27"
    assert desk.rows("from revision_causes where vintage = '2021-01-27'")


def test_a_held_run_exits_with_4_and_sends_out_no_bulletin(desk, cli):
    desk.withdraw("2021-01-20", "Wrong extract.")
    assert desk.run(as_of="2021-01-21").status == "held"
    desk.close()
    rerun = cli("-C", desk.layout.root, "run", "--as-of", "2021-01-21")
    assert rerun.returncode == 4
    assert "which was withdrawn" in rerun.stderr
    assert not (desk.layout.bulletins / "2021-01-21").exists()


def test_bad_data_are_checked_against_the_last_published_vintage_however_often_they_come(desk):
    desk.load("series", series("2021-01-27", ["North"]), "2021-01-27")
    assert desk.run().status == "held"
    desk.change_settings(reporting_lag_days=2, dimensions=[])
    hidden = desk.run()
    assert hidden[:2] == ("2021-01-27.2", "held")
    assert any("region South vanished" in reason for reason in hidden.reasons)
    desk.load("series", series("2021-02-03", ["North"]), "2021-02-03")
    assert desk.run().reasons[0].startswith("Since vintage 2021-01-20,")
    desk.load("series", series("2021-02-03"), "2021-02-03")
    assert desk.run()[:2] == ("2021-02-03.2", "published")


def test_withdrawal_keeps_the_rows_and_changes_what_is_latest_but_not_what_stood_before(desk):
    desk.load("series", series("2021-01-27"), "2021-01-27")
    desk.run()
    stood = datetime.now(UTC)
    desk.withdraw("2021-01-27", "It's the wrong extract.")

    def vintage_of(call):
        return desk.rows(f"select any_value(vintage) from {call}")[0][0]

    assert latest(desk) == vintage_of("estimates_as_of('2021-02-01')") == "2021-01-20"
    assert vintage_of("estimates_as_of(date '2021-01-19')") is None
    assert desk.rows(f"from estimates where vintage = '2021-01-27' and {TOTAL_WEEKS}")
    assert desk.rows("select status, reason from vintages")[1] == ("withdrawn", "It's the wrong extract.")
    in_tokyo = stood.astimezone(timezone(timedelta(hours=9)))
    desk.db.execute("set timezone = 'America/Chicago'")
    moments = [
        f"'{stood.replace(tzinfo=None)}'",
        f"'{in_tokyo}'",
        f"timestamptz '{stood}'",
        "now()",
        "'2020-01-01'",
    ]
    found = [vintage_of(f"estimates_published_at({moment})") for moment in moments]
    assert found == ["2021-01-27"] * 3 + ["2021-01-20", None]


def test_withdrawn_numbers_go_out_again_only_by_force(desk):
    desk.withdraw("2021-01-20", "Wrong delay.")
    assert desk.run() == ("2021-01-20", "withdrawn", False, ("Wrong delay.",))
    assert desk.run(as_of="2021-01-21").status == "held"
    assert desk.run(force=True)[:3] == ("2021-01-20.2", "published", True)
    assert list(desk.sql("from vintages")["status"]) == ["withdrawn", "published", "held"]


def test_a_mended_setting_publishes_after_a_withdrawal_but_a_new_title_does_not(desk):
    desk.withdraw("2021-01-20", "Wrong delay.")
    desk.change_settings(title="Another title")
    assert "which was withdrawn" in desk.run().reasons[0]
    desk.change_settings(delay={"days": 4})
    assert desk.run()[:2] == ("2021-01-20.3", "published")


def test_withdrawal_needs_a_vintage_that_stands_and_a_reason(desk):
    with pytest.raises(InputError, match=r"no vintage \"2021-01-21' --\".*such as 2021-01-20"):
        desk.withdraw("2021-01-21' --", "Typo")
    with pytest.raises(InputError, match="blank"):
        desk.withdraw("2021-01-20", " ")
    desk.withdraw("2021-01-20", "First")
    with pytest.raises(InputError, match="already withdrawn"):
        desk.withdraw("2021-01-20", "Second")


def test_the_last_commentary_stands_and_a_blank_one_removes_it(desk):
    for text, standing in [("First.", "First."), (" It's second. ", "It's second."), ("", None)]:
        add_commentary(desk.db, "2021-01-20", text)
        assert desk.rows("select commentary from vintages") == [(standing,)]


def test_a_run_interrupted_at_its_last_step_stores_nothing(desk, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    tables = desk.rows(
        "select schema_name || '.' || table_name from duckdb_tables() where database_name = 'stored'"
    )
    sizes = " union all ".join(f"select '{name}', count(*) from {name}" for (name,) in tables)
    before = sorted(desk.rows(sizes))
    desk.load("series", series("2021-01-27", ["North", "South", "West"]), "2021-01-27")
    with monkeypatch.context() as patch:
        patch.setattr(make, "store_causes", interrupt)
        with pytest.raises(KeyboardInterrupt):
            desk.run(force=True)
    assert sorted(desk.rows(sizes)) == before
    assert desk.run(force=True)[:3] == ("2021-01-27", "published", True)
