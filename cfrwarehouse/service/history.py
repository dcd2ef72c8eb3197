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
from cfrwarehouse.warehouse.database import connect, insert_rows, literal, machine_errors, transaction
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
        of_job = f"from runs where job = {literal(run.job)}"
        kept = f"select finished_at {of_job} order by finished_at desc limit {RUNS_KEPT}"
        self._execute(f"delete {of_job} and finished_at not in ({kept})")

    def caught_up(self) -> dict[str, datetime]:
        """For each job that the service has scheduled, the time up to which it has missed no run."""
        return dict(self._execute("select job, settled_at from schedules"))

    def set_caught_up(self, job: str, moment: datetime) -> None:
        self._execute(f"delete from schedules where job = {literal(job)}")
        self._insert("schedules", {"job": job, "settled_at": moment})

    def deliveries(self) -> dict[tuple[str, str], Delivery]:
        rows = self._execute(f"select {', '.join(Delivery._fields)} from deliveries")
        return {(each.notice, each.address): each for each in map(Delivery._make, rows)}

    def drop_delivery(self, delivery: Delivery) -> None:
        notice, address = literal(delivery.notice), literal(delivery.address)
        self._execute(f"delete from deliveries where notice = {notice} and address = {address}")

    def put_delivery(self, delivery: Delivery) -> None:
        self.drop_delivery(delivery)
        self._insert("deliveries", delivery._asdict())
        kept = f"select tried_at from deliveries order by tried_at desc limit {DELIVERIES_KEPT}"
        self._execute(f"delete from deliveries where tried_at not in ({kept})")

    def _insert(self, table: str, row: dict[str, Any]) -> None:
        """Times are stored in UTC, with no zone."""
        times = {k: v.astimezone(UTC).replace(tzinfo=None) for k, v in row.items() if isinstance(v, datetime)}
        insert_rows(self._db, table, [row | times])

    def _execute(self, query: str) -> list[Any]:
        rows = self._db.execute(query).fetchall()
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
