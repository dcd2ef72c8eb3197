"""The delay from test to death: a distribution for each month of test."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from cfrwarehouse.domain.counts import Floats
from cfrwarehouse.errors import InputError
from cfrwarehouse.estimators.delay import distribution
from cfrwarehouse.estimators.delay.distribution import LONGEST_DAYS, Distribution, NotificationFit

if TYPE_CHECKING:
    import pandas as pd

    from cfrwarehouse.settings import DelaySettings, GivenDelay

SUMMARY_COLUMNS = ("month", "n", "mean", "mean_lower", "mean_upper", "sd", "shape", "scale", "pooled")


@dataclass(frozen=True, eq=False, repr=False)
class Delay:
    """How long after their test people die, in whole days.

    Make one with `gamma`, `lognormal`, `fixed`, `from_pmf` or `by_month`, or with `fit_delay`.
    `window` is the number of days after a test within which a death counts; None counts any later death.
    """

    all_months: Distribution
    window: int | None
    months: Mapping[date, Distribution] = field(default_factory=dict)
    notification: NotificationFit | None = None

    @classmethod
    def gamma(
        cls,
        mean: float | None = None,
        sd: float | None = None,
        window: int | None = 28,
        *,
        shape: float | None = None,
        scale: float | None = None,
    ) -> "Delay":
        """A gamma, by mean and sd or by shape and scale, as it is before the window cuts it."""
        window = check_window(window)
        if shape is None and scale is None:
            mean, sd = _mean_and_sd(mean, sd, window)
            shape, scale = (mean / sd) ** 2, sd**2 / mean
        elif mean is None and sd is None:
            shape, scale = _positive("shape", shape), _positive("scale", scale)
        else:
            raise InputError("A gamma delay was described twice. Give mean and sd, or shape and scale.")
        return cls(distribution.gamma(shape, scale, window), window)

    @classmethod
    def lognormal(cls, mean: float, sd: float, window: int | None = 28) -> "Delay":
        """A lognormal with this mean and sd in days (not in logs), before the window cuts it."""
        window = check_window(window)
        return cls(distribution.lognormal(*_mean_and_sd(mean, sd, window), window), window)

    @classmethod
    def fixed(cls, days: int, window: int | None = None) -> "Delay":
        """Every death falls exactly `days` after the test."""
        days = check_days("A fixed delay", days)
        return cls.from_pmf([0.0] * days + [1.0], window)

    @classmethod
    def from_pmf(cls, p: ArrayLike, window: int | None = None) -> "Delay":
        """p[k] is the chance of a delay of k days, from k = 0. It must sum to 1, give or take 0.01."""
        window = check_window(window)
        return cls(Distribution(distribution.scaled(_probabilities(p), window)), window)

    @classmethod
    def by_month(cls, months: Mapping[str, "Delay"], default: "Delay") -> "Delay":
        """A delay for each named month of test, such as "2020-03", and `default` for the rest."""
        if not isinstance(months, Mapping) or not all(
            isinstance(d, Delay) for d in (default, *months.values())
        ):
            raise InputError(
                'by_month takes delays, as in Delay.by_month({"2020-03": early}, default=usual).'
            )
        chosen = dict(default.months)
        for name, delay in months.items():
            month = _month(name)
            chosen[month] = delay.months.get(month, delay.all_months)
            if default.window is not None and chosen[month].pmf[default.window + 1 :].any():
                raise InputError(
                    f"The delay for {name} runs past the default's window of {default.window} days. "
                    "Give them the same window."
                )
        return cls(default.all_months, default.window, dict(sorted(chosen.items())))

    @property
    def horizon(self) -> int:
        """Days until a cohort is complete: the window, or else the day by which 99% of deaths are in."""
        return self.all_months.quantile(0.99) if self.window is None else self.window

    def pmf(self, month: str | None = None) -> Floats:
        """The chance of each delay from 0 days up, for a month such as "2020-03" or for all months."""
        found = self.all_months if month is None else self.months.get(_month(month), self.all_months)
        return found.pmf.copy()

    def summary(self) -> "pd.DataFrame":
        """A row for all months together (month is NaT), then one for each month that has its own."""
        import pandas as pd

        numbers = dict.fromkeys(SUMMARY_COLUMNS[2:-1], "float64")
        table = pd.DataFrame(summary_rows(self))
        return table.astype({"month": "datetime64[s]", "n": "Int64", **numbers})

    def __repr__(self) -> str:
        own = f", {len(self.months)} months" if self.months else ""
        return f"<Delay: mean {self.all_months.mean:.2f}, sd {self.all_months.sd:.2f}, window {self.window}{own}>"


def given_delay(settings: "DelaySettings", window: int | None) -> Delay | None:
    """The delay that the settings give, or None when it is to be fitted."""

    def build(given: "GivenDelay") -> Delay:
        if given.days is not None:
            return Delay.fixed(given.days, window)
        if given.pmf is not None:
            return Delay.from_pmf(given.pmf, window)
        if given.distribution == "lognormal":
            return Delay.lognormal(*_mean_and_sd(given.mean, given.sd, window), window)
        return Delay.gamma(given.mean, given.sd, window, shape=given.shape, scale=given.scale)

    if not settings.given:
        return None
    return Delay.by_month({month: build(given) for month, given in settings.months.items()}, build(settings))


def notification_delay(delay: Delay, extra_days: int) -> Delay:
    """The delay from test to the report of a death: longer, and with no window."""
    months = {month: distribution.lengthened(own, extra_days) for month, own in delay.months.items()}
    return Delay(distribution.lengthened(delay.all_months, extra_days), None, months)


def shift(delay: Delay) -> int:
    """The whole part of the all-months mean."""
    return int(delay.all_months.mean + 1e-9)


def months_between(first_day: date, last_day: date) -> list[date]:
    """The first day of every month that the span touches."""
    first, last = (day.year * 12 + day.month - 1 for day in (first_day, last_day))
    return [date(month // 12, month % 12 + 1, 1) for month in range(first, last + 1)]


def daily_pmf(delay: Delay, first_day: date, days: int) -> Floats:
    """g(k | t) as an array of (delays, days of test)."""
    if not delay.months:
        return delay.all_months.pmf[:, None].repeat(days, axis=1)
    months = months_between(first_day, first_day + timedelta(days - 1))
    starts = [max((month - first_day).days, 0) for month in months]
    pmfs = [delay.months.get(month, delay.all_months).pmf for month in months]
    table = np.zeros((max(map(len, pmfs)), len(pmfs)))
    for index, pmf in enumerate(pmfs):
        table[: pmf.size, index] = pmf
    return table.repeat(np.diff([*starts, days]), axis=1)


def summary_rows(delay: Delay) -> list[dict[str, Any]]:
    """The rows of `delays`. The first, with no month, is for all months."""
    return [
        {"month": month, **{column: getattr(own, column) for column in SUMMARY_COLUMNS[1:]}}
        for month, own in [(None, delay.all_months), *delay.months.items()]
    ]


def pmf_rows(delay: Delay, first_day: date, last_day: date) -> list[dict[str, Any]]:
    """The rows of `delay_pmf`: all months together, then each in the span."""
    months = [
        (month, delay.months.get(month, delay.all_months)) for month in months_between(first_day, last_day)
    ]
    return [
        {"month": month, "days": days, "probability": probability}
        for month, own in [(None, delay.all_months), *months]
        for days, probability in enumerate(own.pmf.tolist())
    ]


def check_days(what: str, days: object, least: int = 0) -> int:
    if isinstance(days, Real) and not isinstance(days, bool):
        number = float(days)
        if (isinstance(days, Integral) or number.is_integer()) and least <= number <= LONGEST_DAYS:
            return int(number)
    raise InputError(f"{what} is {days!r}. Give a whole number of days from {least} to {LONGEST_DAYS}.")


def check_window(window: object) -> int | None:
    return None if window is None else check_days("The window (None for no window)", window, least=1)


def _mean_and_sd(given_mean: object, given_sd: object, window: int | None) -> tuple[float, float]:
    mean, sd = _positive("mean", given_mean), _positive("sd", given_sd)
    if window is not None and mean - 3 * sd > window + 1:
        raise InputError(
            f"A delay with mean {mean:g} and sd {sd:g} puts almost no deaths within the window of {window} days. "
            "Give the delay in days, or use a longer window."
        )
    return mean, sd


def _positive(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 1e-6 <= float(value) <= 1e9:
        raise InputError(
            f"The delay's {name} is {value!r}. Give a number above 0; for no spread, use a fixed delay."
        )
    return float(value)


def _month(name: object) -> date:
    found = re.fullmatch(r"([1-9]\d{3})-(0[1-9]|1[0-2])(-01)?", str(name))
    if found is None:
        raise InputError(f'{name!r} is not a month. Name months as in "2020-03".')
    return date(int(found[1]), int(found[2]), 1)


def _probabilities(p: ArrayLike) -> Floats:
    cure = "Give the chance of a delay of 0 days, 1 day, 2 days and so on, as a list of numbers."
    try:
        pmf = np.array(p, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"The delay's PMF is not a list of numbers. {cure}") from None
    if pmf.ndim != 1 or not 0 < pmf.size <= LONGEST_DAYS + 1:
        raise InputError(f"The delay's PMF is not one list of 1 to {LONGEST_DAYS + 1} numbers. {cure}")
    if _skips_days(p):
        raise InputError(
            "The delay's PMF is a Series whose index is not 0, 1, 2 and so on. If that index is the days, give "
            "p.reindex(range(int(p.index.max()) + 1), fill_value=0); if it is not, give p.to_numpy()."
        )
    if not (np.isfinite(pmf) & (pmf >= 0)).all():
        raise InputError(f"The delay's PMF has a value that is negative, missing or infinite. {cure}")
    if not math.isclose(pmf.sum(), 1, abs_tol=0.01 + 1e-9):
        raise InputError(
            f"The delay's PMF sums to {pmf.sum():.4g}, not 1. If these are counts or weights, divide them "
            "by their sum; if they are cumulative, take their differences."
        )
    return pmf


def _skips_days(p: Any) -> bool:
    """Whether p is a Series indexed by days that are not 0, 1, 2..., as value_counts() gives. Row numbers are fine."""
    if not hasattr(p, "keys") or list(p.index) == list(range(len(p))):
        return False
    return p.index.name is not None or p.name in (None, "count", "proportion")
