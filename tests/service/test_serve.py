"""`cfrwarehouse serve`, as a real process."""

import os
import re
import signal
import subprocess
import sys
from contextlib import contextmanager
from datetime import UTC, datetime

import pytest

from cfrwarehouse.service.history import open_history
from tests.conftest import COMMAND
from tests.support.service import configure, get, only_jobs, stopped_at, wait_for, write_job, write_series


@contextmanager
def service(project, log):
    with log.open("w") as output:
        command = [*COMMAND, "-C", project.layout.root, "serve", "--port", "0"]
        process = subprocess.Popen(command, stdout=output, stderr=output)
    try:
        wait_for(lambda: "http://" in log.read_text() or process.poll() is not None)
        assert process.poll() is None, log.read_text()
        yield process, re.search(r"http://127\.0\.0\.1:\d+/", log.read_text())[0]
    finally:
        process.terminate()
        process.wait(300)


def test_a_file_dropped_in_the_inbox_becomes_a_served_bulletin(empty, hook, cli, tmp_path):
    """The one test that waits for the clock."""
    root = empty.layout.root
    only_jobs(empty, weekly_bulletin="* * * * *", inbox_sweep="* * * * *")
    configure(empty, notify={"urls": [hook.url]})
    with service(empty, tmp_path / "log") as (process, address):
        write_series(empty.layout.inbox / "series", 56)
        assert get(address, "/healthz")[0] == 200
        second = cli("-C", root, "serve", "--port", 0)
        assert (second.returncode, "already being served" in second.stderr) == (5, True)

        wait_for(lambda: "bulletin 2021-02-28 published" in hook.subjects)
        assert b"2021-02-28/bulletin.html" in get(address, "/")[1]
        assert get(address, "/2021-02-28/bulletin.html") == (
            200,
            empty.layout.bulletin("2021-02-28").read_bytes(),
        )
        assert "series_2021-02-28.csv" in cli("-C", root, "snapshots", "--format", "csv").stdout
        assert "service,serve,running" in cli("-C", root, "status", "--format", "csv").stdout

        process.send_signal(signal.SIGINT)
        assert process.wait(300) == 0
    assert "Traceback" not in (tmp_path / "log").read_text()


def test_sigterm_stops_a_job_too_and_its_run_is_still_owed(empty, tmp_path):
    body = """
        import os, time
        with project.reader(private=True):
            (project.layout.root / "pid").write_text(str(os.getpid()))
            time.sleep(600)
    """
    long_ago, pid = datetime(2021, 1, 1, tzinfo=UTC), empty.layout.root / "pid"
    only_jobs(empty)
    write_job(empty, "slow", body)
    stopped_at(empty, "slow", long_ago)
    with service(empty, tmp_path / "log") as (process, address):
        wait_for(lambda: pid.exists() and pid.read_text())
        assert get(address, "/healthz")[0] == 200
        process.terminate()
        assert process.wait(300) == 0
    with pytest.raises(ProcessLookupError):
        os.kill(int(pid.read_text()), 0)
    with open_history(empty.layout) as history:
        assert (history.caught_up(), history.last_runs()) == ({"slow": long_ago}, {})
    assert "Traceback" not in (tmp_path / "log").read_text()


def test_a_bad_schedule_is_refused_before_anything_runs(empty, cli):
    only_jobs(empty, backup="nightly")
    for command in (["serve", "--port", 0], ["status"], ["run"]):
        done = cli("-C", empty.layout.root, *command)
        assert (done.returncode, '"nightly" is not a schedule' in done.stderr) == (3, True)


def test_a_run_does_not_import_the_services_libraries():
    code = "import sys, cfrwarehouse.service.runner; print(*sys.modules)"
    imported = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert not {"apprise", "apscheduler", "sqlalchemy", "starlette", "uvicorn"} & set(imported.stdout.split())
