"""The figures for small areas in docs/validation.md.

python -m benchmarks.small_areas pooling       # simulated areas and age bands; any version can run this
python -m benchmarks.small_areas funnel        # false alarms and power
python -m benchmarks.small_areas councils      # simulated councils, through their published editions
python -m benchmarks.small_areas ohio DATA     # real counties, from DATA/ohio
"""

import argparse
import logging
import warnings
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time

import numpy as np
import pandas as pd
from scipy.special import xlogy

import cfrwarehouse as cfr
from benchmarks.smooth_simulated import DAYS, NATIONAL_CASES, RISKS
from tests.support.simulated_areas import DELAY, MONDAY, Areas, simulate_areas

DAY = np.arange(DAYS)
LAST_DAYS = (256, 319, 403, 571)  # Thursdays: in the second and third waves, between waves, and at the end


def area_cases(areas: int, random: np.random.Generator) -> np.ndarray:
    """The national epidemic, shared among areas of unequal size whose waves come up to two weeks apart."""
    size = random.lognormal(0, 0.6, (areas, 1))
    waves = [np.interp(DAY + 7 * weeks, DAY, NATIONAL_CASES) for weeks in random.integers(-2, 3, areas)]
    return np.array(waves) * size / size.sum()


def relative_risks(areas: int, spread: float, memory: float, random: np.random.Generator) -> np.ndarray:
    """Their logs have this standard deviation, and a correlation that falls to 1 / e in `memory` days."""
    kept, steps = np.exp(-1 / memory), random.normal(size=(DAYS, areas))
    for day in DAY[1:]:
        steps[day] = kept * steps[day - 1] + np.sqrt(1 - kept**2) * steps[day]
    return np.exp(spread * steps.T - spread**2 / 2)


def pooling_scenarios() -> Iterator[tuple[str, Areas]]:
    random = np.random.default_rng(1000)
    for spread, memory in ((0, np.inf), (0.15, np.inf), (0.3, np.inf), (0.15, 200), (0.3, 200)):
        name = f"150 areas, spread {spread}" + (", drifting" if memory < np.inf else "")
        for course in RISKS.values():
            for days in LAST_DAYS:
                risk = np.minimum(course * relative_risks(150, spread, memory, random), 0.9)
                yield name, simulate_areas(area_cases(150, random)[:, :days], risk[:, :days], random)
    for name, move in (("steadily", 1.4 * (DAY / DAYS - 0.5)), ("in waves", 0.35 * np.sin(DAY / 60))):
        risk = np.array([0.08 * np.exp(move), np.full(DAYS, 0.16), 0.32 / np.exp(move)])
        for size in (1, 0.1):
            cases = NATIONAL_CASES * size * np.array([[0.15], [0.35], [0.5]])
            for days in range(200, DAYS, 7):
                yield f"age bands, moving {name}", simulate_areas(cases[:, :days], risk[:, :days], random)


