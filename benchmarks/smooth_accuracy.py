"""How near the smooth method comes to the truth: the tables in docs/smooth.md.

    python -m benchmarks.smooth_accuracy          # simulated epidemics
    python -m benchmarks.smooth_accuracy DATA     # real snapshots, from DATA/ohio and DATA/england

The real snapshots go through the product itself: a project for each set, and a vintage for each snapshot.
"""

import argparse
import logging
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from benchmarks import smooth_simulated as simulated
from cfrwarehouse import Project
from cfrwarehouse.estimators.smooth.estimate import PastErrors

_OHIO_COLUMNS = {
    "specimen_date": "Onset Date",
    "death_date": "Date Of Death",
    "age": "Age Range",
    "cases": "Case Count",
    "deaths": ["Death Count", "Death Due to Illness Count"],
}


@dataclass(frozen=True)
class Study:
    """A set of snapshots. The last gives the outcomes, and those from `start` on are scored."""

    feed: str
    files: str
    settings: dict[str, Any]
    start: date = date.min
    where: dict[str, str] = field(default_factory=dict)


def _nation(name: str) -> Study:
    settings = {"delay.mean": 12.0, "delay.sd": 8.0, "dimensions": []}
    return Study("series", "england/nations_*.csv", settings, where={"areaName": name})


_OHIO = {"min_age": 0, "age_bands": [60, 70, 80], "dimensions": ["age_band"]}
STUDIES = {
    "Ohio": Study(
        "linelist",
        "ohio/ohio_*.csv.gz",
        {**_OHIO, "feeds.linelist.columns": _OHIO_COLUMNS},
        date(2020, 5, 25),
    ),
    **{name: _nation(name) for name in ("England", "Wales", "Scotland", "Northern Ireland")},
}

# What each vintage said of the last ISO week that ended by its reporting lag, and what that week came to.
_LATEST_WEEKS = """
    with final as (select vintage from vintages order by as_of desc limit 1),

    latest as (
        select vintage, max(period_end) as period_end from estimates
        where method = 'backward' and period = 'week' and status != 'incomplete' and vintage not in (from final)
        group by vintage
    ),

    outcomes as (
        select stratum, period_end, cfr as outcome from estimates
        where vintage in (from final) and period = 'week' and cfr > 0
            and method = if(source = 'linelist', 'cohort', 'forward')
    )

    select stratum, method, period_end, cfr / outcome - 1 as miss, outcome between lower and upper as covered
    from estimates join latest using (vintage, period_end) join outcomes using (stratum, period_end)
    where period = 'week' and method in ('smooth', 'backward') and stratum not in ('0-59', 'unknown')
    order by all
"""


def run_study(study: Study, data: Path, folder: Path) -> Project:
    project = Project.create(folder, study.settings)
    loaded = project.load(study.feed, *sorted(data.glob(study.files)), where=study.where)
    for day in sorted(snapshot.as_of for snapshot in loaded if snapshot.as_of >= study.start):
        project.estimate(day, force=True)
    return project


def latest_weeks(project: Project) -> pd.DataFrame:
    return project.sql(_LATEST_WEEKS)


def scores(misses: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    return misses.groupby([*by, "method"], sort=False).agg(
        weeks=("miss", "count"),
        error=("miss", lambda miss: miss.abs().mean()),
        bias=("miss", "mean"),
        coverage=("covered", "mean"),
    )


def real_study(data: Path) -> None:
    frames = []
    for name, study in STUDIES.items():
        with TemporaryDirectory() as scratch:
            project = run_study(study, data, Path(scratch) / "project")
            frames.append(latest_weeks(project).assign(study=name))
            if name in ("Ohio", "England"):
                _show(f"{name}: backtest, on every snapshot", project.backtest().set_index("method"))
    misses = pd.concat(frames)
    _show("The latest week", scores(misses, ["study", "stratum"]))
    both = misses[misses["study"].isin(["Ohio", "England"]) & (misses["stratum"] == "all")]
    _show("Ohio and England together", scores(both, []))


def simulated_study() -> None:
    table = simulated.accuracy(epidemics=40, weeks_apart=3)
    _show("Prompt reports", ratios(table.set_index(["form", "change", "size"])))
    _show("Prompt reports, over all six", ratios(table.groupby("form").mean(numeric_only=True)))
    _show("Late reports: the latest week", scores(simulated.late_reports(epidemics=4), ["form"]))
    records = {"none yet": PastErrors(), "8 good weeks": PastErrors(np.full(4, 8.0), np.zeros(4))}
    rows = [
        (record, when, factor, *simulated.flags(100, days, factor, past))
        for record, past in records.items()
        for when, days in (("in a wave", 45 * 7 + 4), ("between waves", 25 * 7 + 4))
        for factor in (1, 1.5, 2)
    ]
    columns = ["track record", "when", "risk times", "flagged", "false alarms"]
    _show("Flags", pd.DataFrame(rows, columns=columns).set_index(columns[:3]))


def ratios(errors: pd.DataFrame) -> pd.DataFrame:
    return errors.assign(
        against_forward=errors["error"] / errors["forward"],
        against_cohort=errors["latest_error"] / errors["cohort"],
    )[["against_forward", "coverage", "against_cohort", "latest_coverage"]]


def _show(title: str, table: pd.DataFrame) -> None:
    print(f"\n{title}\n{table.to_string(float_format='{:.3f}'.format)}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", nargs="?", type=Path)
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    if arguments.data:
        real_study(arguments.data)
    else:
        simulated_study()
