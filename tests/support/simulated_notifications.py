"""One simulated wave with a risk of 25%, whose deaths are notified about four days later, or much later."""

from datetime import date

import numpy as np

from cfrwarehouse import Delay
from cfrwarehouse.domain.counts import DailyCounts
from cfrwarehouse.domain.periods import periods_for
from cfrwarehouse.estimators.delay.notification import delay_to_notification
from cfrwarehouse.estimators.methods import METHODS

FIRST_DAY = date(2021, 1, 4)
DELAY = Delay.gamma(12, 8)
PEAK = 70


def wave(seed, late_share, cases=20_000, days=200, prompt_mean=4):
    """Each case's day of test, and each death's days of test, death and notification. Late ones average 40 days."""
    random = np.random.default_rng(seed)
    tested = np.append(random.normal(PEAK, 22, cases).astype(int), random.integers(0, days, cases // 30))
    tested = tested[(tested >= 0) & (tested < days)]
    dying = tested[random.random(tested.size) < 0.25]
    died = dying + random.choice(29, dying.size, p=DELAY.pmf())
    late = random.random(died.size) < late_share
    waits = np.where(
        late, random.exponential(40, died.size).astype(int), random.poisson(prompt_mean, died.size)
    )
    return tested, dying, died, died + waits


def totals(tested, died, notified, days=200):
    """The line list's counts and the notifications'."""
    cases, *deaths = (
        np.bincount(each, minlength=days)[None, :days] * 1.0 for each in (tested, died, notified)
    )
    return [DailyCounts(FIRST_DAY, cases, each) for each in deaths]


def disagreement(linelist, notified, notification_days):
    """The mean gap between the two sources' weekly backward risks, from two weeks after the peak."""
    weeks = periods_for(linelist, "week")
    delay = delay_to_notification(DELAY, notification_days, linelist, notified)
    ours, theirs = (
        METHODS["backward"].fit(*each, 4)(weeks).cfr[0] for each in [(linelist, DELAY), (notified, delay)]
    )
    return np.nanmean(abs(ours - theirs)[weeks.end > PEAK + 14])
