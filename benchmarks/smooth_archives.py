"""The smooth method in real time, on archives of weekly snapshots: the first tables in docs/validation.md.

    python -m benchmarks.smooth_archives DATA/archives/*.csv.gz

Each file has the columns snapshot, date, cases and deaths. Every estimate goes through `cfr.estimate`.
"""

import argparse
import timeit
import warnings
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import cfrwarehouse as cfr
from cfrwarehouse.domain.weeks import last_week_end
from cfrwarehouse.estimators.smooth.estimate import Smoothed, smooth
from cfrwarehouse.estimators.smooth.flags import find_moves
from cfrwarehouse.estimators.smooth.late_reports import learn_late_reports
from cfrwarehouse.library.series import tally_series

DELAY = cfr.Delay.gamma(12, 8)
LAG = 4
WEEKS_BACK = range(6)
FEWEST_DEATHS = 20


class Archive:
    """One place's snapshots, and what each week turned out to be."""

    def __init__(self, data: pd.DataFrame) -> None:
        self.data = data.assign(cases=data["cases"].clip(lower=0), deaths=data["deaths"].clip(lower=0))
        self.snapshots = {pd.Timestamp(str(day)).date(): rows for day, rows in self.data.groupby("snapshot")}
        self.totals = {
            day: tally_series(rows, None, day).source.total for day, rows in self.snapshots.items()
        }
        self._spans = {
            day: (rows["date"].min().date(), rows["date"].max().date())
            for day, rows in self.snapshots.items()
        }
        self._forward = {day: _by_week(cfr.estimate(rows, DELAY)) for day, rows in self.snapshots.items()}

    @classmethod
    def read(cls, path: Path) -> "Archive":
        return cls(pd.read_csv(path, parse_dates=["snapshot", "date"]))

    def scored(self) -> Iterator[tuple[date, date]]:
        """The snapshots after the third with 70 days or more and an outcome, each with its latest week's end."""
        for day, (first, last) in list(self._spans.items())[3:]:
            week_end = last_week_end(last - timedelta(LAG), "sunday")
            if (last - first).days + 1 >= 70 and np.isfinite(self.outcome(week_end)):
                yield day, week_end

    def fit(self, day: date) -> Smoothed:
        earlier = {total.last_day: total for then, total in self.totals.items() if then < day}
        return smooth(self.totals[day], DELAY, LAG, learn_late_reports(self.totals[day], earlier, DELAY))

    def outcome(self, end: date, weeks: int = 1) -> float:
        """The forward estimate for the weeks to `end`, in the first snapshot that reaches 84 days past it."""
        for day, (first, last) in self._spans.items():
            if last >= end + timedelta(84) and first <= end - timedelta(56 + 7 * weeks):
                found = [self._forward[day].get(end - timedelta(weeks=back)) for back in range(weeks)]
                deaths, cases = (sum(week[count] for week in found if week) for count in ("deaths", "cases"))
                return float(deaths / cases) if deaths >= FEWEST_DEATHS else np.nan
        return np.nan


def _by_week(table: pd.DataFrame) -> dict[date, dict[Any, Any]]:
    return {week["period_end"].date(): week for week in table.to_dict("records")}


def backtest(archive: Archive, every: int = 1) -> pd.DataFrame:
    """What was said of each recent week at each snapshot, or at one in `every`, beside its outcome."""
    rows = []
    for day, latest in list(archive.scored())[::every]:
        tables = {
            "smooth": cfr.estimate(archive.data, DELAY, "smooth", snapshot="snapshot", as_of=day),
            "smooth, one snapshot": cfr.estimate(archive.snapshots[day], DELAY, "smooth"),
            "backward": cfr.estimate(archive.snapshots[day], DELAY, "backward"),
        }
        for method, table in tables.items():
            weeks = _by_week(table.tail(len(WEEKS_BACK) + 2))
            for back in WEEKS_BACK:
                end = latest - timedelta(weeks=back)
                said = {name: weeks[end][name] for name in ("cfr", "lower", "upper")}
                rows.append({"method": method, "weeks_back": back, **said, "outcome": archive.outcome(end)})
    return pd.DataFrame(rows).dropna(subset="outcome")


def scores(said: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """A week with no figure has an error of 1, and is not covered. The interval score is on logs."""
    lower, upper, outcome = (
        np.log(said[name].where(said[name] > 0)) for name in ("lower", "upper", "outcome")
    )
    outside = np.maximum(np.maximum(lower - outcome, outcome - upper), 0)
    each = said.assign(
        bias=said["cfr"] / said["outcome"] - 1,
        error=(said["cfr"] / said["outcome"] - 1).abs().fillna(1),
        coverage=said["outcome"].between(said["lower"], said["upper"]),
        interval_score=upper - lower + 40 * outside,
    ).groupby(by)
    return each[["error", "bias", "coverage", "interval_score"]].mean().assign(weeks=each.size())


def flags(archive: Archive) -> dict[str, int]:
    """How often a flag had the right direction, and how many moves of a half or more were flagged."""
    found = []
    for day, latest in archive.scored():
        moves = find_moves([archive.fit(day)], latest)
        ratio = archive.outcome(latest, weeks=2) / archive.outcome(moves.reference[1], weeks=4)
        if np.isfinite(ratio):
            right = moves.moved[0] == ("rose" if ratio > 1 else "fell")
            large = max(ratio, 1 / ratio) >= 1.5
            found.append((moves.moved[0] is not None, right, large, large and right))
    return dict(zip(("flags", "right", "large moves", "caught"), np.sum(found, axis=0).tolist(), strict=True))


def cost(archive: Archive) -> float:
    """The time of a smooth estimate from a year of snapshots, over that of a backward estimate from the last."""
    year = list(archive.snapshots.values())[:52]
    data = pd.concat(year)
    calls = (
        lambda: cfr.estimate(data, DELAY, "smooth", snapshot="snapshot"),
        lambda: cfr.estimate(year[-1], DELAY, "backward"),
    )
    slow, quick = (min(timeit.repeat(call, number=1, repeat=10)) for call in calls)
    return slow / quick


def show(title: str, table: pd.DataFrame) -> None:
    print(f"\n{title}\n{table.to_string(float_format='{:.3f}'.format)}", flush=True)


def main(paths: list[Path]) -> None:
    archives = {path.name.split(".")[0]: Archive.read(path) for path in paths}
    said = pd.concat(backtest(archive).assign(place=place) for place, archive in archives.items())
    by_place = scores(said, ["weeks_back", "method", "place"])
    show("The latest week", by_place.query("weeks_back == 0"))
    groups = by_place.drop(columns="weeks").groupby(["method", "weeks_back"])
    show("Means over places", groups.mean().assign(least_coverage=groups["coverage"].min()))
    flagged = pd.DataFrame({place: flags(archive) for place, archive in archives.items()})
    show("Flags", flagged.assign(all=flagged.sum(axis=1)))
    print(f"\nA year of snapshots costs up to {max(map(cost, archives.values())):.0f} backward estimates.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("archives", nargs="+", type=Path)
    warnings.simplefilter("ignore", UserWarning)  # such as that a snapshot opens in mid-epidemic
    main(parser.parse_args().archives)
