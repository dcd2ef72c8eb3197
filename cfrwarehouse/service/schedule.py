"""Cron schedules.

APScheduler's own cron trigger numbers weekdays from Monday, wants the day of the month and of the week
both to match, and fires twice in the hour that clocks repeat. So the times come from cronsim, which
follows Debian's cron.
"""

from dataclasses import dataclass
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from cronsim import CronSim, CronSimError

from cfrwarehouse.errors import InputError

_NAMED = {
    "@hourly": "0 * * * *",
    "@daily": "0 0 * * *",
    "@midnight": "0 0 * * *",
    "@weekly": "0 0 * * 0",
    "@monthly": "0 0 1 * *",
    "@yearly": "0 0 1 1 *",
    "@annually": "0 0 1 1 *",
}


@dataclass(frozen=True)
class Schedule:
    expression: str
    zone: ZoneInfo

    def next_after(self, moment: datetime) -> datetime:
        """The first time after `moment`, in UTC."""
        # From within a repeated hour, cronsim first offers that hour's earlier pass.
        times = (time.astimezone(UTC) for time in CronSim(self.expression, moment.astimezone(self.zone)))
        return next(time for time in times if time > moment)

    def show(self, moment: datetime) -> str:
        return f"{moment.astimezone(self.zone):%Y-%m-%d %H:%M %Z}"


def parse_schedule(text: str, timezone: str, place: str) -> Schedule | None:
    """None when the schedule is "off"."""
    words = text.lower().split()
    if words == ["off"]:
        return None
    schedule = Schedule(_NAMED.get(" ".join(words), " ".join(words)), ZoneInfo(timezone))
    try:
        if len(schedule.expression.split()) != 5:
            raise CronSimError("it does not have five fields")
        schedule.next_after(datetime.now(UTC))
    except (CronSimError, StopIteration) as error:
        raise InputError(
            f'{place}: "{text}" is not a schedule: {str(error).lower() or "it would never run"}. Give the minute, '
            'hour, day of the month, month and day of the week, as in "0 7 * * thu"; or "off".'
        ) from None
    return schedule
