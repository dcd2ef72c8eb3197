"""Today's date follows the jobs' time zone, not the machine's."""

import time
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from cfrwarehouse.domain import clock
from cfrwarehouse.feeds import inbox
from tests.support.service import configure, series_text

# These are 26 hours apart, so their dates always differ.
EAST, WEST = "Pacific/Kiritimati", "Etc/GMT+12"


@pytest.fixture
def machine_in(monkeypatch):
    def move(zone):
        monkeypatch.setenv("TZ", zone)
        time.tzset()

    yield move
    monkeypatch.undo()
    time.tzset()


def send_file_dated_today_in(zone, project):
    day = datetime.now(ZoneInfo(zone)).date()
    (project.layout.inbox / "series" / f"series_{day}.csv").write_text(series_text(56))
    return day


def test_a_server_west_of_its_jobs_takes_a_file_dated_today(empty, machine_in, no_waiting):
    machine_in(WEST)
    configure(empty, jobs={"weekly_bulletin": {"timezone": EAST}})
    day = send_file_dated_today_in(EAST, empty)
    assert [one.as_of for one in empty.ingest()] == [day]
    assert empty.freshness()["series"].days_old >= 0
    assert empty.estimate(as_of=day).vintage == str(day)


def test_a_server_east_of_its_jobs_refuses_a_file_from_their_future(empty, machine_in, no_waiting):
    machine_in(EAST)
    configure(empty, jobs={"weekly_bulletin": {"timezone": WEST}})
    send_file_dated_today_in(EAST, empty)
    assert empty.ingest() == []
    [file] = inbox.set_aside_files(empty.layout)
    assert "in the future" in inbox.reason_file(file).read_text()


@pytest.mark.parametrize(("machine", "sender"), [(EAST, EAST), (WEST, "UTC")])
def test_with_no_zone_set_both_utc_and_the_machines_date_are_accepted(
    empty, machine_in, no_waiting, machine, sender
):
    machine_in(machine)
    day = send_file_dated_today_in(sender, empty)
    assert [one.as_of for one in empty.ingest()] == [day]


def test_a_zone_on_another_job_does_not_put_the_bulletins_day_in_the_future(empty, monkeypatch, no_waiting):
    class Thursday(datetime):
        @classmethod
        def now(cls, zone):
            return datetime(2021, 3, 4, 7, tzinfo=ZoneInfo("UTC"))

    monkeypatch.setattr(clock, "datetime", Thursday)
    configure(empty, jobs={"backup": {"timezone": WEST}})
    (empty.layout.inbox / "series" / "series_2021-03-04.csv").write_text(series_text(56))
    assert [str(one.as_of) for one in empty.ingest()] == ["2021-03-04"]
