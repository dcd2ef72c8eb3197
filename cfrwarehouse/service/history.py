"""The history of jobs and announcements, in private/service.duckdb.

It has a lock of its own and is open only for moments, so it never waits for a run or holds one up.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Any, NamedTuple

from duckdb import DuckDBPyConnection
from filelock import FileLock, Timeout

from cfrwarehouse.errors import BusyError
from cfrwarehouse.paths import Layout
from cfrwarehouse.service.jobs import JobStatus
from cfrwarehouse.warehouse.database import connect, machine_errors, transaction
from cfrwarehouse.warehouse.migrate import prepare

RUNS_KEPT = 100
DELIVERIES_KEPT = 2000


class JobRun(NamedTuple):
    job: str
    started_at: datetime
    finished_at: datetime
    outcome: JobStatus
    detail: str = ""
    failing_since: datetime | None = None


class Delivery(NamedTuple):
    notice: str
    address: str
    attempts: int
    tried_at: datetime
    delivered: bool


class JobHistory:
    def __init__(self, db: DuckDBPyConnection) -> None:
        self._db = db

    def last_runs(self) -> dict[str, JobRun]:
        rows = self._execute(f"select {', '.join(JobRun._fields)} from runs order by finished_at")
        return {run.job: run for run in map(JobRun._make, rows)}

    def add_run(self, run: JobRun) -> None:
        """Record a run. Failures share one `failing_since` until the job next succeeds."""
        last = self.last_runs().get(run.job)
        since = last.failing_since if last and run.outcome in ("failed", "busy") else None
        if run.outcome == "failed":
            since = since or run.started_at
        self._insert("runs", run._replace(failing_since=since)._asdict())
        kept = f"select finished_at from runs where job = $1 order by finished_at desc limit {RUNS_KEPT}"
        self._execute(f"delete from runs where job = $1 and finished_at not in ({kept})", run.job)

    def caught_up(self) -> dict[str, datetime]:
        """For each job that the service has scheduled, the time up to which it has missed no run."""
        return dict(self._execute("select job, settled_at from schedules"))

    def set_caught_up(self, job: str, moment: datetime) -> None:
        self._execute("delete from schedules where job = ?", job)
        self._insert("schedules", {"job": job, "settled_at": moment})

    def deliveries(self) -> dict[tuple[str, str], Delivery]:
        rows = self._execute(f"select {', '.join(Delivery._fields)} from deliveries")
        return {(each.notice, each.address): each for each in map(Delivery._make, rows)}

    def drop_delivery(self, delivery: Delivery) -> None:
        self._execute(
            "delete from deliveries where notice = ? and address = ?", delivery.notice, delivery.address
        )

    def put_delivery(self, delivery: Delivery) -> None:
        self.drop_delivery(delivery)
        self._insert("deliveries", delivery._asdict())
        kept = f"select tried_at from deliveries order by tried_at desc limit {DELIVERIES_KEPT}"
        self._execute(f"delete from deliveries where tried_at not in ({kept})")

    def _insert(self, table: str, row: dict[str, Any]) -> None:
        marks = ", ".join("?" * len(row))
        self._execute(f"insert into {table} ({', '.join(row)}) values ({marks})", *row.values())

    def _execute(self, query: str, *values: object) -> list[Any]:
        """Times are stored in UTC, with no zone."""
        plain = [v.astimezone(UTC).replace(tzinfo=None) if isinstance(v, datetime) else v for v in values]
        rows = self._db.execute(query, plain).fetchall()
        return [[v.replace(tzinfo=UTC) if isinstance(v, datetime) else v for v in row] for row in rows]


@contextmanager
def open_history(layout: Layout) -> Iterator[JobHistory]:
    """The history, for one transaction."""
    path = layout.history
    try:
        layout.private.mkdir(mode=0o700, exist_ok=True)  # or else the lock would make it, open to all
        with machine_errors(path), FileLock(layout.history_lock, timeout=30):
            prepare(path, "service")
            with connect(path) as db, transaction(db):
                yield JobHistory(db)
    except Timeout:
        raise BusyError(f"{path} is in use by another cfrwarehouse command. Try again.") from None
