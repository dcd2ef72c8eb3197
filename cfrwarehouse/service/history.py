"""The history of jobs and announcements, in private/service.duckdb.

It has a lock of its own and is open only for moments, so it never waits for a run or holds one up.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Any, NamedTuple

from filelock import FileLock, Timeout
from sqlalchemy import (
    URL,
    Connection,
    DateTime,
    NullPool,
    TypeDecorator,
    column,
    create_engine,
    select,
    table,
)
from sqlalchemy.exc import DBAPIError

from cfrwarehouse.errors import BusyError
from cfrwarehouse.paths import Layout
from cfrwarehouse.service.jobs import JobStatus
from cfrwarehouse.warehouse.database import machine_errors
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


class _Utc(TypeDecorator[datetime]):
    impl = DateTime
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Any) -> datetime | None:
        return value and value.astimezone(UTC).replace(tzinfo=None)

    def process_result_value(self, value: datetime | None, dialect: Any) -> datetime | None:
        return value and value.replace(tzinfo=UTC)


def _table(name: str, *columns: str) -> Any:
    return table(name, *(column(c, _Utc() if c.endswith(("_at", "_since")) else None) for c in columns))


_runs = _table("runs", *JobRun._fields)
_schedules = _table("schedules", "job", "settled_at")
_deliveries = _table("deliveries", *Delivery._fields)


class JobHistory:
    def __init__(self, connection: Connection) -> None:
        self._execute = connection.execute

    def last_runs(self) -> dict[str, JobRun]:
        return {row.job: JobRun(*row) for row in self._execute(select(_runs).order_by(_runs.c.finished_at))}

    def add_run(self, run: JobRun) -> None:
        """Record a run. Failures share one `failing_since` until the job next succeeds."""
        last = self.last_runs().get(run.job)
        since = last.failing_since if last and run.outcome in ("failed", "busy") else None
        if run.outcome == "failed":
            since = since or run.started_at
        self._execute(_runs.insert().values(run._replace(failing_since=since)._asdict()))
        same_job = _runs.c.job == run.job
        kept = (
            select(_runs.c.finished_at).where(same_job).order_by(_runs.c.finished_at.desc()).limit(RUNS_KEPT)
        )
        self._execute(_runs.delete().where(same_job, _runs.c.finished_at.not_in(kept)))

    def caught_up(self) -> dict[str, datetime]:
        """For each job that the service has scheduled, the time up to which it has missed no run."""
        return {row.job: row.settled_at for row in self._execute(select(_schedules))}

    def set_caught_up(self, job: str, moment: datetime) -> None:
        self._execute(_schedules.delete().where(_schedules.c.job == job))
        self._execute(_schedules.insert().values(job=job, settled_at=moment))

    def deliveries(self) -> dict[tuple[str, str], Delivery]:
        return {(row.notice, row.address): Delivery(*row) for row in self._execute(select(_deliveries))}

    def drop_delivery(self, delivery: Delivery) -> None:
        c = _deliveries.c
        self._execute(_deliveries.delete().where(c.notice == delivery.notice, c.address == delivery.address))

    def put_delivery(self, delivery: Delivery) -> None:
        c = _deliveries.c
        self.drop_delivery(delivery)
        self._execute(_deliveries.insert().values(delivery._asdict()))
        kept = select(c.tried_at).order_by(c.tried_at.desc()).limit(DELIVERIES_KEPT)
        self._execute(_deliveries.delete().where(c.tried_at.not_in(kept)))


@contextmanager
def open_history(layout: Layout) -> Iterator[JobHistory]:
    """The history, for one transaction."""
    path = layout.history
    try:
        layout.private.mkdir(mode=0o700, exist_ok=True)  # or else the lock would make it, open to all
        with machine_errors(path), FileLock(layout.history_lock, timeout=30):
            prepare(path, "service")
            engine = create_engine(URL.create("duckdb", database=str(path.absolute())), poolclass=NullPool)
            try:
                with engine.begin() as connection:
                    yield JobHistory(connection)
            except DBAPIError as error:
                raise error.orig or error from None
    except Timeout:
        raise BusyError(f"{path} is in use by another cfrwarehouse command. Try again.") from None
