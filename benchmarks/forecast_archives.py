"""The forecast in real time, on archives of weekly snapshots: its first tables in docs/validation.md.

    python -m benchmarks.forecast_archives DATA/archives/*.csv.gz [--constants]

Each file has the columns snapshot, date, cases and deaths. Every forecast goes through `cfr.forecast`, except with
--constants. That chooses the constants on all places but one, and scores them on that one.
"""

import argparse
import warnings
from collections.abc import Callable, Iterator
from datetime import date, timedelta
from itertools import product
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd

import cfrwarehouse as cfr
from benchmarks.smooth_archives import DELAY, LAG, Archive, show
from cfrwarehouse.estimators.forecast import model
from cfrwarehouse.estimators.forecast.backtest import deaths_in_week
from cfrwarehouse.estimators.smooth.late_reports import learn_late_reports

CHOICES = {"MEMORY_DAYS": (3.0, 5.0, 10.0), "DRIFT_ERROR": (0.05, 0.075, 0.11)}
Forecaster = Callable[[Archive, date], pd.DataFrame]


def from_snapshots(archive: Archive, day: date) -> pd.DataFrame:
    return cfr.forecast(archive.data, DELAY, snapshot="snapshot", as_of=day)


def from_one_snapshot(archive: Archive, day: date) -> pd.DataFrame:
    return cfr.forecast(archive.snapshots[day], DELAY)


def backtest(archives: dict[str, Archive], forecaster: Forecaster, every: int = 1) -> pd.DataFrame:
    """The forecast at each snapshot, or at one in `every`, beside the baseline and the outcome."""
    frames = []
    for place, archive in archives.items():
        for day, latest in list(archive.scored())[::every]:
            judge = next(
                total
                for total in archive.totals.values()
                if total.last_day >= latest + timedelta(84) and total.first_day <= latest - timedelta(63)
            )
            outcome = [deaths_in_week(judge, latest + timedelta(weeks=ahead)) for ahead in range(1, 5)]
            baseline = deaths_in_week(archive.totals[day], latest)
            frames.append(forecaster(archive, day).assign(place=place, baseline=baseline, outcome=outcome))
    return pd.concat(frames, ignore_index=True)


def scores(said: pd.DataFrame) -> pd.DataFrame:
    """By place and weeks ahead, on log(1 + deaths). A week with no forecast counts as a forecast of 0."""
    deaths, lower, upper, baseline, outcome = (
        np.log1p(said[name].fillna(0)) for name in ("deaths", "lower", "upper", "baseline", "outcome")
    )
    outside = np.maximum(np.maximum(lower - outcome, outcome - upper), 0)
    each = pd.DataFrame(
        {
            "error": abs(deaths - outcome),
            "baseline_error": abs(baseline - outcome),
            "bias": deaths - outcome,
            "coverage": outside == 0,
            "interval_score": upper - lower + 40 * outside,
        }
    )
    return each.groupby([said["place"], said["weeks_ahead"]]).mean()


def over_places(by_place: pd.DataFrame) -> pd.DataFrame:
    means = by_place.groupby("weeks_ahead").mean()
    least = by_place["coverage"].groupby("weeks_ahead").min()
    return means.assign(ratio=means["error"] / means["baseline_error"], least_coverage=least)


def report(title: str, by_place: pd.DataFrame) -> None:
    each = by_place.assign(ratio=by_place["error"] / by_place["baseline_error"])
    show(f"{title}: means over weeks ahead", each[["ratio", "coverage"]].groupby("place").mean())
    show(f"{title}: means over places", means := over_places(by_place))
    print(f"The mean of the four ratios is {means['ratio'].mean():.3f}.")


def held_out(archives: dict[str, Archive]) -> Iterator[pd.DataFrame]:
    """Each place's scores under the constants that give the other places the best interval score."""
    learnt = {
        (archive, day): learn_late_reports(
            total, {each.last_day: each for each in archive.totals.values()}, DELAY
        )
        for archive in archives.values()
        for day, total in archive.totals.items()
    }

    def direct(archive: Archive, day: date) -> pd.DataFrame:
        return pd.DataFrame(
            model.forecast_deaths(archive.totals[day], DELAY, LAG, learnt[archive, day]).rows(0)
        )

    tried = {}
    for values in product(*CHOICES.values()):
        with patch.multiple(model, **dict(zip(CHOICES, values, strict=True))):  # type: ignore[call-overload]
            tried[values] = scores(backtest(archives, direct))
    for place in archives:
        others = {values: each["interval_score"].drop(place).mean() for values, each in tried.items()}
        best = min(others, key=others.__getitem__)
        print(f"Without {place}: {dict(zip(CHOICES, best, strict=True))}")
        yield tried[best].loc[[place]]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("archives", nargs="+", type=Path)
    parser.add_argument("--constants", action="store_true")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)  # such as that a snapshot opens in mid-epidemic
    found = {path.name.split(".")[0]: Archive.read(path) for path in arguments.archives}
    if arguments.constants:
        report("Each place held out", pd.concat(held_out(found)))
    else:
        report("With earlier snapshots", scores(backtest(found, from_snapshots)))
        report("With one snapshot", scores(backtest(found, from_one_snapshot)))
