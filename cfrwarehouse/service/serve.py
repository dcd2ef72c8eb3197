"""The service: the site and the scheduled jobs, until Ctrl-C or SIGTERM."""

import logging
import signal
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from filelock import FileLock, Timeout

from cfrwarehouse.errors import BusyError
from cfrwarehouse.folder import exclusive
from cfrwarehouse.project import Project
from cfrwarehouse.service.addresses import addresses
from cfrwarehouse.service.scheduler import Scheduler
from cfrwarehouse.service.site import serving

log = logging.getLogger(__name__)

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


def serve(project: Project, host: str, port: int) -> None:
    with ExitStack() as stack:
        stack.enter_context(_until_stopped())
        _check(project)
        try:
            stack.enter_context(FileLock(project.layout.serve_lock, timeout=1))
        except Timeout:
            raise BusyError(
                f"{project.layout.root} is already being served. Stop that service first."
            ) from None
        address = stack.enter_context(serving(project.layout.bulletins, host, port))
        scheduler = Scheduler(project)
        stack.callback(scheduler.stop)
        scheduler.start()
        log.info("Serving the bulletins at %s until Ctrl-C", address)
        while True:
            scheduler.step()
    log.info("Stopped")


def _check(project: Project) -> None:
    """Refuse now, while someone is watching, what would otherwise go wrong on Thursday."""
    for number, url in enumerate(project.settings.notify.urls, 1):
        addresses(url, number)
    with suppress(BusyError), exclusive(project.layout):
        pass


@contextmanager
def _until_stopped() -> Iterator[None]:
    """End the block quietly at the first signal. Later ones must not interrupt the tidying up."""

    def stop(*_: object) -> None:
        for number in _STOP_SIGNALS:
            signal.signal(number, signal.SIG_IGN)
        raise KeyboardInterrupt

    handlers = {number: signal.signal(number, stop) for number in _STOP_SIGNALS}
    try:
        with suppress(KeyboardInterrupt):
            yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
