"""Running a job, recording how it went and announcing what came of it."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Any

from cfrwarehouse.project import Project
from cfrwarehouse.service.announce import announce, announce_unrecorded
from cfrwarehouse.service.history import Run, open_history
from cfrwarehouse.service.job_status import describe
from cfrwarehouse.service.jobs import check_jobs, load_job
from cfrwarehouse.settings import Settings

log = logging.getLogger(__name__)


def run_job(project: Project, name: str, **arguments: Any) -> Any:
    """Run a job in this process. Returns its result, or raises its error."""
    settings = project.settings
    check_jobs(project.layout, settings)
    started = datetime.now(UTC)
    try:
        result = load_job(project.layout, name)(project, **arguments)
    except Exception as error:
        finish(project, settings, Run(name, started, datetime.now(UTC), *describe(error)))
        raise
    finish(project, settings, Run(name, started, datetime.now(UTC), "done"))
    return result


def finish(project: Project, settings: Settings, run: Run, *, back_off: bool = False) -> None:
    """Record a run and send what is due. Whatever goes wrong here, the job's own result stands."""
    recorded = False
    with only_warn(f"The run of {run.job} could not be recorded."):
        with open_history(project.layout) as history:
            history.add_run(run)
        recorded = True
    with only_warn("Announcements could not be sent."):
        if not recorded:
            announce_unrecorded(settings, run)
        elif run.outcome != "busy":
            announce(project, settings, stale=run.job == "stale_feeds", back_off=back_off)


@contextmanager
def only_warn(consequence: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        log.warning("%s %s", consequence, describe(error)[1])
