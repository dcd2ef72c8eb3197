"""Running a job, recording how it went and announcing what came of it."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, date, datetime
from typing import TYPE_CHECKING, Any

from cfrwarehouse.errors import InputError
from cfrwarehouse.feeds.inbox import set_aside_files, unreadable
from cfrwarehouse.project import Project
from cfrwarehouse.project.permissions import require_owner
from cfrwarehouse.service.announce import announce, announce_unrecorded
from cfrwarehouse.service.history import JobRun, open_history
from cfrwarehouse.service.jobs import check_jobs, describe, load_job
from cfrwarehouse.settings import Settings

if TYPE_CHECKING:
    from cfrwarehouse.vintages.make import Outcome

log = logging.getLogger(__name__)


def run_job(project: Project, name: str, **arguments: Any) -> Any:
    """Run a job in this process. Returns its result, or raises its error."""
    settings = project.settings
    check_jobs(project.layout, settings)
    started = datetime.now(UTC)
    try:
        result = load_job(project.layout, name)(project, **arguments)
    except Exception as error:
        record_run(project, settings, JobRun(name, started, datetime.now(UTC), *describe(error)))
        raise
    record_run(project, settings, JobRun(name, started, datetime.now(UTC), "done"))
    return result


def run_bulletin(project: Project, as_of: date | None, force: bool) -> "Outcome":
    """The `run` command: the weekly job, which here fails if the only new files could not be loaded."""
    require_owner(project.layout)
    set_aside_before = set(set_aside_files(project.layout))
    outcome: Outcome = run_job(project, "weekly_bulletin", as_of=as_of, force=force)
    if not outcome.new and set(set_aside_files(project.layout)) - set_aside_before:
        raise InputError(
            "No vintage was made: what came to the inbox was set aside, and nothing else is new. "
            "Correct the file, put it back and run again."
        )
    if not outcome.new and unreadable(project.layout):
        raise InputError(
            "No vintage was made: a file in the inbox cannot be read, and nothing else is new. "
            "Correct its permissions and run again."
        )
    return outcome


def record_run(project: Project, settings: Settings, run: JobRun, *, back_off: bool = False) -> None:
    """Record a run and send what is due. A failure here does not change the job's own result."""
    recorded = False
    with warn_on_failure(f"The run of {run.job} could not be recorded."):
        with open_history(project.layout) as history:
            history.add_run(run)
        recorded = True
    with warn_on_failure("Announcements could not be sent."):
        if not recorded:
            announce_unrecorded(settings, run)
        elif run.outcome != "busy":
            announce(project, settings, stale=run.job == "stale_feeds", back_off=back_off)


@contextmanager
def warn_on_failure(consequence: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        log.warning("%s %s", consequence, describe(error)[1])
