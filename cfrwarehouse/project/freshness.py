"""How old each feed is."""

from datetime import date
from typing import NamedTuple

from cfrwarehouse.paths import Layout
from cfrwarehouse.project.folder import exclusive
from cfrwarehouse.settings import FEEDS, Settings
from cfrwarehouse.warehouse.database import connect
from cfrwarehouse.warehouse.snapshots import select, stored


class FeedAge(NamedTuple):
    feed: str
    as_of: date
    days: int
    limit: int | None  # None for an undated register, which applies for ever

    @property
    def stale(self) -> bool:
        return self.limit is not None and self.days > self.limit

    @property
    def phrase(self) -> str:
        if self.limit is None:
            return "undated, so it applies throughout"
        return f"{self.days} day{'' if self.days == 1 else 's'} old, against a limit of {self.limit}"


def feed_ages(layout: Layout, settings: Settings) -> list[FeedAge]:
    """One for each feed that has a snapshot. A series in two files is as old as the older of them."""
    with exclusive(layout), connect(layout.warehouse, read_only=True) as wh:
        current = select(stored(wh), date.max)
    ages = []
    for feed in FEEDS:
        if snapshots := current.of(feed):
            deciding = (max if feed == "locations" else min)(snapshots, key=lambda snapshot: snapshot.as_of)
            limit = settings.stale_after(feed) if deciding.dated else None
            ages.append(FeedAge(feed, deciding.as_of, (date.today() - deciding.as_of).days, limit))
    return ages
