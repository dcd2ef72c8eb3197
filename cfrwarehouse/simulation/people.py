"""Simulated cases, and the untidy records that a line list and a regulator make of them.

Days are numbers, counted from the epidemic's first; a missing one is NaN.
"""

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import gammainc, gammaincinv

from cfrwarehouse.simulation import course
from cfrwarehouse.simulation.course import DELAY_SHAPE, REGIONS, WINDOW, Days, Floats


def simulate_cases(rng: Generator, locations: pd.DataFrame, n: int) -> pd.DataFrame:
    """One row per resident who tests positive, with their true risk and what became of them."""
    weights = (locations["beds"] / locations["beds"].sum()).to_numpy()
    home = locations.iloc[rng.choice(len(locations), n, p=weights)].reset_index(drop=True)
    tested, odds = np.zeros(n, dtype=np.int64), np.ones(n)
    for name, (_, days_late, region_odds) in REGIONS.items():
        here = (home["region"] == name).to_numpy()
        chance = course.chance_of_test(days_late)
        tested[here], odds[here] = rng.choice(len(chance), here.sum(), p=chance), region_odds

    age = (65 + 42 * rng.beta(4.0, 4.0, n)).astype(np.int64)
    nursing = home["nursing_from"].to_numpy() <= tested
    risk = course.risk(tested, age, nursing, odds)
    dies, dies_later = rng.random(n) < risk, rng.random(n) < 0.03
    delay = np.select([dies, dies_later], [_delays(rng, tested), rng.integers(WINDOW + 1, 120, n)], np.nan)
    return home[["location_id", "postcode", "region"]].assign(
        nursing=nursing,
        age=age,
        sex=np.where(rng.random(n) < 0.68, "Female", "Male"),
        tested=tested,
        died=tested + delay,
        risk=risk,
    )


def _delays(rng: Generator, tested: Days) -> Floats:
    """Whole days from a gamma that is cut at the window."""
    scale = course.mean_delay(tested) / DELAY_SHAPE
    within = gammainc(DELAY_SHAPE, (WINDOW + 1) / scale)
    days: Floats = np.floor(gammaincinv(DELAY_SHAPE, rng.random(len(tested)) * within) * scale)
    return days


def record_tests(rng: Generator, cases: pd.DataFrame) -> pd.DataFrame:
    """The line list's rows, with the days on which each test and each death became known.

    The added faults (staff, blank ages, wrong dates, repeat tests) leave the true counts unchanged.
    """

    def some(share: float) -> pd.DataFrame:
        return cases[rng.random(len(cases)) < share]

    staff, no_age, misdated = some(0.03), some(0.004), some(0.001)
    people = pd.concat(
        [
            cases,
            staff.assign(age=rng.integers(18, 65, len(staff)), died=np.nan),
            no_age.assign(age=np.nan),
            misdated.assign(died=misdated["tested"] - 30.0),
        ],
        ignore_index=True,
    )
    people["person_id"] = [f"SIM{i:08d}" for i in rng.permutation(len(people))]
    post_mortem = (people["died"] == people["tested"]) & (rng.random(len(people)) < 0.3)
    people.loc[post_mortem, "died"] -= 2

    retests = people[rng.random(len(people)) < 0.04]
    retests = retests.assign(tested=retests["tested"] + rng.integers(1, 15, len(retests)))
    tests = pd.concat([people, retests[~(retests["tested"] > retests["died"])]], ignore_index=True)
    return tests.assign(
        postcode=_with_typos(rng, tests["postcode"]),
        test_known=tests["tested"] + rng.geometric(0.45, len(tests)),
        death_known=tests["died"] + np.ceil(rng.gamma(1.1, 3.0, len(tests))),
    ).sort_values(["tested", "person_id"])


def _with_typos(rng: Generator, postcodes: pd.Series) -> pd.Series:
    draw = rng.random(len(postcodes))
    return (
        postcodes.mask(draw < 0.10, postcodes.str.replace(" ", ""))
        .mask(draw < 0.06, postcodes.str.lower())
        .mask(draw < 0.02, "ZZ99 9ZZ")
        .mask(draw < 0.005, "")
    )


def record_notifications(rng: Generator, cases: pd.DataFrame, locations: pd.DataFrame) -> pd.DataFrame:
    """The deaths that locations report: most of those within the window, about four days late, and others."""
    died = cases[cases["died"] - cases["tested"] <= WINDOW]
    service = np.where(died["nursing"], "Care home service with nursing", "Care home service without nursing")
    died = died[["location_id", "died"]].assign(service_type=service, death_type="Confirmed")

    def some(share: float) -> pd.DataFrame:
        return died[rng.random(len(died)) < share]

    at_home = some(0.06).assign(service_type="Domiciliary care service")
    at_home["location_id"] = rng.choice(locations["location_id"][~locations["care_home"]], len(at_home))
    reports = pd.concat(
        [
            some(0.92),
            some(0.01).assign(location_id="SIM-UNLISTED"),
            some(0.12).assign(death_type="Suspected"),
            some(0.25).assign(death_type="Non-COVID"),
            at_home,
        ],
        ignore_index=True,
    )
    reported = reports["died"].to_numpy(np.int64) + rng.poisson(3.7, len(reports))
    weekday = course.weekday(reported)
    waits_for_monday = (weekday >= 5) & (rng.random(len(reports)) < 0.7)
    reports["reported"] = np.where(waits_for_monday, reported + 7 - weekday, reported)
    reports = reports[reports["reported"] >= course.day_number(course.NOTIFICATIONS_BEGIN)]
    keys = ["reported", "location_id", "death_type", "service_type"]
    return reports.groupby(keys).size().reset_index(name="deaths")
