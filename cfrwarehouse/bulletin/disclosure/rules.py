"""Which counts are too small to publish, and how the others are rounded."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cfrwarehouse.bulletin.data.results import HIDDEN, Floats, Mask, Results
from cfrwarehouse.estimators.inference.intervals import FUZZ
from cfrwarehouse.settings import Disclosure

EXACT_FROM = 10_000  # cases that a source needs for its total to be published as it is


@dataclass(frozen=True)
class DisclosureRules:
    hide_up_to: int
    round_to: int

    @classmethod
    def of(cls, settings: Disclosure) -> Self:
        return cls(settings.hide_up_to, settings.round_to)

    @property
    def off(self) -> bool:
        return self == NO_CONTROL

    @property
    def largest_small(self) -> int:
        return max(self.hide_up_to, (self.round_to - 1) // 2)

    def rounded(self, counts: Floats) -> Floats:
        return (nearest_whole(counts) + self.round_to // 2) // self.round_to * self.round_to

    def small(self, counts: Floats) -> Mask:
        """Counts to hide, which include any that rounding would turn into a zero."""
        few: Mask = (nearest_whole(counts) <= self.hide_up_to) | (self.rounded(counts) == 0)
        return (counts > FUZZ) & few

    def nearly_all(self, deaths: Floats, cases: Floats) -> Mask:
        few_lived = nearest_whole(cases) - nearest_whole(deaths) <= self.hide_up_to
        return (deaths > FUZZ) & (few_lived | (self.rounded(deaths) >= self.rounded(cases)))

    def bounds(self, counts: Floats) -> tuple[Floats, Floats]:
        """The least and the most that each count could be, to someone who sees it rounded."""
        seen = self.rounded(counts)
        least = np.maximum(seen - self.round_to // 2, self.hide_up_to + 1)
        return np.where(seen > 0, least, 0), np.where(seen > 0, seen + (self.round_to - 1) // 2, 0)

    def counts(self, counts: Floats) -> Floats:
        return np.where(self.small(counts), HIDDEN, self.rounded(counts))

    def count(self, count: float) -> float:
        return float(self.counts(np.array(count)))


NO_CONTROL = DisclosureRules(hide_up_to=0, round_to=1)


def rules_of(results: Results) -> DisclosureRules:
    """The rules that these results have been through."""
    return NO_CONTROL if results.internal else DisclosureRules.of(results.disclosure)


def stricter(first: Disclosure, today: Disclosure) -> Disclosure:
    """The settings for figures that may already be public under `first`.

    A reader may hold both versions, so the rounding changes only if each new band of counts is made of
    whole old ones. From 5 to 15 it does; but 15 to the nearest 5 and 10 to the nearest 10 must be 13 or 14.
    """
    old, new = first.round_to, today.round_to
    nested = new % old == 0 and (new // 2 - old // 2) % old == 0
    return Disclosure(
        hide_up_to=max(first.hide_up_to, today.hide_up_to),
        round_to=new if nested else old,
        exact_totals=first.exact_totals and today.exact_totals,
    )


def is_large(cases: float) -> bool:
    return cases >= EXACT_FROM - 0.5  # weekly totals that were spread over days add up inexactly


def total_is_exact(cases: float, settings: Disclosure) -> bool:
    """Whether a source with so many cases has its total published as it is."""
    return DisclosureRules.of(settings).off or (settings.exact_totals and is_large(cases))


def nearest_whole(counts: Floats) -> Floats:
    return np.floor(counts + (0.5 + FUZZ))
