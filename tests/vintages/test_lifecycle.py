"""When a vintage is made, and how it is held, forced and withdrawn."""

from datetime import UTC, datetime, timedelta, timezone

import pytest

from cfrwarehouse import InputError
from cfrwarehouse.vintages import make
from cfrwarehouse.vintages.catalog import add_commentary
from tests.support.projects import TOTAL_WEEKS, series

FINGERPRINT = "select count(*), sum(hash(estimates)) from estimates where vintage = '2021-01-20'"


def latest(opened):
    return opened.rows("select any_value(vintage) from latest_estimates")[0][0]


def test_a_rerun_with_nothing_new_makes_no_vintage(opened):
    opened.load("series", series("2021-01-20"), "2021-01-20")
    opened.change_settings(memory_limit="1GB")
    assert opened.run() == opened.run(force=True) == ("2021-01-20", "published", False, ())
    assert len(opened.rows("from vintages")) == 1


def test_corrected_data_and_changed_settings_each_make_a_revision_and_leave_the_first_alone(opened):
    before = opened.rows(FINGERPRINT)
    opened.load("series", series("2021-01-20", deaths=21), "2021-01-20")
    assert opened.run() == ("2021-01-20.2", "published", True, ())
    opened.change_settings(reporting_lag_days=2)
    assert opened.run().vintage == "2021-01-20.3"
    assert opened.rows("select previous from vintages") == [(None,), ("2021-01-20",), ("2021-01-20.2",)]
    assert opened.rows(FINGERPRINT) == before


def test_a_late_date_cannot_silently_hide_the_vintages_after_it(opened, caplog):
    with pytest.raises(InputError, match="in the future"):
        opened.run(as_of="2201-01-20")
    opened.run(as_of="2021-12-01")
    assert opened.rows("select vintage from inputs where stale") == [("2021-12-01",)]
    assert opened.run().vintage == "2021-01-20"
    assert "Vintage 2021-12-01 is dated after the newest snapshot" in caplog.text


def test_a_held_vintage_stays_held_until_force_publishes_that_same_vintage(opened):
    opened.load("series", series("2021-01-27", ["North"], deaths=21), "2021-01-27")
    first = opened.run()
    assert first[:3] == ("2021-01-27", "held", True)
    assert opened.run() == first._replace(new=False)
    assert latest(opened) == "2021-01-20"

    assert opened.run(force=True) == ("2021-01-27", "published", True, ())
    log = opened.rows("select vintage, status, previous from vintage_log order by entry")
    assert log[1:] == [("2021-01-27", "held", None), ("2021-01-27", "published", "2021-01-20")]
    assert latest(opened) == "2021-01-27"
    assert opened.rows("from revision_causes where vintage = '2021-01-27'")


def test_a_held_run_exits_with_4_and_sends_out_no_bulletin(opened, cli):
    opened.withdraw("2021-01-20", "Wrong extract.")
    assert opened.run(as_of="2021-01-21").status == "held"
    opened.close()
    rerun = cli("-C", opened.layout.root, "run", "--as-of", "2021-01-21")
    assert rerun.returncode == 4
    assert "which was withdrawn" in rerun.stderr
    assert not (opened.layout.bulletins / "2021-01-21").exists()


def test_bad_data_are_checked_against_the_last_published_vintage_however_often_they_come(opened):
    opened.load("series", series("2021-01-27", ["North"]), "2021-01-27")
    assert opened.run().status == "held"
    opened.change_settings(reporting_lag_days=2, dimensions=[])
    hidden = opened.run()
    assert hidden[:2] == ("2021-01-27.2", "held")
    assert any("region South vanished" in reason for reason in hidden.reasons)
    opened.load("series", series("2021-02-03", ["North"]), "2021-02-03")
    assert opened.run().reasons[0].startswith("Since vintage 2021-01-20,")
    opened.load("series", series("2021-02-03"), "2021-02-03")
    assert opened.run()[:2] == ("2021-02-03.2", "published")