def pooling() -> pd.DataFrame:
    """The latest week's mean relative error and coverage, through the library. Series and line lists alternate."""
    frames = []
    for number, (name, areas) in enumerate(pooling_scenarios()):
        data = areas.linelist() if (number + number // 4) % 2 else areas.series()
        last_day, started = np.datetime64(MONDAY) + areas.cases.shape[1] - 1, process_time()
        weeks = cfr.estimate(data, DELAY, "smooth", by="region", as_of=str(last_day))
        seconds = process_time() - started
        week = weeks[weeks["period_end"] == last_day - 4].set_index("region").reindex(areas.names)
        truth = areas.true_risk(last_day - 10, last_day - 4)
        scores = {
            "with a figure": week["cfr"].notna(),
            "error": abs(week["cfr"] / truth - 1),
            "coverage": ((week["lower"] <= truth) & (truth <= week["upper"])).where(week["cfr"].notna()),
        }
        frames.append(
            pd.DataFrame(scores, dtype=float).assign(scenario=name, seconds=seconds)[week["cases"] > 0]
        )
    return pd.concat(frames).groupby("scenario", sort=False).mean()


def funnels(editions: int = 200) -> pd.DataFrame:
    """The share of editions that name any area when none differs, and that name one with twice the risk.

    Areas differ in size, in the timing of their waves and in their mix of ages, and risk swings from 10% to 30%.
    """
    from cfrwarehouse.domain.counts import DailyCounts
    from cfrwarehouse.estimators.inference.expected_deaths import funnel, observed_and_expected

    random, days, rows = np.random.default_rng(2000), 340, []
    risk = RISKS["gradual"][:days] * np.array([[0.5], [1.4]])
    for count in (9, 150):
        for doubled in (False, True) * editions:
            old = random.uniform(0.3, 0.7, (count, 1, 1))
            cases = area_cases(count, random)[:, None, :days] * np.hstack([1 - old, old])
            cases[0] *= 30 / (cases[0] * risk).sum()
            factor = np.append(1 + doubled, np.ones(count - 1))[:, None, None]
            areas = simulate_areas(cases, risk * factor, random)
            deaths = observed_and_expected(DailyCounts(MONDAY, areas.cases, areas.deaths), DELAY, 4)
            flags = funnel(*deaths, np.ones(count, dtype=bool), count).flags
            rows.append((count, doubled, flags[0] == "higher" if doubled else any(flags)))
    return pd.DataFrame(rows, columns=["areas", "doubled", "named"]).groupby(["areas", "doubled"]).mean()


def published(series: pd.DataFrame) -> tuple[pd.Series, pd.DataFrame]:
    """The first row of an edition's indicators.csv, and the backward points that its charts draw."""
    with TemporaryDirectory() as folder:
        project = cfr.Project.create(Path(folder, "project"), {"delay.mean": 12.0, "delay.sd": 8.0})
        series.to_csv(file := Path(folder, "series.csv"), index=False)
        project.load("series", file)
        project.run()
        [indicators] = Path(folder).glob("project/bulletins/*/indicators.csv")
        hidden = ["[c]", "[x]"]
        sheets = pd.read_excel(
            indicators.with_name("data.xlsx"), None, header=2, na_values=hidden, engine="calamine"
        )
        [points] = (sheet for name, sheet in sheets.items() if name.endswith("Longer periods"))
        return pd.read_csv(indicators, na_values=hidden).iloc[0], points[
            points["Method"].str.startswith("Backward")
        ]


def council_scenarios() -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    for risk in (0.05, 0.1, 0.2):
        yield f"{risk:.0%}", NATIONAL_CASES / 100, np.full(DAYS, risk)
    waves = sum(13 * np.exp(-0.5 * ((DAY - peak) / 20) ** 2) for peak in (50, 250))
    yield "20%, then 10%", waves[:277], np.where(DAY < 150, 0.2, 0.1)[:277]


def council(name: str, cases: np.ndarray, risk: np.ndarray) -> pd.DataFrame:
    """Over 40 councils: the headline and the charts' points, as multiples of the true risk.

    `areas' points` are those of 100 such councils as the strata of one national edition.
    """
    random, truth = np.random.default_rng([3000, round(100 * risk.sum())]), risk[-1]
    series = (simulate_areas(cases[None], risk, random).series().drop(columns="region") for _ in range(40))
    headlines, points = zip(*map(published, series), strict=True)
    found = pd.DataFrame(headlines)
    scores = {
        "with a figure": (found["cfr"] > 0).mean(),
        "headline": found["cfr"].mean() / truth,
        "coverage": ((found["lower"] <= truth) & (truth <= found["upper"])).mean(),
    }
    if (risk == truth).all():
        _, national = published(simulate_areas(np.tile(cases, (100, 1)), risk, random).series())
        scores["points"] = pd.concat(points)["Risk"].mean() / truth
        scores["areas' points"] = national.loc[national["Breakdown"] == "Region", "Risk"].mean() / truth
    return pd.DataFrame(scores, [name])


def councils() -> pd.DataFrame:
    return pd.concat(council(*scenario) for scenario in council_scenarios())


def ohio(data: Path) -> pd.DataFrame:
    """Predict the deaths among each county's cases of the latest four weeks, as the last snapshot has them."""
    *snapshots, settled = (_ohio_snapshot(path) for path in sorted(data.glob("ohio/ohio_*.csv.gz")))
    outcomes = cfr.estimate(settled, method="cohort", by="county").set_index(["county", "period_end"])
    archive, frames = pd.concat(snapshots), []
    for day in (each["snapshot"].iloc[0] for each in snapshots[6:]):
        known = archive[archive["snapshot"] == day]
        delay = cfr.fit_delay(known, as_of=day)
        for corrected, rows in ((True, archive), (False, known)):
            options = {"method": "smooth", "as_of": day, "snapshot": "snapshot"}
            state = cfr.estimate(rows, delay, **options).dropna(subset="cfr").set_index("period_end")[-4:]
            pooled = cfr.estimate(rows, delay, by="county", **options).set_index(["county", "period_end"])
            weeks = outcomes[outcomes.index.isin(state.index, "period_end")][["cases", "deaths"]]
            weeks["pooled"] = pooled["cfr"]
            weeks["state"] = state["cfr"].reindex(weeks.index, level="period_end")
            weeks["alone"] = _each_alone(rows, day, delay, state.index)
            risks = weeks[["pooled", "alone", "state"]]
            weeks = weeks[weeks["cases"].gt(0) & risks["pooled"].notna()]
            predicted = risks.loc[weeks.index].mul(weeks["cases"], axis=0).groupby("county").sum(min_count=1)
            frames.append(
                predicted.assign(deaths=weeks["deaths"].groupby("county").sum(), corrected=corrected)
            )
    found = pd.concat(frames)
    found = found.assign(own_curve=found["alone"].notna()).melt(["corrected", "own_curve", "deaths"]).dropna()
    deaths, mean = found["deaths"], found["value"]
    scores = found.assign(
        error=abs(mean - deaths), deviance=2 * (xlogy(deaths, deaths / mean) - deaths + mean)
    )
    return scores.groupby(["corrected", "own_curve", "variable"]).agg(
        n=("error", "size"), error=("error", "mean"), deviance=("deviance", "mean")
    )


def _each_alone(archive: pd.DataFrame, day: pd.Timestamp, delay: cfr.Delay, weeks: pd.Index) -> pd.Series:
    """Each county's own curve, with the state's correction for late reports."""
    from cfrwarehouse.domain.periods import make_periods
    from cfrwarehouse.estimators.smooth.estimate import smooth, summarise_smooth
    from cfrwarehouse.estimators.smooth.late_reports import learn_late_reports
    from cfrwarehouse.library.linelist import tally_linelist
    from cfrwarehouse.library.snapshots import tally_snapshots

    tally, earlier = tally_snapshots(
        archive,
        "snapshot",
        day.date(),
        lambda rows, last: tally_linelist(rows, "county", last, 28),
        learn=True,
    )
    counts = tally.source.stacked
    periods = make_periods("week", counts.first_day, counts.days)
    fitted = smooth(counts, delay, 4, learn_late_reports(counts.summed(), earlier, delay))
    risks = pd.DataFrame(
        summarise_smooth(fitted, periods).cfr, tally.strata, pd.to_datetime(periods.end_dates)
    )
    return risks[weeks].rename_axis(index="county", columns="period_end").stack()


def _ohio_snapshot(path: Path) -> pd.DataFrame:
    rows = pd.read_csv(path, encoding="utf-8-sig").rename(
        columns={"Death Due to Illness Count": "Death Count"}
    )
    tested, died = (
        pd.to_datetime(rows[c], format="%m/%d/%Y", errors="coerce") for c in ("Onset Date", "Date Of Death")
    )
    columns = {
        "snapshot": pd.Timestamp(path.name[5:15]),
        "county": rows["County"],
        "specimen_date": tested,
        "death_date": died,
        "cases": pd.to_numeric(rows["Case Count"], errors="coerce"),
        "deaths": pd.to_numeric(rows["Death Count"], errors="coerce"),
    }
    return pd.DataFrame(columns).dropna(subset="specimen_date")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("study", choices=["pooling", "funnel", "councils", "ohio"])
    parser.add_argument("data", type=Path, nargs="?")
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    studies = {"pooling": pooling, "funnel": funnels, "councils": councils, "ohio": lambda: ohio(given.data)}
    print(studies[given.study]().round(3).to_string())
