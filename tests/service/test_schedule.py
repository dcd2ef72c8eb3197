from datetime import UTC, datetime

import pytest

from cfrwarehouse.errors import InputError
from cfrwarehouse.paths import Layout
from cfrwarehouse.service.jobs import check_jobs, schedules
from cfrwarehouse.service.schedule import parse_schedule
from cfrwarehouse.settings import Settings


def times(text, after, count, zone="UTC"):
    """The next few times, in UTC."""
    schedule, moment = parse_schedule(text, zone, "here"), datetime.fromisoformat(after).replace(tzinfo=UTC)
    return [f"{(moment := schedule.next_after(moment)):%a %d %H:%M}" for _ in range(count)]


@pytest.mark.parametrize(
    ("weekdays", "expected"),
    [
        ("4", "Thu Thu Thu"),
        ("THU", "Thu Thu Thu"),
        ("0", "Sun Sun Sun"),
        ("7", "Sun Sun Sun"),
        ("1-3", "Mon Tue Wed"),
        ("0-1", "Mon Sun Mon"),
        ("6-7", "Sat Sun Sat"),
        ("*/3", "Wed Sat Sun"),
        ("1-5/2", "Mon Wed Fri"),
        ("sat,1", "Mon Sat Mon"),
    ],
)
def test_weekdays_are_numbered_from_sunday(weekdays, expected):
    assert [time[:3] for time in times(f"0 7 * * {weekdays}", "2026-06-01 00:00", 3)] == expected.split()


def test_either_the_day_of_the_month_or_of_the_week_is_enough():
    assert times("0 0 10 * fri", "2026-06-01 00:00", 3) == ["Fri 05 00:00", "Wed 10 00:00", "Fri 12 00:00"]


def test_a_named_schedule_means_what_it_does_in_cron():
    assert times("@weekly", "2026-06-01 00:00", 1) == ["Sun 07 00:00"]


def test_seven_in_london_stays_seven_when_the_clocks_change():
    assert times("0 7 * * thu", "2026-03-25 00:00", 2, "Europe/London") == ["Thu 26 07:00", "Thu 02 06:00"]


def test_a_time_that_the_clocks_skip_runs_once_as_they_change():
    found = times("30 1 * * *", "2026-03-28 00:00", 3, "Europe/London")
    assert found == ["Sat 28 01:30", "Sun 29 01:00", "Mon 30 00:30"]


def test_a_time_that_the_clocks_repeat_runs_once():
    found = times("30 1 * * *", "2026-10-24 00:00", 3, "Europe/London")
    assert found == ["Sat 24 00:30", "Sun 25 00:30", "Mon 26 01:30"]
    assert times("30 1 * * *", "2026-10-25 01:10", 1, "Europe/London") == ["Mon 26 01:30"]


def test_a_frequent_job_keeps_its_pace_through_the_repeated_hour():
    found = times("*/30 * * * *", "2026-10-25 00:15", 4, "Europe/London")
    assert found == ["Sun 25 00:30", "Sun 25 01:00", "Sun 25 01:30", "Sun 25 02:00"]


@pytest.mark.parametrize(
    "text",
    [
        "",
        "weekly",
        "0 7 * *",
        "0 0 7 * * *",
        "61 * * * *",
        "0 7 * * 8",
        "*/0 * * * *",
        "0 0 30 2 *",
        "@reboot",
    ],
)
def test_a_bad_schedule_is_refused_by_its_key(text, tmp_path):
    with pytest.raises(InputError, match=r"jobs\.backup\.schedule: .* is not a schedule"):
        check_jobs(Layout(tmp_path), Settings(jobs={"backup": {"schedule": text}}))


def test_a_misspelt_job_is_offered_the_near_one(tmp_path):
    with pytest.raises(InputError, match='Did you mean "weekly_bulletin"'):
        check_jobs(Layout(tmp_path), Settings(jobs={"weekly_buletin": {}}))


def test_settings_override_a_jobs_own_schedule_and_can_turn_it_off(tmp_path):
    jobs = {"backup": {"schedule": "off"}, "stale_feeds": {"schedule": "5 4 * * *", "timezone": "Asia/Tokyo"}}
    found = schedules(Layout(tmp_path), Settings(jobs=jobs))
    assert found["backup"] is None
    assert (found["stale_feeds"].expression, found["stale_feeds"].zone.key) == ("5 4 * * *", "Asia/Tokyo")
    assert found["weekly_bulletin"].expression == "0 7 * * thu"


def test_own_jobs_are_found_without_being_run_and_a_faulty_one_spoils_no_other(tmp_path):
    (tmp_path / "jobs").mkdir()
    files = {
        "export": 'SCHEDULE: str = "0 9 * * 1"\nraise SystemExit',
        "broken": "\ndef run(:",
        "unscheduled": "def run(project): pass",
        "_shelved": "def run(:",
    }
    for name, text in files.items():
        (tmp_path / "jobs" / f"{name}.py").write_text(text)
    found = schedules(Layout(tmp_path), Settings())
    assert found["export"].expression == "0 9 * * 1"
    assert "broken.py, line 2" in str(found["broken"])
    assert "has no schedule" in str(found["unscheduled"])
    assert "_shelved" not in found
