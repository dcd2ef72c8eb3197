"""The smooth method on simulated epidemics, where the true risk is known: the last tables in docs/validation.md.

python -m benchmarks.smooth_simulated
"""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from benchmarks.smooth_archives import show
from cfrwarehouse.domain.counts import DailyCounts, DeathsByDelay, Floats, Ints
from cfrwarehouse.domain.periods import make_periods
from cfrwarehouse.domain.weeks import last_week_end
from cfrwarehouse.estimators.delay.fit import fit_monthly
from cfrwarehouse.estimators.delay.monthly import Delay
from cfrwarehouse.estimators.estimates import Status, summarise
from cfrwarehouse.estimators.formulas import backward, forward
from cfrwarehouse.estimators.smooth.estimate import smooth, summarise_smooth
from cfrwarehouse.estimators.smooth.flags import find_moves
from cfrwarehouse.estimators.smooth.track_record import SourceHistory

FIRST_DAY = date(2020, 3, 2)  # a Monday
DAYS = 576
LAG = 4
DELAY = Delay.gamma(12, 8)

_DAY = np.arange(DAYS)
_WAVES = ((900, 50, 18), (350, 250, 25), (1100, 315, 18), (90, 540, 40))  # height, peak day and width
_CASES = 20 + sum(height * np.exp(-0.5 * ((_DAY - peak) / width) ** 2) for height, peak, width in _WAVES)
NATIONAL_CASES = _CASES * np.where(_DAY % 7 > 4, 0.7, 1.12)  # about 130,000, with fewer tests at weekends
RISKS = {
    "gradual": 0.2 + 0.1 * np.sin(_DAY / 45),
    "sudden": np.where(_DAY < 290, 0.3, 0.15),
    "none": np.full(DAYS, 0.25),
}
SIZES = {"national": 1.0, "a ninth": 1 / 9}
LATE_CASES = np.array([0.1, 0.1, 0.1, 0.1, 0.1, 0.1, *[0.4 / 10] * 10])  # the chance of each day's wait
LATE_DEATHS = np.array([*[0.085] * 7, *[0.035] * 7, *[0.16 / 14] * 14])  # both are much like Ohio's
_PROMPT = np.ones(1)


@dataclass(frozen=True)
class Epidemics:
    """Independent epidemics, one to a row. The last axis of each count is the days until it is reported."""

    cases: Ints  # (epidemics, days, waits)
    deaths: Ints  # (epidemics, days of test, delays, waits)

    def known_on(self, days: int, *, linked: bool) -> DailyCounts:
        """What a snapshot holds after so many days."""
        age = days - 1 - _DAY[:days, None]
        cases = (self.cases[:, :days] * (np.arange(self.cases.shape[2]) <= age)).sum(axis=2).astype(float)
        by_delay = self.by_delay(days)
        deaths = np.zeros(cases.shape)
        for delay in range(min(by_delay.shape[2], days)):
            deaths[:, delay:] += by_delay[:, : days - delay, delay]
        return DailyCounts(FIRST_DAY, cases, deaths, by_delay.sum(axis=2) if linked else None)

    def by_delay(self, days: int) -> Floats:
        _, _, delays, waits = self.deaths.shape
        reported = _DAY[:days, None, None] + np.arange(delays)[:, None] + np.arange(waits)
        return (self.deaths[:, :days] * (reported < days)).sum(axis=3).astype(float)


def simulate(
    risk: Floats, expected_cases: Floats, epidemics: int, seed: int, late: bool = False
) -> Epidemics:
    random = np.random.default_rng(seed)
    cases = random.poisson(expected_cases, (epidemics, expected_cases.shape[-1]))
    deaths = random.multinomial(random.binomial(cases, risk), DELAY.pmf())
    return Epidemics(
        random.multinomial(cases, LATE_CASES if late else _PROMPT),
        random.multinomial(deaths, LATE_DEATHS if late else _PROMPT),
    )


def accuracy(epidemics: int, weeks_apart: int) -> pd.DataFrame:
    """Mean absolute errors and coverage, looking back and for the latest week, with prompt reports."""
    rows = []
    for seed, (change, size) in enumerate((change, size) for change in RISKS for size in SIZES):
        simulated = simulate(RISKS[change], NATIONAL_CASES * SIZES[size], epidemics, seed)
        for form, linked in (("series", False), ("line list", True)):
            back = _looking_back(simulated, RISKS[change], linked)
            thursdays = range(14 * 7 + LAG, DAYS, 7 * weeks_apart)
            latest = np.nanmean([_latest(simulated, RISKS[change], linked, day) for day in thursdays], axis=0)
            rows.append((form, change, size, *back, *latest))
    measures = ["error", "forward", "coverage", "latest_error", "cohort", "latest_coverage"]
    return pd.DataFrame(rows, columns=["form", "change", "size", *measures])


def _looking_back(simulated: Epidemics, risk: Floats, linked: bool) -> list[float]:
    counts, weeks = simulated.known_on(DAYS, linked=linked), make_periods("week", FIRST_DAY, DAYS)
    ours = summarise_smooth(smooth(counts, DELAY, LAG), weeks)
    theirs = summarise(forward(counts, DELAY, LAG), weeks)
    both = (ours.status == Status.OK.value) & (theirs.status == Status.OK.value)
    truth = weeks.total(counts.cases * risk)[both] / weeks.total(counts.cases)[both]
    covered = (ours.lower[both] <= truth) & (truth <= ours.upper[both])
    return [abs(ours.cfr[both] - truth).mean(), abs(theirs.cfr[both] - truth).mean(), covered.mean()]


