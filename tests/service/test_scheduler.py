"""The scheduler, with each job in a real child process."""

import logging
from datetime import UTC, datetime, timedelta

import duckdb
import pytest

from cfrwarehouse.service import history, scheduler, worker
from cfrwarehouse.service.history import JobRun, open_history
from tests.support.service import configure, last_runs, only_jobs, stopped_at, wait_for, write_job

LONG_AGO = datetime(2021, 1, 1, tzinfo=UTC)


@pytest.fixture
def project(empty, monkeypatch):
    monkeypatch.setattr(scheduler, "_IDLE_SECONDS", 0.2)
    monkeypatch.setattr(scheduler, "RETRY_SECONDS", (0, 0))
    monkeypatch.setattr(scheduler, "BUSY_SECONDS", 0)
    only_jobs(empty)
    return empty


def test_years_of_missed_runs_happen_once_at_start(project):
    write_job(project, "export", 'print("printing is harmless"); open("ran", "a").write("x")')
    stopped_at(project, "export", LONG_AGO)
    with scheduler.Scheduler(project) as service:
        assert service.step().outcome == "done"
        assert service.step() is None
    with scheduler.Scheduler(project) as service:
        assert service.step() is None
    assert (project.layout.root / "ran").read_text() == "x"


def test_nothing_is_owed_at_the_first_start_but_the_clock_starts_then(project):
    write_job(project, "export", "pass")
    before = datetime.now(UTC)
    with scheduler.Scheduler(project) as service:
        assert service.step() is None
    with open_history(project.layout) as past:
        assert past.caught_up()["export"] >= before


def test_a_failure_is_retried_a_bounded_number_of_times_and_announced_once(project, hook):
    write_job(project, "export", 'raise ValueError("row P0000116, ZZ1 7AX")')
    configure(project, notify={"urls": [hook.url]})
    stopped_at(project, "export", LONG_AGO)
    with scheduler.Scheduler(project) as service:
        assert [wait_for(service.step).outcome for _ in range(3)] == ["failed"] * 3
        assert service.step() is None
    assert last_runs(project)["export"].detail == "ValueError at export.py, line 3."
    assert hook.subjects == ["job export failed"]
    assert "P0000116" not in str(hook.posts)


def test_a_busy_project_is_tried_again_and_is_no_failure(project, hook, monkeypatch):
    monkeypatch.setattr(scheduler, "RETRY_SECONDS", ())
    body = """
        from cfrwarehouse.errors import BusyError
        if not (project.layout.root / "free").exists():
            raise BusyError("busy")
    """
    write_job(project, "export", body)
    configure(project, notify={"urls": [hook.url]})
    stopped_at(project, "export", LONG_AGO)
    with scheduler.Scheduler(project) as service:
        assert service.step().outcome == "busy"
        (project.layout.root / "free").touch()
        assert wait_for(service.step).outcome == "done"
    assert hook.posts == []


def test_a_job_that_is_killed_or_faulty_stops_no_other(project, monkeypatch, caplog):
    monkeypatch.setattr(scheduler, "RETRY_SECONDS", ())
    write_job(project, "crash", "import os; os.kill(os.getpid(), 9)")
    write_job(project, "export", 'import logging; logging.getLogger(__name__).warning("Exported")')
    write_job(project, "faulty", "this is not Python at all")
    for name in ("crash", "export"):
        stopped_at(project, name, LONG_AGO)
    with scheduler.Scheduler(project) as service:
        assert "signal 9" in service.step().detail
        assert service.step().outcome == "done"
    assert caplog.text.count("faulty will not run") == 1
    assert "export: Exported" in caplog.messages


def test_a_job_that_hangs_is_stopped(project, monkeypatch):
    monkeypatch.setattr(worker, "TIME_LIMIT_SECONDS", 0.5)
    write_job(project, "export", "import time; time.sleep(600)")
    outcome, detail = worker.run_in_child(project.layout.root, "export")
    assert (outcome, detail[:20]) == ("failed", "It was stopped after")


def test_changed_schedules_are_followed_and_faulty_ones_are_not(project, caplog):
    caplog.set_level(logging.INFO, "cfrwarehouse")
    with scheduler.Scheduler(project) as service:
        only_jobs(project, backup="0 3 1 1 *")
        service.step()
        assert f"backup next runs at {datetime.now(UTC).year + 1}-01-01 03:00 UTC" in caplog.messages
        only_jobs(project, backup="at three")
        service.step()
        service.step()
    assert caplog.text.count("The schedules stay as they were") == 1


def test_the_history_keeps_only_each_jobs_latest_runs_but_remembers_when_failure_began(project, monkeypatch):
    monkeypatch.setattr(history, "RUNS_KEPT", 3)
    with open_history(project.layout) as past:
        past.add_run(JobRun("backup", LONG_AGO, LONG_AGO, "done"))
        for minute, outcome in enumerate(["done", "failed", "failed", "busy", "failed", "failed", "failed"]):
            moment = LONG_AGO + timedelta(minutes=minute)
            past.add_run(JobRun("export", moment, moment, outcome))
    assert last_runs(project)["export"].failing_since == LONG_AGO + timedelta(minutes=1)
    with duckdb.connect(project.layout.history, read_only=True) as db:
        assert dict(db.sql("select job, count(*) from runs group by job").fetchall()) == {
            "backup": 1,
            "export": 3,
        }
