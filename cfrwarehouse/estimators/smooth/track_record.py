"""What each method would have said at earlier snapshots, set against what those weeks turned out to be."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import logit

from cfrwarehouse.domain.counts import DailyCounts, Floats
from cfrwarehouse.domain.periods import Periods, make_periods
from cfrwarehouse.estimators.delay.monthly import Delay
from cfrwarehouse.estimators.estimates import Estimates, Status, summarise
from cfrwarehouse.estimators.formulas import cohort, forward
from cfrwarehouse.estimators.methods import ratio_methods
from cfrwarehouse.estimators.smooth.estimate import PastErrors, Smoothed, smooth, summarise_smooth
from cfrwarehouse.estimators.smooth.late_reports import LateReports, comparable, learn_late_reports

LEARNT_FROM = 8  # earlier snapshots, a week apart, for the late reports
REPLAYED = 12  # and for the past errors, each of which needs its own late reports
OLDEST_WEEKS = 26
FEWEST_WEEKS_TO_LEAD = 4


class Trial(NamedTuple):
    """What a method said of a week. Weeks back are counted from the latest that ends by the reporting lag."""

    method: str
    weeks_back: int
    sunday: date
    cfr: float
    lower: float
    upper: float


class Score(NamedTuple):
    method: str
    weeks_back: int
    weeks: int
    error: float  # mean of |estimate / outcome - 1|
    bias: float  # mean of estimate / outcome - 1
    coverage: float


def week_by_week(days: Iterable[date], before: date, most: int) -> list[date]:
    """Of these days, the nearest to one week before, two weeks before and so on; newest first."""
    nearest: dict[int, date] = {}
    for day in sorted(days, key=lambda day: (abs(((before - day).days + 3) % 7 - 3), day)):
        nearest.setdefault(round((before - day).days / 7), day)
    return [nearest[week] for week in sorted(nearest) if 1 <= week <= OLDEST_WEEKS][:most]


@dataclass(frozen=True, eq=False)
class _Replay:
    """The estimates that one snapshot's total allowed, before any widening."""

    smoothed: Smoothed
    weeks: Periods  # the provisional ones, latest first
    logits: Floats  # the smooth method's, for those weeks
    model_errors: Floats  # in logits
    paper: dict[str, Estimates]  # the other methods', for every week


