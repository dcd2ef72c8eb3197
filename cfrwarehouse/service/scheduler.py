"""Deciding when each job runs. APScheduler keeps the time; jobs then take turns in the calling thread."""

import logging
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from queue import Empty, SimpleQueue
from typing import Self

from apscheduler.jobstores.base import JobLookupError
from apscheduler.schedulers.background import BackgroundScheduler
from apscheduler.triggers.base import BaseTrigger

from cfrwarehouse.errors import InputError
from cfrwarehouse.project import Project
from cfrwarehouse.service.history import JobRun, open_history
from cfrwarehouse.service.jobs import schedules
from cfrwarehouse.service.runner import record_run, warn_on_failure
from cfrwarehouse.service.schedule import Schedule
from cfrwarehouse.service.worker import run_in_child

log = logging.getLogger(__name__)

RETRY_SECONDS = (60, 300, 1800)
BUSY_SECONDS = 60
_IDLE_SECONDS = 5


class _CronTrigger(BaseTrigger):  # type: ignore[misc]
    def __init__(self, schedule: Schedule) -> None:
        self.schedule = schedule

    def get_next_fire_time(self, previous_fire_time: datetime | None, now: datetime) -> datetime:
        # Counting from now merges all the times that passed while the machine slept.
        return self.schedule.next_after(max(previous_fire_time or now, now))


class Scheduler:
    def __init__(self, project: Project) -> None:
        self._project = project
        self._settings = project.settings
        self._clock = BackgroundScheduler(timezone=UTC, job_defaults={"misfire_grace_time": None})
        self._schedules: dict[str, Schedule] = {}
        self._problems: set[str] = set()
        self._due: SimpleQueue[tuple[str, int]] = SimpleQueue()
        self._waiting: dict[str, int] = {}  # the queue: each job, and its failed attempts at this run

    def __enter__(self) -> Self:
        """Schedule the jobs, and queue one run of each that missed any while the service was down."""
        found = schedules(self._project.layout, self._settings)
        with open_history(self._project.layout) as history:
            caught_up = {
                job: run.started_at for job, run in history.last_runs().items()
            } | history.caught_up()
        self._clock.start()
        self._apply_schedules(found)
        now = datetime.now(UTC)
        next_run = {
            name: schedule.next_after(caught_up.get(name, now)) for name, schedule in self._schedules.items()
        }
        for name in sorted(next_run, key=next_run.__getitem__):
            if next_run[name] <= now:
                log.info(
                    "%s missed its run at %s, so it runs now",
                    name,
                    self._schedules[name].show(next_run[name]),
                )
                self._waiting[name] = 0
            else:
                self._mark_caught_up(name, now)
        return self

    def __exit__(self, *_: object) -> None:
        self._clock.shutdown(wait=False)

    def step(self) -> JobRun | None:
        """Wait a few seconds for a job to fall due, and run it."""
        self._clock.wakeup()  # Its own timer does not notice the machine sleeping, or the clock being set.
        with suppress(Empty):
            while True:
                name, failures = self._due.get(block=not self._waiting, timeout=_IDLE_SECONDS)
                self._waiting[name] = min(failures, self._waiting.get(name, failures))
        self._reload()
        if not self._waiting:
            return None
        name = next(iter(self._waiting))
        failures = self._waiting.pop(name)
        return self._run(name, failures) if name in self._schedules else None

    def _run(self, name: str, failures: int) -> JobRun:
        self._cancel(f"retry {name}")
        started = datetime.now(UTC)
        result = run_in_child(self._project.layout.root, name)
        run = JobRun(name, started, datetime.now(UTC), *result)
        if run.outcome != "done":
            log.warning("%s: %s. %s", name, run.outcome, run.detail)
        elif name != "inbox_sweep":  # it runs every minute, and would fill the log
            log.info("%s: done", name)
        record_run(self._project, self._settings, run, back_off=True)
        if run.outcome == "busy":
            self._retry(name, failures, BUSY_SECONDS)
        elif run.outcome == "failed" and failures < len(RETRY_SECONDS):
            self._retry(name, failures + 1, RETRY_SECONDS[failures])
        else:
            self._mark_caught_up(name, started)
        return run

    def _retry(self, name: str, failures: int, seconds: float) -> None:
        moment = datetime.now(UTC) + timedelta(seconds=seconds)
        self._clock.add_job(self._due.put, "date", [(name, failures)], id=f"retry {name}", run_date=moment)

    def _reload(self) -> None:
        """Follow any change to the settings or the jobs. Faulty settings leave the last good ones in force."""
        before = dict(self._schedules)
        try:
            settings = self._project.settings
            self._apply_schedules(schedules(self._project.layout, settings))
        except (InputError, OSError) as error:
            self._warn_once({f"The schedules stay as they were. {error}"})
            return
        self._settings = settings
        for name, schedule in self._schedules.items():
            if before.get(name) != schedule:
                self._mark_caught_up(name, datetime.now(UTC))

    def _apply_schedules(self, found: dict[str, Schedule | InputError | None]) -> None:
        self._warn_once(
            {f"{name} will not run. {e}" for name, e in found.items() if isinstance(e, InputError)}
        )
        wanted = {name: schedule for name, schedule in found.items() if isinstance(schedule, Schedule)}
        for name in self._schedules.keys() - wanted.keys():
            self._cancel(f"schedule {name}")
        for name, schedule in wanted.items():
            if self._schedules.get(name) != schedule:
                job = self._clock.add_job(
                    self._due.put,
                    _CronTrigger(schedule),
                    [(name, 0)],
                    id=f"schedule {name}",
                    replace_existing=True,
                )
                log.info("%s next runs at %s", name, schedule.show(job.next_run_time))
        self._schedules = wanted

    def _warn_once(self, problems: set[str]) -> None:
        for problem in sorted(problems - self._problems):
            log.warning("%s", problem)
        self._problems = problems

    def _cancel(self, identity: str) -> None:
        with suppress(JobLookupError):
            self._clock.remove_job(identity)

    def _mark_caught_up(self, name: str, moment: datetime) -> None:
        with (
            warn_on_failure(f"{name} may run again at the next start."),
            open_history(self._project.layout) as history,
        ):
            history.set_caught_up(name, moment)