def test_withdrawal_keeps_the_rows_and_changes_what_is_latest_but_not_what_stood_before(opened):
    opened.load("series", series("2021-01-27"), "2021-01-27")
    opened.run()
    stood = datetime.now(UTC)
    opened.withdraw("2021-01-27", "It's the wrong extract.")

    def vintage_of(call):
        return opened.rows(f"select any_value(vintage) from {call}")[0][0]

    assert latest(opened) == vintage_of("estimates_as_of('2021-02-01')") == "2021-01-20"
    assert vintage_of("estimates_as_of(date '2021-01-19')") is None
    assert opened.rows(f"from estimates where vintage = '2021-01-27' and {TOTAL_WEEKS}")
    assert opened.rows("select status, reason from vintages")[1] == ("withdrawn", "It's the wrong extract.")
    in_tokyo = stood.astimezone(timezone(timedelta(hours=9)))
    opened.db.execute("set timezone = 'America/Chicago'")
    moments = [
        f"'{stood.replace(tzinfo=None)}'",
        f"'{in_tokyo}'",
        f"timestamptz '{stood}'",
        "now()",
        "'2020-01-01'",
    ]
    found = [vintage_of(f"estimates_published_at({moment})") for moment in moments]
    assert found == ["2021-01-27"] * 3 + ["2021-01-20", None]


def test_withdrawn_numbers_go_out_again_only_by_force(opened):
    opened.withdraw("2021-01-20", "Wrong delay.")
    assert opened.run() == ("2021-01-20", "withdrawn", False, ("Wrong delay.",))
    assert opened.run(as_of="2021-01-21").status == "held"
    assert opened.run(force=True)[:3] == ("2021-01-20.2", "published", True)
    assert list(opened.sql("from vintages")["status"]) == ["withdrawn", "published", "held"]


def test_a_mended_setting_publishes_after_a_withdrawal_but_a_new_title_does_not(opened):
    opened.withdraw("2021-01-20", "Wrong delay.")
    opened.change_settings(title="Another title")
    assert "which was withdrawn" in opened.run().reasons[0]
    opened.change_settings(delay={"days": 4})
    assert opened.run()[:2] == ("2021-01-20.3", "published")


def test_withdrawal_needs_a_vintage_that_stands_and_a_reason(opened):
    with pytest.raises(InputError, match=r"no vintage \"2021-01-21' --\".*such as 2021-01-20"):
        opened.withdraw("2021-01-21' --", "Typo")
    with pytest.raises(InputError, match="blank"):
        opened.withdraw("2021-01-20", " ")
    opened.withdraw("2021-01-20", "First")
    with pytest.raises(InputError, match="already withdrawn"):
        opened.withdraw("2021-01-20", "Second")


def test_the_last_commentary_stands_and_a_blank_one_removes_it(opened):
    for text, standing in [("First.", "First."), (" It's second. ", "It's second."), ("", None)]:
        add_commentary(opened.db, "2021-01-20", text)
        assert opened.rows("select commentary from vintages") == [(standing,)]


def test_a_run_interrupted_at_its_last_step_stores_nothing(opened, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    tables = opened.rows(
        "select schema_name || '.' || table_name from duckdb_tables() where database_name = 'stored'"
    )
    sizes = " union all ".join(f"select '{name}', count(*) from {name}" for (name,) in tables)
    before = sorted(opened.rows(sizes))
    opened.load("series", series("2021-01-27", ["North", "South", "West"]), "2021-01-27")
    with monkeypatch.context() as patch:
        patch.setattr(make, "store_causes", interrupt)
        with pytest.raises(KeyboardInterrupt):
            opened.run(force=True)
    assert sorted(opened.rows(sizes)) == before
    assert opened.run(force=True)[:3] == ("2021-01-27", "published", True)
