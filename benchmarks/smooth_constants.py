"""Whether the smooth method's constants carry over to a place that did not choose them.

    python -m benchmarks.smooth_constants DATA/archives/*.csv.gz

For each place in turn, the constants that do best on the others are scored on it.
"""

import argparse
import warnings
from contextlib import ExitStack
from itertools import product
from pathlib import Path
from unittest.mock import patch

import pandas as pd

from benchmarks.smooth_archives import Archive, scores, show
from cfrwarehouse.domain.periods import make_periods
from cfrwarehouse.estimators.smooth.estimate import summarise_smooth

CHOICES = {
    "estimate.LARGEST_SERIES_STEP": (0.15, 0.25, 0.5),
    "curve.SHARED_LATENESS_ERROR": (0.1, 0.3),
    "curve.DAILY_LATENESS_ERROR": (0.2, 0.7),
    "late_reports.WEEKLY_DISCOUNT": (0.85, 1.0),
}


def latest_weeks(archives: dict[str, Archive], constants: tuple[float, ...]) -> pd.DataFrame:
    """Each place's scores under one value for each of CHOICES."""
    rows = []
    with ExitStack() as patches:
        for name, value in zip(CHOICES, constants, strict=True):
            patches.enter_context(patch(f"cfrwarehouse.estimators.smooth.{name}", value))
        for place, archive in archives.items():
            for day, end in archive.scored():
                total = archive.totals[day]
                weeks = make_periods("week", total.first_day, total.days)
                said, week = summarise_smooth(archive.fit(day), weeks), weeks.end_dates.tolist().index(end)
                figures = (float(each[0, week]) for each in (said.cfr, said.lower, said.upper))
                rows.append((place, *figures, archive.outcome(end)))
    return scores(pd.DataFrame(rows, columns=["place", "cfr", "lower", "upper", "outcome"]), ["place"])


def main(paths: list[Path]) -> None:
    archives = {path.name.split(".")[0]: Archive.read(path) for path in paths}
    tried = {constants: latest_weeks(archives, constants) for constants in product(*CHOICES.values())}
    rows = []
    for place in archives:
        elsewhere = {constants: table.drop(place)["error"].mean() for constants, table in tried.items()}
        best = min(elsewhere, key=elsewhere.__getitem__)
        rows.append(tried[best].loc[[place]].assign(chosen=str(best)))
    held_out = pd.concat(rows)
    show(f"Each place, with the others' choice of {', '.join(CHOICES)}", held_out)
    show("Means over places", held_out.drop(columns=["weeks", "chosen"]).mean().to_frame().T)
    errors = [table["error"].mean() for table in tried.values()]
    print(
        f"\nOver all {len(errors)} choices, the mean error ran from {min(errors):.3f} to {max(errors):.3f}."
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("archives", nargs="+", type=Path)
    warnings.simplefilter("ignore", UserWarning)
    main(parser.parse_args().archives)