def _latest(simulated: Epidemics, risk: Floats, linked: bool, days: int) -> list[float]:
    counts, weeks = simulated.known_on(days, linked=linked), make_periods("week", FIRST_DAY, days)
    latest, settled = (days - LAG) // 7 - 1, (days - DELAY.horizon) // 7 - 1
    ours = summarise_smooth(smooth(counts, DELAY, LAG), weeks)
    cases = weeks.total(counts.cases)
    truth = weeks.total(counts.cases * risk[:days])[:, latest] / cases[:, latest]
    cohort = weeks.total(simulated.by_delay(days).sum(axis=2))[:, settled] / cases[:, settled]
    covered = (ours.lower[:, latest] <= truth) & (truth <= ours.upper[:, latest])
    return [abs(ours.cfr[:, latest] - truth).mean(), abs(cohort - truth).mean(), covered.mean()]


def late_reports(epidemics: int) -> pd.DataFrame:
    """The latest week under late reports, from weekly snapshots of the second and third waves."""
    rows = []
    for seed in range(epidemics):
        for change, risk in RISKS.items():
            simulated = simulate(risk[:370], NATIONAL_CASES[:370], 1, seed, late=True)
            for form, linked in (("series", False), ("line list", True)):
                rows += [(form, change, *row) for row in _week_after_week(simulated, risk, linked)]
    return pd.DataFrame(rows, columns=["form", "change", "method", "miss", "covered"])


def _week_after_week(simulated: Epidemics, risk: Floats, linked: bool) -> list[tuple[str, float, bool]]:
    """A line list's delay is fitted afresh from each snapshot, as in a run."""
    snapshots = [simulated.known_on(days, linked=linked) for days in range(20 * 7 + LAG, 370, 7)]
    delays = {known.last_day: _fitted(simulated, known) if linked else DELAY for known in snapshots}
    history = SourceHistory({known.last_day: known for known in snapshots}, delays.get, LAG)
    rows = []
    for known in snapshots[12:]:
        day, delay = known.last_day, delays[known.last_day]
        weeks, week = make_periods("week", FIRST_DAY, known.days), (known.days - LAG) // 7 - 1
        cases = simulated.cases[0, 7 * week : 7 * week + 7].sum(axis=1)
        truth = np.average(risk[7 * week : 7 * week + 7], weights=cases)
        corrected = smooth(known, delay, LAG, history.late_reports(day, delay))
        said = {
            "smooth": summarise_smooth(corrected, weeks),
            "smooth, uncorrected": summarise_smooth(smooth(known, delay, LAG), weeks),
            "backward": summarise(backward(known, delay, LAG), weeks),
        }
        rows += [
            (method, each.cfr[0, week] / truth - 1, each.lower[0, week] <= truth <= each.upper[0, week])
            for method, each in said.items()
        ]
    return rows


def _fitted(simulated: Epidemics, known: DailyCounts) -> Delay:
    by_delay = simulated.by_delay(known.days)[0]
    cells = np.nonzero(by_delay)
    return fit_monthly(DeathsByDelay(FIRST_DAY, known.last_day, *cells, by_delay[cells]), 28, intervals=False)


def flags(editions: int, days: int, factor: float) -> tuple[float, float]:
    """Among 15 strata of a ninth of national size, the first's risk is multiplied for the last three weeks.

    Gives the share of editions that flag the first, and the share that flag any other.
    """
    risk = np.full((15, days), 0.15)
    risk[0, -LAG - 21 :] *= factor
    flagged, week_end = [], last_week_end(FIRST_DAY + timedelta(days - 1 - LAG), "sunday")
    for seed in range(editions):
        counts = simulate(risk, NATIONAL_CASES[:days] / 9, len(risk), seed).known_on(days, linked=True)
        first, *others = find_moves([smooth(counts, DELAY, LAG)], week_end).moved
        flagged.append((first is not None, any(others)))
    first_share, other_share = np.mean(flagged, axis=0)
    return float(first_share), float(other_share)


def ratios(errors: pd.DataFrame) -> pd.DataFrame:
    return errors.assign(
        against_forward=errors["error"] / errors["forward"],
        against_cohort=errors["latest_error"] / errors["cohort"],
    )[["against_forward", "coverage", "against_cohort", "latest_coverage"]]


def main() -> None:
    table = accuracy(epidemics=40, weeks_apart=3)
    show("Prompt reports", ratios(table.set_index(["form", "change", "size"])))
    show("Prompt reports, over all six", ratios(table.groupby("form").mean(numeric_only=True)))
    late = late_reports(epidemics=4).assign(error=lambda rows: rows["miss"].abs())
    show("Late reports: the latest week", late.groupby(["form", "method"]).mean(numeric_only=True))
    rows = [
        (when, factor, *flags(100, days, factor))
        for when, days in (("in a wave", 45 * 7 + 4), ("between waves", 25 * 7 + 4))
        for factor in (1, 1.5, 2)
    ]
    columns = ["when", "risk times", "flagged", "false alarms"]
    show("Flags", pd.DataFrame(rows, columns=columns).set_index(columns[:2]))


if __name__ == "__main__":
    main()
