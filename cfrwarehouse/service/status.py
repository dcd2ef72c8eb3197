"""The state of a project: its feeds, inbox, latest vintage, jobs and announcements."""

from collections.abc import Iterable, Iterator
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import pandas as pd
from filelock import FileLock, Timeout

from cfrwarehouse.errors import BusyError, InputError
from cfrwarehouse.feeds.inbox import misplaced, reason_file, set_aside_files, unreadable
from cfrwarehouse.feeds.loaded_files import incomplete_snapshots
from cfrwarehouse.paths import Layout
from cfrwarehouse.project import Project
from cfrwarehouse.service.history import Delivery, JobRun, open_history
from cfrwarehouse.service.jobs import schedules
from cfrwarehouse.service.notices import read_vintages
from cfrwarehouse.service.schedule import Schedule

_OVERDUE_AFTER = timedelta(hours=3)


class ProjectStatus(NamedTuple):
    table: pd.DataFrame
    needs_attention: bool


class _StatusRow(NamedTuple):
    kind: str
    name: str
    state: str
    attention: bool = False
    last: str = ""
    next: str = ""
    detail: str = ""


def status(project: Project) -> ProjectStatus:
    layout, settings = project.layout, project.settings
    jobs = schedules(layout, settings)
    rows = [*_feeds(project), *_inbox(layout), _vintage(project)]
    with open_history(layout) as history:
        last_runs, settled, deliveries = history.last_runs(), history.caught_up(), history.deliveries()
    running = _is_served(layout)
    rows.append(_StatusRow("service", "serve", "running" if running else "not running"))
    for name, schedule in jobs.items():
        # With the service stopped, cron may be in use: only the bulletin is still expected on time.
        expected_since = settled.get(name) if running or name == "weekly_bulletin" else None
        rows.append(_job(name, schedule, last_runs.get(name), expected_since))
    if settings.notify.urls:
        rows += _undelivered(deliveries.values())
    return ProjectStatus(pd.DataFrame(rows), any(row.attention for row in rows))


def _feeds(project: Project) -> list[_StatusRow]:
    try:
        feeds = project.freshness()
    except BusyError:
        return [_StatusRow("feed", "all", "busy", detail="Another command is using the warehouse.")]
    rows = [
        _StatusRow(
            "feed", feed, "stale" if f.stale else "ok", f.stale, str(f.snapshot.as_of), detail=f.phrase
        )
        for feed, f in feeds.items()
    ]
    if not feeds.keys() & {"linelist", "series"}:
        rows.append(_StatusRow("feed", "linelist", "missing", True, detail="Load a line list or a series."))
    return rows


def _inbox(layout: Layout) -> Iterator[_StatusRow]:
    for file in set_aside_files(layout):
        detail = f"See {reason_file(file).relative_to(layout.root)}, then correct or delete the file."
        if file.is_file() and file.stat().st_mtime > reason_file(file).stat().st_mtime:
            detail = "It has changed since it was set aside. If it is now whole, move it back to its feed's folder."
        yield _StatusRow("inbox", file.name, "set aside", True, detail=detail)
    for path, problem in misplaced(layout).items():
        yield _StatusRow("inbox", path.name, "misplaced", True, detail=problem)
    for path, problem in unreadable(layout).items():
        yield _StatusRow("inbox", path.name, "unreadable", True, detail=problem)
    for number, name in incomplete_snapshots(layout).items():
        detail = (
            f"It changed after it was loaded, so snapshot {number} is incomplete. `cfrwarehouse run` "
            f"publishes from the whole file; then erase the part with `cfrwarehouse forget {number}`."
        )
        yield _StatusRow("inbox", name, "changed", True, detail=detail)


def _vintage(project: Project) -> _StatusRow:
    try:
        with read_vintages(project) as db:
            newest = db.execute(
                "select vintage, status, reason, created_at from vintages order by as_of desc, revision desc"
            ).fetchone()
    except BusyError:
        return _StatusRow("vintage", "latest", "busy", detail="Another command is storing one.")
    if newest is None:
        return _StatusRow("vintage", "latest", "none", detail="`cfrwarehouse run` makes the first.")
    name, state, reason, created_at = newest
    made = _utc(created_at)
    if state == "published" and not project.layout.bulletin(name).exists():
        return _StatusRow("vintage", name, "no bulletin", True, made, detail="`cfrwarehouse run` writes it.")
    return _StatusRow(
        "vintage", name, state, state == "held", made, detail="" if state == "published" else reason
    )


def _job(
    name: str, schedule: Schedule | InputError | None, last: JobRun | None, expected_since: datetime | None
) -> _StatusRow:
    if isinstance(schedule, InputError):
        return _StatusRow("job", name, "faulty", True, detail=str(schedule))
    row = _StatusRow("job", name, "not yet run" if schedule else "off")
    if last:
        row = row._replace(last=schedule.show(last.started_at) if schedule else _utc(last.started_at))
    # The bulletin's job is also `cfrwarehouse run`, so its failures matter even with no schedule.
    if last and (schedule or name == "weekly_bulletin"):
        # A held vintage has its own row, which follows a later withdrawal.
        detail = "" if last.outcome == "held" else last.detail
        row = row._replace(state=last.outcome, attention=last.failing_since is not None, detail=detail)
    if schedule is None:
        return row
    now = datetime.now(UTC)
    if expected_since and not row.attention:
        ran = last.started_at if last and last.outcome != "busy" else expected_since
        due = schedule.next_after(max(expected_since, ran))
        if now - due > _OVERDUE_AFTER:
            row = row._replace(state="overdue", attention=True, detail=f"It was due at {schedule.show(due)}.")
    return row._replace(next=schedule.show(schedule.next_after(now)))


def _undelivered(deliveries: Iterable[Delivery]) -> list[_StatusRow]:
    tried = {delivery.notice: delivery.tried_at for delivery in deliveries if not delivery.delivered}
    detail = "Check the URLs under [notify]. It is tried again after the next job."
    return [
        _StatusRow("announcement", " ".join(key.split()[:2]), "undelivered", True, _utc(at), detail=detail)
        for key, at in tried.items()
    ]


def _utc(moment: datetime) -> str:
    return f"{moment:%Y-%m-%d %H:%M} UTC"


def _is_served(layout: Layout) -> bool:
    try:
        with FileLock(layout.serve_lock, timeout=0):
            return False
    except Timeout:
        return True
