"""Today's date, which decides whether a date is in the future and how old a feed is."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

_zones: ContextVar[tuple[ZoneInfo, ...]] = ContextVar("time_zones", default=())


def today() -> date:
    """The latest date in any zone given to `time_zones`; with none, in UTC or on this machine.

    Taking the latest means that a file dated today, in any of those places, is never in the future.
    """
    now = datetime.now(UTC)
    return max(now.astimezone(zone).date() for zone in _zones.get() or (UTC, None))


@contextmanager
def time_zones(names: Iterable[str]) -> Iterator[None]:
    """Within the block, `today` follows these zones."""
    before = _zones.set(tuple(map(ZoneInfo, names)))
    try:
        yield
    finally:
        _zones.reset(before)
