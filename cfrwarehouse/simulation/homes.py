"""Simulated locations, some of which share a postcode, open, close or take up nursing."""

import numpy as np
import pandas as pd
from numpy.random import Generator

from cfrwarehouse.simulation.course import LAST_DAY, REGIONS, day_number

NEVER = 10_000
_LETTERS = "ABDEFGHJLNPQRSTUWXYZ"
_AUTHORITIES_PER_REGION = 17


def postcode(number: int) -> str:
    """A made-up postcode: no real address is in the ZZ area."""
    rest, last = divmod(number, len(_LETTERS))
    rest, first = divmod(rest, len(_LETTERS))
    district, sector = divmod(rest, 10)
    return f"ZZ{district + 1} {sector}{_LETTERS[first]}{_LETTERS[last]}"


def simulate_locations(rng: Generator, homes: int) -> pd.DataFrame:
    """That many care homes, followed by a few agencies that are not care homes."""
    n = homes + homes // 25 + 1
    number = np.arange(n)
    # A location that shares a postcode takes the address of the one before it.
    address = np.maximum.accumulate(np.where(rng.random(n) < 0.08, 0, number))
    region = rng.choice(len(REGIONS), n, p=[share for share, _, _ in REGIONS.values()])[address]
    authority = region * _AUTHORITIES_PER_REGION + rng.integers(_AUTHORITIES_PER_REGION, size=n)[address]
    nursing = rng.random(n) < 0.28

    def some_day(share: float, otherwise: int) -> pd.Series:
        return pd.Series(rng.integers(60, day_number(LAST_DAY), n)).where(rng.random(n) < share, otherwise)

    opens = some_day(0.02, -NEVER)
    return pd.DataFrame(
        {
            "location_id": [f"SIM-{i:06d}" for i in number],
            "postcode": [postcode(i) for i in address],
            "region": np.array(list(REGIONS))[region],
            "local_authority": [f"Simulated authority {i + 1:03d}" for i in authority],
            "care_home": number < homes,
            "beds": np.ceil(rng.lognormal(np.where(nursing, 3.8, 3.0), 0.5)).astype(int) * (number < homes),
            "nursing_from": some_day(0.01, NEVER).mask(nursing, -NEVER),
            "opens": opens,
            "closes": some_day(0.03, NEVER).where(opens < 0, NEVER),
        }
    )
