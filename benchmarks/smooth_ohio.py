"""The smooth method in real time on a line list: Ohio's table in docs/validation.md.

    python -m benchmarks.smooth_ohio DATA/ohio/*.csv.gz

The snapshots are loaded into a project, with a vintage for each. The last one's cohorts are the outcomes.
"""

import argparse
import logging
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.smooth_archives import scores, show
from cfrwarehouse import Project

FIRST_SCORED = date(2020, 5, 25)  # the first snapshot with six before it
SETTINGS = {
    "min_age": 0,
    "dimensions": [],
    "feeds.linelist.columns": {
        "specimen_date": "Onset Date",
        "death_date": "Date Of Death",
        "cases": "Case Count",
        "deaths": ["Death Count", "Death Due to Illness Count"],
    },
}

_RECENT_WEEKS = """
    with final as (select vintage from vintages order by as_of desc limit 1),

    outcomes as (
        select period_end, cfr as outcome from estimates
        where vintage in (from final) and period = 'week' and method = 'cohort'
    ),

    said as (
        select *, row_number() over (partition by vintage, method order by period_end desc) - 1 as weeks_back
        from estimates
        where vintage not in (from final) and period = 'week' and method in ('smooth', 'backward')
            and status != 'incomplete'
    )

    select method, weeks_back, cfr, lower, upper, outcome from said join outcomes using (period_end)
    where weeks_back < 4
"""


def main(paths: list[Path]) -> None:
    with TemporaryDirectory() as scratch:
        project = Project.create(Path(scratch) / "project", SETTINGS)
        for day in sorted(snapshot.as_of for snapshot in project.load("linelist", *paths)):
            if day >= FIRST_SCORED:
                project.estimate(day, force=True)
        show("Ohio", scores(project.sql(_RECENT_WEEKS), ["method", "weeks_back"]))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("snapshots", nargs="+", type=Path)
    logging.disable(logging.WARNING)
    main(parser.parse_args().snapshots)
