"""Make the small project that the upgrade tests open, from simulated feeds.

Run it with the release under test installed: python make_project.py 0.1.0.tar.xz
The archive holds `project/`, with two weekly vintages, and `next_week/`, with the third week's files.
"""

import subprocess
import sys
import tarfile
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

FIRST_DAY = pd.Timestamp("2021-01-04")
SNAPSHOTS = ("2021-03-11", "2021-03-18", "2021-03-25")
HOMES = pd.DataFrame(
    {
        "location_id": ["1-1", "1-2", "1-3", "1-4"],
        "postcode": ["ZZ1 1AA", "ZZ1 2AA", "ZZ2 1AA", "ZZ2 2AA"],
        "region": ["North", "North", "South", "South"],
        "care_home": "Y",
        "nursing": ["Y", "N", "Y", "N"],
    }
)


def residents(size=4000):
    random = np.random.default_rng(1)
    people = HOMES.iloc[random.integers(4, size=size)][["location_id", "postcode"]].reset_index(drop=True)
    tested = pd.Series(FIRST_DAY + pd.to_timedelta(random.integers(81, size=size), "D"))
    died = tested + pd.to_timedelta(random.gamma(2.25, 5, size).astype(int), "D")
    return people.assign(
        specimen_date=tested,
        death_date=died.where(random.random(size) < 0.25),
        age=random.integers(65, 100, size),
        sex=random.choice(["Female", "Male"], size),
    )


def write_feeds(people, day, folder):
    """The notifications begin three weeks late and half have an unknown home, so the run warns of both."""
    known = people[people["specimen_date"] < day].copy()
    known.loc[known["death_date"] >= pd.Timestamp(day) - pd.Timedelta(days=1), "death_date"] = pd.NaT
    notified = people[["location_id"]].assign(report_date=people["death_date"] + pd.Timedelta(days=4))
    notified.loc[::2, "location_id"] = "1-9"
    folder.mkdir(parents=True)
    known.drop(columns="location_id").to_csv(folder / f"linelist_{day}.csv", index=False)
    notified[notified["report_date"].between("2021-01-28", day)].to_csv(
        folder / f"notifications_{day}.csv", index=False
    )


def main(archive):
    with TemporaryDirectory() as scratch:

        def command(*arguments):
            subprocess.run([sys.executable, "-m", "cfrwarehouse", *arguments], cwd=scratch, check=True)

        people = residents()
        command("init", "project", "--set", 'dimensions=["region", "age_band", "care_type", "sex"]')
        HOMES.to_csv(Path(scratch, "locations_2021-03-01.csv"), index=False)
        command("-C", "project", "load", "locations", "locations_2021-03-01.csv")
        for day in SNAPSHOTS[:2]:
            write_feeds(people, day, Path(scratch, day))
            for feed in ("linelist", "notifications"):
                command("-C", "project", "load", feed, f"{day}/{feed}_{day}.csv")
            command("-C", "project", "run")
        write_feeds(people, SNAPSHOTS[2], Path(scratch, "next_week"))
        with tarfile.open(archive, "w:xz") as packed:
            for name in ("project", "next_week"):
                packed.add(
                    Path(scratch, name),
                    name,
                    filter=lambda f: f.replace(uid=0, gid=0, uname="", gname="", deep=False),
                )


if __name__ == "__main__":
    main(sys.argv[1])
