"""Which counts are too small to publish, and how the others are rounded."""

from dataclasses import dataclass

import numpy as np

from cfrwarehouse.bulletin.data.results import HIDDEN, Floats, Mask, Results
from cfrwarehouse.estimators.inference.intervals import FUZZ

EXACT_FROM = 10_000  # cases that a source needs for its total to be published as it is


@dataclass(frozen=True)
class DisclosureRules:
    hide_up_to: int
    round_to: int

    @property
    def off(self) -> bool:
        return (self.hide_up_to, self.round_to) == (0, 1)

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


def rules_of(results: Results) -> DisclosureRules:
    """The rules that these results have been through."""
    given = results.vintage.settings.disclosure
    return DisclosureRules(0, 1) if results.internal else DisclosureRules(given.hide_up_to, given.round_to)


def nearest_whole(counts: Floats) -> Floats:
    return np.floor(counts + (0.5 + FUZZ))