class History:
    """A source's total as it stood on each of its last days. Nothing said of a day uses a later one.

    `delay_on` gives the delay as it was known on one of those days, or None if it could not yet be fitted.
    """

    def __init__(
        self, totals: Mapping[date, DailyCounts], delay_on: Callable[[date], Delay | None], lag: int
    ) -> None:
        self._totals, self._lag = totals, lag
        self._delay_on, self._replay = cache(delay_on), cache(self._replay_afresh)

    def learnt_from(self, day: date) -> list[date]:
        """The earlier days that show how late this one's reports are."""
        return self._comparable(day, week_by_week(self._totals, day, LEARNT_FROM))

    def late_reports(self, day: date, delay: Delay) -> LateReports:
        earlier = [self._totals[then] for then in self.learnt_from(day)]
        return learn_late_reports(self._totals[day], earlier, delay)

    def replayed(self, day: date) -> list[date]:
        """The earlier days that make this one's track record: recent, but with their latest week settled."""
        delay = self._delay_on(day)
        if delay is None:
            return []
        earlier = week_by_week(self._totals, day, REPLAYED)
        settled = [then for then in earlier if (day - self._latest_sunday(then)).days >= delay.horizon]
        return self._comparable(day, settled)

    def past_errors(self, day: date, among: Iterable[date]) -> PastErrors:
        """The smooth method's errors at those of `among` that count for `day`."""
        counting = sorted(set(among) & set(self.replayed(day)))
        replays = [then for then in map(self._replay, counting) if then]
        outcomes = self._outcomes(day) if replays else {}
        weeks, excess = np.zeros((2, max((then.logits.size for then in replays), default=0)))
        for then in replays:
            for back, sunday in enumerate(then.weeks.end_dates.tolist()):
                if outcomes.get(sunday, 1) < 1 and np.isfinite(then.logits[back]):
                    error = then.logits[back] - logit(outcomes[sunday])
                    weeks[back] += 1
                    excess[back] += error**2 - then.model_errors[back] ** 2
        return PastErrors(weeks, excess)

    def track_record(self, days: list[date], judged_on: date) -> list[Score]:
        """Score what was said on `days`, on the weeks for which both smooth and backward gave a figure."""
        outcomes = self._outcomes(judged_on)
        misses: dict[tuple[str, int], list[tuple[float, bool]]] = defaultdict(list)
        for day in sorted(days):
            trials = [trial for trial in self._trials(day, days) if trial.sunday in outcomes]
            said = {(trial.method, trial.weeks_back) for trial in trials}
            for method, back, sunday, cfr, lower, upper in trials:
                if {("smooth", back), ("backward", back)} <= said:
                    outcome = outcomes[sunday]
                    misses[method, back].append((cfr / outcome - 1, lower <= outcome <= upper))
        return [_score(*key, misses[key]) for key in sorted(misses)]

    def backtest(self) -> list[Score]:
        """The track record of every earlier day, judged on the last."""
        *earlier, last = sorted(self._totals)
        return self.track_record(self._comparable(last, earlier), last)

    def _comparable(self, day: date, earlier: Iterable[date]) -> list[date]:
        return [then for then in earlier if comparable(self._totals[day], self._totals[then])]

    def _latest_sunday(self, day: date) -> date:
        reached = day - timedelta(self._lag)
        return reached - timedelta(reached.isoweekday() % 7)

    def _outcomes(self, day: date) -> dict[date, float]:
        """The risk of each week that has settled and had deaths: its cohort's, or else the forward estimate."""
        counts, delay = self._totals[day], self._delay_on(day)
        if delay is None:
            return {}
        weeks = make_periods("week", counts.first_day, counts.days)
        method = forward if counts.cohort_deaths is None else cohort
        risks = summarise(method(counts, delay, self._lag), weeks).cfr[0].tolist()
        return {
            sunday: risk for sunday, risk in zip(weeks.end_dates.tolist(), risks, strict=True) if risk > 0
        }

    def _trials(self, day: date, among: list[date]) -> list[Trial]:
        """A method that stops short of a week is taken to quote the last week that it does reach."""
        then = self._replay(day)
        if then is None:
            return []
        widened = summarise_smooth(then.smoothed, then.weeks, past=self.past_errors(day, among))
        trials = []
        for back, (end, sunday) in enumerate(zip(then.weeks.end, then.weeks.end_dates.tolist(), strict=True)):
            quoted = [("smooth", widened, back)]
            for method, weekly in then.paper.items():
                reached = (weekly.periods.end <= end) & (weekly.status[0] != Status.INCOMPLETE.value)
                quoted += [(method, weekly, week) for week in np.flatnonzero(reached)[-1:]]
            trials += [
                Trial(method, back, sunday, said.cfr[0, at], said.lower[0, at], said.upper[0, at])
                for method, said, at in quoted
                if np.isfinite(said.cfr[0, at])
            ]
        return trials

    def _replay_afresh(self, day: date) -> _Replay | None:
        delay = self._delay_on(day)
        return _replay(self._totals[day], delay, self._lag, self.late_reports(day, delay)) if delay else None


def smooth_leads(record: Iterable[Score]) -> bool:
    """Has the smooth method's figure for the latest week been nearer the outcome than the backward method's?"""
    latest = {score.method: score for score in record if score.weeks_back == 0}
    ours = latest.get("smooth")
    return ours is not None and ours.weeks >= FEWEST_WEEKS_TO_LEAD and ours.error < latest["backward"].error


def _replay(counts: DailyCounts, delay: Delay, lag: int, late: LateReports) -> _Replay:
    every_week = make_periods("week", counts.first_day, counts.days)
    latest = np.flatnonzero(~every_week.incomplete(lag))[::-1][: max(-(-delay.horizon // 7), 1)]
    weeks = replace(every_week, start=every_week.start[latest], end=every_week.end[latest])
    smoothed = smooth(counts, delay, lag, late)
    said = summarise_smooth(smoothed, weeks)
    in_deaths = smoothed.model_error(smoothed.cases, weeks.start.clip(0), weeks.end + 1)
    model_errors = in_deaths / (said.cases * said.cfr * (1 - said.cfr))
    paper = {
        name: method.fit(counts, delay, lag)(every_week) for name, method in ratio_methods(counts).items()
    }
    return _Replay(smoothed, weeks, logit(said.cfr[0]), model_errors[0], paper)


def _score(method: str, weeks_back: int, misses: list[tuple[float, bool]]) -> Score:
    errors, covered = np.array(misses).T
    return Score(
        method,
        weeks_back,
        len(misses),
        float(np.abs(errors).mean()),
        float(errors.mean()),
        float(covered.mean()),
    )
