"""Simulated areas that share one epidemic, each with a known risk."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

import cfrwarehouse as cfr

MONDAY = date(2020, 3, 2)
DELAY = cfr.Delay.gamma(12, 8)


@dataclass(frozen=True)
class Areas:
    """Arrays of (areas, days), and the deaths by (area, day of test, delay)."""

    risk: np.ndarray
    cases: np.ndarray
    by_delay: np.ndarray

    @property
    def deaths(self):
        """By day of death, as far as the last day."""
        days = self.cases.shape[-1]
        deaths = np.zeros(self.cases.shape)
        for delay in range(min(self.by_delay.shape[-1], days)):
            deaths[..., delay:] += self.by_delay[..., : days - delay, delay]
        return deaths

    @property
    def names(self):
        return np.array([f"Area {number:03}" for number in range(len(self.cases))])

    def series(self):
        dates = pd.date_range(MONDAY, periods=self.cases.shape[1])
        index = pd.MultiIndex.from_product([self.names, dates], names=["region", "date"])
        counts = {"cases": self.cases.ravel(), "deaths": self.deaths.ravel().astype(int)}
        return pd.DataFrame(counts, index).reset_index()

    def linelist(self):
        """One weighted row for each area, day of test and outcome, as known on the last day."""
        _, days, delays = self.by_delay.shape
        died = self.by_delay * (np.arange(days)[:, None] + np.arange(delays) < days)
        outcomes = np.dstack([died, self.cases - died.sum(axis=2)])
        area, day, delay = np.nonzero(outcomes)
        tested = np.datetime64(MONDAY) + day
        return pd.DataFrame(
            {
                "region": self.names[area],
                "specimen_date": tested,
                "death_date": np.where(delay < delays, tested + delay, np.datetime64("NaT")),
                "cases": outcomes[area, day, delay],
            }
        )

    def true_risk(self, first, last):
        """Each area's risk among its cases from one date to another."""
        days = slice(
            (pd.Timestamp(first).date() - MONDAY).days, (pd.Timestamp(last).date() - MONDAY).days + 1
        )
        weights = self.cases[:, days] + 1e-9
        return (weights * self.risk[:, days]).sum(axis=1) / weights.sum(axis=1)


def simulate_areas(expected_cases, risk, seed=0):
    random = np.random.default_rng(seed)
    expected_cases, risk = np.broadcast_arrays(expected_cases, risk)
    cases = random.poisson(expected_cases)
    return Areas(risk, cases, random.multinomial(random.binomial(cases, risk), DELAY.pmf()))
