"""A simulated epidemic in care homes with a known risk, and its three feeds as they stood on any day."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from cfrwarehouse.simulation.course import FIRST_DAY, day_number
from cfrwarehouse.simulation.homes import simulate_locations
from cfrwarehouse.simulation.people import record_notifications, record_tests, simulate_cases

FILE_PREFIX = "simulated_"


@dataclass(frozen=True)
class Epidemic:
    """The truth, in `cases`, and the records made of it."""

    cases: pd.DataFrame
    _locations: pd.DataFrame
    _tests: pd.DataFrame
    _reports: pd.DataFrame

    def true_risk(self, first: date, last: date) -> float:
        """The mean chance of death within 28 days, among the cases tested on these days."""
        tested = self.cases["tested"].between(day_number(first), day_number(last))
        return float(self.cases["risk"][tested].mean())

    def linelist(self, as_of: date) -> pd.DataFrame:
        today = day_number(as_of)
        known = self._tests[self._tests["test_known"] <= today]
        return known.assign(
            specimen_date=_dates(known["tested"]),
            death_date=_dates(known["died"].where(known["death_known"] <= today)),
            age=known["age"].astype("Int64"),
        )[["person_id", "specimen_date", "death_date", "age", "sex", "postcode"]]

    def locations(self, as_of: date) -> pd.DataFrame:
        today = day_number(as_of)
        listed = self._locations[(self._locations["opens"] <= today) & (self._locations["closes"] > today)]
        return listed.assign(
            care_home=np.where(listed["care_home"], "Y", "N"),
            nursing=np.where(listed["care_home"] & (listed["nursing_from"] <= today), "Y", "N"),
        )[["location_id", "postcode", "region", "local_authority", "care_home", "nursing", "beds"]]

    def notifications(self, as_of: date) -> pd.DataFrame:
        known = self._reports[self._reports["reported"] <= day_number(as_of)]
        columns = ["location_id", "report_date", "deaths", "death_type", "service_type"]
        return known.assign(report_date=_dates(known["reported"]))[columns]

    def write(self, folder: Path, feed: str, as_of: date) -> Path:
        """Save a feed's snapshot as CSV, under a name that gives its date."""
        feeds = {"linelist": self.linelist, "locations": self.locations, "notifications": self.notifications}
        path = folder / f"{FILE_PREFIX}{feed}_{as_of}.csv"
        feeds[feed](as_of).to_csv(path, index=False, lineterminator="\n")
        return path


def simulate(cases: int = 100_000, homes: int = 15_000, seed: int = 1) -> Epidemic:
    """March 2020 to September 2021. The same arguments give the same epidemic."""
    rng = np.random.default_rng(seed)
    locations = simulate_locations(rng, homes)
    truth = simulate_cases(rng, locations, cases)
    return Epidemic(truth, locations, record_tests(rng, truth), record_notifications(rng, truth, locations))


def _dates(days: pd.Series) -> pd.Series:
    written = {day: str(np.datetime64(FIRST_DAY) + int(day)) for day in days.dropna().unique()}
    return days.map(written)
