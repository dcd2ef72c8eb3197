"""Sending each notice to each address once."""

import logging
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta

from filelock import FileLock, Timeout

from cfrwarehouse.errors import BusyError, InputError
from cfrwarehouse.paths import Layout
from cfrwarehouse.project import Project
from cfrwarehouse.service.addresses import Address, addresses, checksum
from cfrwarehouse.service.history import Delivery, JobRun, open_history
from cfrwarehouse.service.notices import (
    Notice,
    failure_notices,
    inbox_notices,
    stale_notices,
    vintage_notices,
)
from cfrwarehouse.settings import Settings

log = logging.getLogger(__name__)

_unrecorded: set[tuple[str, date]] = set()


def announce(project: Project, settings: Settings, *, stale: bool = False, back_off: bool = False) -> None:
    """Send whatever has not yet been delivered.

    `stale` also looks for stale feeds. `back_off` leaves a growing pause before trying an address again.
    """
    if not settings.notify.urls:
        return
    # Whoever holds this lock is sending the same notices.
    with suppress(Timeout), FileLock(project.layout.private / "announce.lock", timeout=30):
        with open_history(project.layout) as history:
            last_runs, past = history.last_runs(), history.deliveries()
        stale = stale or any(d.notice.startswith("stale ") and not d.delivered for d in past.values())
        notices, complete = _current_notices(project, last_runs.values(), stale)
        recipients = _recipients(settings) if notices else {}
        due = {(notice.key, name): (notice, to) for notice in notices for name, to in recipients.items()}
        obsolete = [delivery for pair, delivery in past.items() if not delivery.delivered and pair not in due]
        if obsolete and complete:
            with open_history(project.layout) as history:
                for delivery in obsolete:
                    history.drop_delivery(delivery)
        for pair, (notice, to) in due.items():
            last = past.get(pair)
            if not (last and (last.delivered or (back_off and _too_soon(last)))):
                attempt = Delivery(*pair, last.attempts + 1 if last else 1, datetime.now(UTC), False)
                _deliver(project.layout, settings, notice, to, attempt)


def announce_unrecorded(settings: Settings, run: JobRun) -> None:
    """Announce a failure that could not be recorded, as on a full disk: once a day for each job."""
    if run.outcome != "failed" or (run.job, run.started_at.date()) in _unrecorded:
        return
    [notice] = failure_notices([run._replace(failing_since=run.started_at)])
    results = [_send(settings, notice, to) for to in _recipients(settings).values()]
    if any(results):
        _unrecorded.add((run.job, run.started_at.date()))


def _current_notices(project: Project, runs: Iterable[JobRun], stale: bool) -> tuple[list[Notice], bool]:
    """The notices, and whether the list is complete. Failures are listed even if no database can be read."""
    notices = failure_notices(runs) + inbox_notices(project.layout)
    try:
        notices += vintage_notices(project)
        if stale:
            notices += stale_notices(project)
    except BusyError:
        return notices, False
    except InputError as error:
        log.warning("Vintages and feeds cannot be announced for now. %s", error)
        return notices, False
    return notices, True


def _recipients(settings: Settings) -> dict[str, Address | InputError]:
    """Each address by its checksum. An unusable URL gives its error instead, so that the others still work."""
    found: dict[str, Address | InputError] = {}
    for number, url in enumerate(settings.notify.urls, 1):
        try:
            found |= {address.checksum: address for address in addresses(url, number)}
        except InputError as error:
            found[checksum(url)] = error
    return found


def _too_soon(last: Delivery) -> bool:
    pause = timedelta(seconds=min(30 * 2 ** (last.attempts - 1), 3600))
    return datetime.now(UTC) < last.tried_at + pause


def _deliver(
    layout: Layout, settings: Settings, notice: Notice, to: Address | InputError, attempt: Delivery
) -> None:
    # Record the attempt first: with no room to record it, the notice would be sent after every job.
    with open_history(layout) as history:
        history.put_delivery(attempt)
    if _send(settings, notice, to):
        with open_history(layout) as history:
            history.put_delivery(attempt._replace(delivered=True))


def _send(settings: Settings, notice: Notice, to: Address | InputError) -> bool:
    if isinstance(to, InputError):
        log.warning('"%s" was not announced: %s', notice.subject, to)
        return False
    log.info('Announcing "%s" to %s', notice.subject, to.place)
    name = ", ".join(
        filter(None, (settings.title, settings.area, "simulated data" if settings.simulated else ""))
    )
    body = notice.body if isinstance(notice.body, str) else notice.body()
    if problem := to.send(" ".join(f"{name}: {notice.subject}".split()), body, notice.bulletin):
        log.warning(
            '"%s" could not be delivered to %s. %s It will be tried again.', notice.subject, to.place, problem
        )
    return problem is None
