"""What there is to announce.

Notices are worked out from the project's current state, not queued as events. So a crash loses none, and
none goes out after it has stopped being true.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path
from typing import NamedTuple

from duckdb import DuckDBPyConnection

from cfrwarehouse.feeds.inbox import reason_file, set_aside_files, unreadable
from cfrwarehouse.feeds.loaded_files import incomplete_snapshots
from cfrwarehouse.paths import Layout
from cfrwarehouse.project import Project
from cfrwarehouse.project.folder import exclusive
from cfrwarehouse.service.history import JobRun
from cfrwarehouse.vintages.storage.results_copy import results_are_current
from cfrwarehouse.warehouse.database import connect

ANNOUNCE_WITHIN = timedelta(days=7)


class Notice(NamedTuple):
    key: str  # an address gets each key once
    subject: str
    body: str | Callable[[], str]
    bulletin: Path | None = None


@contextmanager
def read_vintages(project: Project) -> Iterator[DuckDBPyConnection]:
    """results.duckdb, which needs no lock. If a full disk has left it out of date, the vintages themselves."""
    if results_are_current(project.layout):
        with project.reader() as db:
            yield db
    else:
        with exclusive(project.layout), connect(project.layout.vintages, read_only=True) as db:
            yield db


def vintage_notices(project: Project) -> list[Notice]:
    """The newest vintage if it is held, and the newest bulletin unless it has been withdrawn."""
    with read_vintages(project) as db:
        newest_first = db.execute("""
            select vintage, status, reason, published_at, created_at
            from vintages
            order by as_of desc, revision desc
        """).fetchall()
    notices = []
    for position, (vintage, status, reason, published_at, created_at) in enumerate(newest_first):
        recent = _is_recent((published_at or created_at).replace(tzinfo=UTC))
        bulletin = project.layout.bulletin(vintage)
        if recent and status == "held" and position == 0:
            body = (
                f"Vintage {vintage} failed a check, so no bulletin went out.\n\n{reason}\n\nLoad corrected data "
                "or, if these data are right, publish with `cfrwarehouse run --force`."
            )
            notices.append(Notice(f"held {vintage}", f"vintage {vintage} held", body))
        if recent and status == "published" and bulletin.exists():
            summary = partial(_summary, project, vintage)
            notices.append(Notice(f"published {vintage}", f"bulletin {vintage} published", summary, bulletin))
        if published_at:
            break
    return notices


def failure_notices(last_runs: Iterable[JobRun]) -> list[Notice]:
    """One for each job that is failing. It is the same notice until the job succeeds again."""
    return [
        Notice(
            f"failed {run.job} {run.failing_since:%FT%T.%f}",
            f"job {run.job} failed",
            f"The job {run.job} failed at {run.finished_at:%Y-%m-%d %H:%M} UTC.\n\n{run.detail}\n\n"
            "`cfrwarehouse status` shows how things stand now.",
        )
        for run in last_runs
        if run.outcome == "failed" and _is_recent(run.finished_at)
    ]


def inbox_notices(layout: Layout) -> list[Notice]:
    """One for each file that did not load whole. Names and reasons are not sent, as they may quote a row."""
    notices = []
    for file in set_aside_files(layout):
        moment = datetime.fromtimestamp(reason_file(file).stat().st_mtime, UTC)
        folder = file.parent.relative_to(layout.root).as_posix()
        if _is_recent(moment):
            body = (
                f"A file could not be loaded. It has been set aside in {folder}, with the reason beside it."
            )
            notices.append(Notice(f"set aside {folder} {moment:%FT%T.%f}", "loading a file failed", body))
    for file in unreadable(layout):
        body = (
            f"A file is waiting in inbox/{file.parent.name}. Give the project's owner permission to read it."
        )
        notices.append(
            Notice(f"unreadable {file.parent.name} {file.lstat().st_mtime}", "loading a file failed", body)
        )
    for snapshot in incomplete_snapshots(layout):
        body = f"The file of snapshot {snapshot} changed after it was loaded. `cfrwarehouse status` says what to do."
        notices.append(Notice(f"incomplete {snapshot}", f"snapshot {snapshot} is incomplete", body))
    return notices


def stale_notices(project: Project) -> list[Notice]:
    return [
        Notice(
            f"stale {feed} {freshness.snapshot.as_of}",
            f"feed {feed} is stale",
            f"The {feed} feed is dated {freshness.snapshot.as_of}: {freshness.phrase}. "
            f"Put a newer file in inbox/{feed}, or raise stale_after_days under [feeds.{feed}].",
        )
        for feed, freshness in project.freshness().items()
        if freshness.stale
    ]


def _summary(project: Project, vintage: str) -> str:
    from cfrwarehouse.bulletin.publish import summary

    with read_vintages(project) as db:
        return summary(db, vintage, project.settings.disclosure)


def _is_recent(moment: datetime) -> bool:
    return datetime.now(UTC) - moment < ANNOUNCE_WITHIN
