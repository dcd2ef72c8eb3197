"""The library's speed, as multiples of one line of pandas, in processor time. A part of speed.py."""

import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd
from timing import Result

import cfrwarehouse as cfr

DAYS = pd.date_range("2020-03-01", "2021-09-27")  # 576 days in 19 months
STRATA = 150


def simulate(people: int = 100_000) -> pd.DataFrame:
    """A simulated line list: two waves, and a risk of 25%."""
    random = np.random.default_rng(1)
    day = np.arange(len(DAYS))
    waves = 0.1 + np.exp(-(((day - 50) / 20) ** 2)) + 1.5 * np.exp(-(((day - 310) / 35) ** 2))
    tested = DAYS[random.choice(day, people, p=waves / waves.sum())]
    delay = random.gamma(2.25, 5.33, people).astype(int)
    died = tested + pd.to_timedelta(delay, unit="D")
    dies = (random.random(people) < 0.25) & (delay <= 28) & (died <= DAYS[-1])
    area = random.integers(STRATA, size=people)
    return pd.DataFrame({"specimen_date": tested, "death_date": died.where(dies), "area": area})


def as_series(linelist: pd.DataFrame) -> pd.DataFrame:
    def daily(column: str) -> np.ndarray:
        return linelist[column].value_counts().reindex(DAYS, fill_value=0).to_numpy()

    return pd.DataFrame({"date": DAYS, "cases": daily("specimen_date"), "deaths": daily("death_date")})


def seconds(call: Callable[[], object], repeats: int) -> float:
    start = time.process_time()
    for _ in range(repeats):
        call()
    return (time.process_time() - start) / repeats


def library() -> Iterator[Result]:
    linelist = simulate()
    df = as_series(linelist)
    areas = pd.concat(as_series(rows).assign(area=area) for area, rows in linelist.groupby("area"))
    given, fitted = cfr.Delay.gamma(12, 8), cfr.fit_delay(linelist)
    daily = partial(cfr.estimate, period="day")

    def yardstick() -> pd.DataFrame:
        return df.assign(cfr=df.deaths.rolling(7).sum() / df.cases.shift(10).rolling(7).sum())

    trials = [
        ("backward by day, one delay", partial(daily, df, given, "backward"), 50, 2.5),
        ("forward by day, one delay", partial(daily, df, given, "forward"), 50, 2.5),
        ("backward by day, monthly delays", partial(daily, df, fitted, "backward"), 50, 5),
        ("forward by day, monthly delays", partial(daily, df, fitted, "forward"), 50, 5),
        (
            f"forward by day, {STRATA} strata",
            partial(daily, areas, fitted, "forward", by="area"),
            1,
            5 * STRATA,
        ),
        ("19 monthly fits with bootstraps", partial(cfr.fit_delay, linelist), 1, 2000),
    ]
    for name, call, repeats, target in trials:
        # The two take turns, so that whatever else the machine is doing falls on both.
        ours, theirs = np.median(
            [(seconds(call, repeats), seconds(yardstick, 100)) for _ in range(7)], axis=0
        )
        detail = f"{ours * 1000:.2f} ms against {theirs * 1000:.2f} ms"
        yield Result(f"{name}, against pandas", ours / theirs, target, detail)
