"""Which strata stand out from the rest, tested on the published counts and put into words."""

from typing import NamedTuple

import numpy as np

from cfrwarehouse.bulletin.analysis.changes import ALPHA
from cfrwarehouse.bulletin.data.results import Grid, Results
from cfrwarehouse.bulletin.sections import words
from cfrwarehouse.bulletin.sections.blocks import Text
from cfrwarehouse.estimators.inference.ratios import holm, risk_ratio

RECENT_WEEKS = 4
FURTHEST_BACK = 13


class Span(NamedTuple):
    """Some periods of a dimension, and what to call them."""

    grid: Grid
    when: str

    @property
    def comparable(self) -> dict[str, tuple[float, float]]:
        """The deaths and cases of each named stratum that has nothing hidden."""
        totals = zip(self.grid.strata, self.grid.deaths.sum(axis=1), self.grid.cases.sum(axis=1), strict=True)
        return {name: (d, c) for name, d, c in totals if name != "unknown" and 0 <= d <= c and c > 0}

    @property
    def named(self) -> list[str]:
        return [name for name in self.grid.strata if name != "unknown"]

    @property
    def extent(self) -> str:
        """Said when some strata are left out, since one of those may stand out more."""
        tested, named = len(self.comparable), len(self.named)
        return f" ({tested} of {named} could be compared)" * (tested < named)


def title(results: Results, dimension: str, source: str = "") -> str:
    """A chart's finding."""
    one, many = words.groups(dimension)
    span = _span(results, dimension, source)
    if span is None:
        return f"Recent numbers are too small to compare {many}"
    ratios = _clear_ratios(span, results, source)
    above = [words.place(dimension, name) for name in reversed(ratios) if ratios[name] > 1]
    below = [words.place(dimension, name) for name in ratios if ratios[name] < 1]
    if above and dimension == "age_band":
        return f"Risk stood out most in {above[0]} {span.when}{span.extent}"
    if above or below:
        level = f"{'higher' if above else 'lower'} in {words.listed(above or below)}"
        return f"Risk was {level} than in the rest {span.when}{span.extent}"
    return f"No {one} stood out clearly {span.when}{span.extent}"


def nursing_title(results: Results) -> str:
    """The finding of the chart that sets care with nursing against care without."""
    span = _span(results, "care_type", "")
    if span is None or not {"nursing", "residential"} <= set(span.comparable):
        return "Recent numbers are too small to compare care with and without nursing"
    test = risk_ratio(*span.comparable["nursing"], *span.comparable["residential"], binomial=0)
    if test.p_value < ALPHA:
        return f"Risk was {'higher' if test.ratio > 1 else 'lower'} with nursing than without {span.when}"
    return f"There was no clear difference between care with and without nursing {span.when}"


def standing_point(results: Results) -> Text | None:
    """The stratum furthest above the rest in the latest weeks, from the first dimension that has one."""
    for dimension in results.dimensions:
        span = _span(results, dimension, "")
        if not span or span.grid.ends != results.total.latest(RECENT_WEEKS).ends:
            continue
        if above := [name for name, ratio in _clear_ratios(span, results, "").items() if ratio > 1]:
            deaths, cases = span.comparable[above[-1]]
            all_deaths, all_cases = _whole(span, results, "")
            ours, overall = words.percent(deaths / cases), words.percent(all_deaths / all_cases)
            untested = len(span.named) - len(span.comparable)
            return Text(
                f"It was {ours} [p], against {overall} for all cases."
                + f" Numbers were too small to compare {words.plural(untested, 'other group')}."
                * bool(untested),
                lead=f"Risk was higher in {words.place(dimension, above[-1])} than in the rest {span.when}.",
            )
    return None


def _span(results: Results, dimension: str, source: str) -> Span | None:
    """The latest weeks if they allow a comparison, else the nearest span that does."""
    grid = results.grid(dimension=dimension, source=source)
    if not grid or not (grid.deaths > 0).any():
        return None
    weeks = grid.complete
    latest = Span(
        grid.latest(RECENT_WEEKS), f"over the latest {words.plural(min(RECENT_WEEKS, len(weeks)), 'week')}"
    )
    # Risk climbs with age, so without the oldest band a younger one would seem to stand out.
    if len(latest.comparable) > 1 and (dimension != "age_band" or latest.named[-1] in latest.comparable):
        return latest
    # Regions met the first wave at different times, so their overall risks would make a false ranking.
    if dimension in ("age_band", "care_type"):
        overall = results.grid(period="overall", dimension=dimension, source=source)
        spans = [Span(overall.latest(), "over the whole period")] if overall else []
    else:
        spans = [
            Span(
                grid.latest(RECENT_WEEKS, back),
                f"in the {RECENT_WEEKS} weeks to {words.day(weeks[-1 - back])}",
            )
            for back in range(1, min(len(weeks) - RECENT_WEEKS + 1, FURTHEST_BACK))
        ]
    return next((span for span in spans if len(span.comparable) >= max(len(grid.strata) // 2, 2)), None)


def _whole(span: Span, results: Results, source: str) -> tuple[float, float]:
    total = results.grid(period=span.grid.key.period, source=source)
    assert total
    return sum(total.at(end).deaths for end in span.grid.ends), sum(
        total.at(end).cases for end in span.grid.ends
    )


def _clear_ratios(span: Span, results: Results, source: str) -> dict[str, float]:
    """Each stratum that clearly differs from the rest, with its risk ratio, the lowest first."""
    all_deaths, all_cases = _whole(span, results, source)
    if not np.isfinite(all_deaths + all_cases):
        return {}
    deaths, cases = np.transpose(list(span.comparable.values()))
    tests = risk_ratio(deaths, cases, np.maximum(all_deaths - deaths, 0), all_cases - cases, binomial=0)
    found = zip(tests.ratio.tolist(), span.comparable, holm(tests.p_value), strict=True)
    return {name: ratio for ratio, name in sorted(row[:2] for row in found if row[2] < ALPHA)}
