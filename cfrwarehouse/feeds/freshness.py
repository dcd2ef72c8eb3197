"""When a snapshot counts as stale: for `status`, announcements and the bulletin alike."""

from datetime import date
from typing import NamedTuple

from cfrwarehouse.settings import FEEDS, Settings
from cfrwarehouse.warehouse.snapshots import Selection, Snapshot


class Freshness(NamedTuple):
    snapshot: Snapshot
    days_old: int
    limit: int | None  # None for an undated register, which never goes stale

    @property
    def stale(self) -> bool:
        return self.limit is not None and self.days_old > self.limit

    @property
    def phrase(self) -> str:
        if self.limit is None:
            return "undated, so it applies throughout"
        return f"{self.days_old} day{'' if self.days_old == 1 else 's'} old, against a limit of {self.limit}"


def snapshot_freshness(selection: Selection, day: date, settings: Settings) -> list[Freshness]:
    """How old each selected snapshot is on `day`. Of the register's snapshots, only the newest is judged."""
    register = sorted(selection.of("locations"), key=lambda s: (s.dated, s.as_of))
    return [
        Freshness(s, (day - s.as_of).days, settings.stale_after(s.feed) if s.dated else None)
        for s in selection.snapshots
        if s not in register[:-1]
    ]


def feed_freshness(selection: Selection, day: date, settings: Settings) -> dict[str, Freshness]:
    """The same for each feed that has a snapshot. A series in two files is as old as the older one."""
    by_days_old = sorted(snapshot_freshness(selection, day, settings), key=lambda each: each.days_old)
    oldest = {each.snapshot.feed: each for each in by_days_old}
    return {feed: oldest[feed] for feed in FEEDS if feed in oldest}
