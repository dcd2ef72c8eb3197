"""The service: the site and the scheduled jobs, until Ctrl-C or SIGTERM."""

import logging
import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from threading import Event

from filelock import FileLock, Timeout

from cfrwarehouse.errors import BusyError
from cfrwarehouse.paths import Layout
from cfrwarehouse.project import Project
from cfrwarehouse.project.folder import exclusive
from cfrwarehouse.project.permissions import require_access, require_owner
from cfrwarehouse.service.addresses import addresses
from cfrwarehouse.service.scheduler import Scheduler
from cfrwarehouse.service.site import serving
from cfrwarehouse.warehouse.database import machine_errors

log = logging.getLogger(__name__)

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


def serve(project: Project, host: str, port: int) -> None:
    with _until_stopped() as stopping, _service_lock(project.layout):
        _check(project)
        with serving(project.layout.bulletins, host, port) as address, Scheduler(project) as scheduler:
            log.info("Serving the bulletins at %s until Ctrl-C", address)
            while not stopping.is_set():
                scheduler.step()
    log.info("Stopped")


def _check(project: Project) -> None:
    """Fail at start-up on a bad address or database, and not days later when the bulletin is due."""
    for number, url in enumerate(project.settings.notify.urls, 1):
        addresses(url, number)
    with suppress(BusyError), exclusive(project.layout):
        pass


@contextmanager
def _service_lock(layout: Layout) -> Iterator[None]:
    require_owner(layout)
    require_access(layout)
    lock = FileLock(layout.serve_lock)
    try:
        with machine_errors(layout.private):
            layout.private.mkdir(mode=0o700, exist_ok=True)
            lock.acquire(timeout=1)
    except Timeout:
        raise BusyError(f"{layout.root} is already being served. Stop that service first.") from None
    try:
        yield
    finally:
        lock.release()


@contextmanager
def _until_stopped() -> Iterator[Event]:
    """Interrupt the block at the first signal; later ones must not interrupt the tidying up.

    The event is set too, since a library can swallow an interrupt.
    """
    stopping = Event()

    def stop(*_: object) -> None:
        if not stopping.is_set():
            stopping.set()
            raise KeyboardInterrupt

    handlers = {number: signal.signal(number, stop) for number in _STOP_SIGNALS}
    try:
        with suppress(KeyboardInterrupt):
            yield stopping
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
