import json
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from cfrwarehouse.errors import InputError
from cfrwarehouse.service.runner import run_job
from cfrwarehouse.service.status import status
from tests.support.service import configure, series_text, stopped_at, write_series


@pytest.fixture
def well(published):
    configure(published, feeds={"series": {"stale_after_days": 100_000}})
    return published


def troubles(project):
    found = status(project)
    rows = found.table[found.table.attention]
    assert found.needs_attention == (len(rows) > 0)
    return set(zip(rows.name, rows.state, strict=True))


def test_status_shows_feeds_the_vintage_and_jobs(well, cli):
    configure(well, jobs={"weekly_bulletin": {"timezone": "Asia/Tokyo"}, "backup": {"schedule": "off"}})
    assert cli("-C", well.layout.root, "run").returncode == 0
    before = datetime.now(ZoneInfo("Asia/Tokyo"))
    done = cli("-C", well.layout.root, "status", "--format", "json")
    after = datetime.now(ZoneInfo("Asia/Tokyo"))  # midnight may have passed
    rows = {row["name"]: row for row in json.loads(done.stdout)}
    assert done.returncode == 0
    ages = tuple(f"{(moment.date() - date(2021, 2, 28)).days} days old" for moment in (before, after))
    assert rows["series"]["detail"].startswith(ages)
    assert [rows[name]["state"] for name in ("2021-02-28", "weekly_bulletin", "backup", "serve")] == [
        "published",
        "done",
        "off",
        "not running",
    ]
    assert rows["weekly_bulletin"]["last"].endswith("JST")
    assert (
        f"{datetime.strptime(rows['weekly_bulletin']['next'], '%Y-%m-%d %H:%M JST'):%a %H:%M}" == "Thu 07:00"
    )


def test_a_stale_feed_gives_exit_code_4(published, cli):
    assert troubles(published) == {("series", "stale")}
    assert cli("-C", published.layout.root, "status").returncode == 4


def test_a_series_in_two_files_is_as_old_as_the_older(empty, tmp_path):
    for count, days_old in (("deaths", 30), ("cases", 0)):
        (tmp_path / "series.csv").write_text(series_text(20, columns=[count]))
        empty.load("series", tmp_path / "series.csv", as_of=date.today() - timedelta(days_old))
    assert troubles(empty) == {("series", "stale")}


def test_a_failed_run_and_no_data_need_attention(empty):
    with pytest.raises(InputError):
        run_job(empty, "weekly_bulletin")
    assert troubles(empty) == {("linelist", "missing"), ("weekly_bulletin", "failed")}


def test_a_held_vintage_needs_attention(well, tmp_path):
    well.load("series", write_series(tmp_path, 20), as_of="2021-03-07")
    well.estimate()
    assert troubles(well) == {("2021-03-07", "held")}


def test_a_vintage_without_its_bulletin_needs_attention(well):
    well.layout.bulletin("2021-02-28").unlink()
    assert troubles(well) == {("2021-02-28", "no bulletin")}


def test_files_set_aside_or_misplaced_need_attention_until_they_are_gone(well, no_waiting):
    (well.layout.inbox / "series" / "bad.csv").touch()
    (well.layout.inbox / "lost.csv").touch()
    well.ingest()
    assert troubles(well) == {("bad.csv", "set aside"), ("lost.csv", "misplaced")}
    (well.layout.inbox / "set-aside" / "series" / "bad.csv").unlink()
    (well.layout.inbox / "lost.csv").unlink()
    assert troubles(well) == set()


def test_a_bulletin_missed_by_a_stopped_service_is_overdue_until_someone_runs_it(well):
    for job in ("weekly_bulletin", "inbox_sweep"):
        stopped_at(well, job, datetime.now(UTC) - timedelta(days=8))
    assert troubles(well) == {("weekly_bulletin", "overdue")}
    run_job(well, "weekly_bulletin")
    assert troubles(well) == set()
