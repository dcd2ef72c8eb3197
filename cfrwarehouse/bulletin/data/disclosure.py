"""Disclosure control: the one way from a vintage's results to anything under bulletins/.

Whatever is published below the total (a risk, an interval, a ratio, a test, a line on a chart) is worked
out from the counts that leave this module, so it can tell a reader no more than those counts do.
"""

from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np
from duckdb import DuckDBPyConnection
from numpy.typing import NDArray

from cfrwarehouse.bulletin.data import stored
from cfrwarehouse.bulletin.data.public_notes import public_notes
from cfrwarehouse.bulletin.data.results import (
    HIDDEN,
    Counts,
    Earlier,
    Flag,
    Floats,
    Grid,
    Key,
    Ratio,
    Results,
    Source,
)
from cfrwarehouse.estimators.inference.intervals import FUZZ, likelihood_interval
from cfrwarehouse.estimators.inference.ratios import risk_ratio

Mask = NDArray[np.bool_]

EXACT_FROM = 10_000  # cases that a source needs for its total to be published as it is
FEWEST_VALUES = 3  # subtraction must leave a hidden count at least this many possible values
COUNTED = ("cohort", "backward", "backward_shifted")  # methods whose deaths add up across strata and weeks
REACH_DAYS = 91  # how far a delay can spread a count
DEATHS, CASES = 0, 1  # places in Grid.numbers


@dataclass(frozen=True)
class Rules:
    hide_up_to: int
    round_to: int

    @property
    def off(self) -> bool:
        return (self.hide_up_to, self.round_to) == (0, 1)

    def rounded(self, counts: Floats) -> Floats:
        return (_whole(counts) + self.round_to // 2) // self.round_to * self.round_to

    def small(self, counts: Floats) -> Mask:
        """Counts to hide, which include any that rounding would turn into a zero."""
        few: Mask = (_whole(counts) <= self.hide_up_to) | (self.rounded(counts) == 0)
        return (counts > FUZZ) & few

    def nearly_all(self, deaths: Floats, cases: Floats) -> Mask:
        few_lived = _whole(cases) - _whole(deaths) <= self.hide_up_to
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


def release(db: DuckDBPyConnection, vintage: str, *, internal: bool = False) -> Results:
    """A vintage's results as the public may see them or, for the internal edition, as they are."""
    exact = stored.read(db, vintage)
    return exact if internal else control(exact)


def rules_of(results: Results) -> Rules:
    """The rules that these results have been through."""
    given = results.vintage.settings.disclosure
    return Rules(0, 1) if results.internal else Rules(given.hide_up_to, given.round_to)


def control(exact: Results) -> Results:
    """Each field is named here, so that a new one cannot reach the public without a decision."""
    given = exact.vintage.settings.disclosure
    rules = Rules(given.hide_up_to, given.round_to)
    if rules.off:
        return replace(exact, notes=public_notes(exact.notes), internal=False)
    large = {name for name, source in exact.sources.items() if source.counts.cases.sum() >= EXACT_FROM - 0.5}
    as_stored = {key for key in exact.grids if key.dimension == "all" and key.source in large}
    shifts = {delay.source: int(delay.mean) for delay in exact.delays if delay.month is None}
    shown = _grids([grid for key, grid in exact.grids.items() if key not in as_stored], rules, shifts)
    shown |= {key: exact.grids[key] for key in as_stored}
    return Results(
        vintage=exact.vintage,
        sources={name: _source(s, name in large, shown, rules) for name, s in exact.sources.items()},
        grids={key: shown[key] for key in exact.grids if key in shown},
        standardised={
            key: _standardised(grid.latest(), exact.grids[key].latest(), shown[key])
            for key, grid in exact.standardised.items()
            if key in shown and grid.latest().ends == shown[key].ends and grid.strata == shown[key].strata
        },
        ratios=_ratios(exact, shown, rules),
        previous=_earlier(exact.previous, rules),
        week_ago=_earlier(exact.week_ago, rules),
        causes={
            cell: cause if cell[0] == "all" and exact.source.name in large else cause._replace(parts=None)
            for cell, cause in exact.causes.items()
        },
        delays=tuple(delay._replace(n=rules.count(delay.n)) for delay in exact.delays),
        quality=tuple(
            row._replace(
                rows=rules.count(row.rows), cases=rules.count(row.cases), deaths=rules.count(row.deaths)
            )
            for row in exact.quality
        ),
        inputs=exact.inputs,
        track_record=exact.track_record,
        flags=tuple(flag for flag in exact.flags if _may_flag(flag, exact.source.name, shown)),
        notes=public_notes(exact.notes),
        internal=False,
    )


def _whole(counts: Floats) -> Floats:
    return np.floor(counts + (0.5 + FUZZ))


def _grids(exact: list[Grid], rules: Rules, shifts: dict[str, int]) -> dict[Key, Grid]:
    """Weeks, and one overall figure. A daily or running series would give small counts back as its steps."""
    weekly = {grid.key: grid for grid in exact if grid.key.period == "week"}
    overall = [
        g.latest() for g in exact if (g.key.method, g.key.period) == ("backward", "overall") and g.complete
    ]
    grids = [*weekly.values(), *overall]
    hidden = {key: _to_hide(grid, rules) for key, grid in weekly.items()}
    for grid in overall:
        # A stratum's overall deaths are the total of its weeks.
        weeks = weekly[grid.key._replace(period="week")]
        telling = _pinned(weeks.deaths.T, rules, total_is_rounded=True)
        hidden[grid.key] = _to_hide(grid, rules, also=telling[:, None])
    _hide_telling_zeros(grids, hidden, shifts)
    return {grid.key: _apply(grid, *hidden[grid.key], rules) for grid in grids}


def _to_hide(grid: Grid, rules: Rules, also: Mask | bool = False) -> tuple[Mask, Mask]:
    """Which deaths and cases to hide: those that say too much, and neighbours that would give them away."""
    cases = rules.small(grid.cases)
    cases |= _cover(grid.cases, cases, _pinned(grid.cases, rules), grid.cases <= FUZZ)
    small = rules.small(grid.deaths)
    deaths = small | rules.nearly_all(grid.deaths, grid.cases) | also
    if grid.key.method in COUNTED:
        pinned, zeros = _pinned(grid.deaths, rules), grid.deaths <= FUZZ
        # No deaths among no cases is no secret, so such a zero is hidden with its cases, and is not cover enough.
        cases |= pinned & zeros & (grid.cases <= FUZZ)
        deaths |= (pinned & zeros) | _cover(grid.deaths, deaths, pinned, zeros & (grid.cases > FUZZ))
        # A lone large hidden count is the total less the rest, near enough to show that nearly all died.
        alone = (deaths & ~small & ~zeros).sum(axis=0) == 1
        neighbour = _smallest(grid.deaths, deaths)
        deaths |= alone & np.where(neighbour.any(axis=0), neighbour, zeros)
    return deaths, cases


def _pinned(counts: Floats, rules: Rules, *, total_is_rounded: bool = False) -> Mask:
    """The columns in which the total, less what is shown, leaves a small count too few possible values."""
    small = rules.small(counts)
    whole = np.where(small, np.maximum(_whole(counts), 1), np.nan_to_num(_whole(counts)))
    total = whole.sum(axis=0)
    total_least, total_most = rules.bounds(total) if total_is_rounded else (total, total)
    shown_least, shown_most = (ends.sum(axis=0) for ends in rules.bounds(np.where(small, 0, whole)))
    others, largest = small.sum(axis=0) - 1, max(rules.hide_up_to, (rules.round_to - 1) // 2)
    least = np.maximum(total_least - shown_most - others * largest, 1)
    most = np.minimum(total_most - shown_least - others, largest)
    pinned: Mask = (others >= 0) & (most - least + 1 < FEWEST_VALUES)
    return pinned


def _cover(counts: Floats, hidden: Mask, pinned: Mask, zeros: Mask) -> Mask:
    """In each pinned column, the zeros or, failing those, the smallest count still shown."""
    return pinned & np.where(zeros.any(axis=0), zeros, _smallest(counts, hidden))


def _smallest(counts: Floats, hidden: Mask) -> Mask:
    candidates = np.where(~hidden & (counts > FUZZ), _whole(counts), np.inf)
    first: Mask = np.arange(len(counts))[:, None] == candidates.argmin(axis=0)
    return first & np.isfinite(candidates)


def _hide_telling_zeros(
    grids: list[Grid], hidden: dict[Key, tuple[Mask, Mask]], shifts: dict[str, int]
) -> None:
    """A zero that is hidden as cover must not be plain from another method's zeros, or from the overall one."""
    for which in (DEATHS, CASES):
        # Where every stratum has none, the total says so anyway.
        zeros = {g.key: (g.numbers[which] <= FUZZ) & (g.numbers[which] > FUZZ).any(axis=0) for g in grids}
        covers = [(grid, zeros[grid.key] & hidden[grid.key][which]) for grid in grids]
        for grid, cover in covers:
            for other in grids if cover.any() else ():
                same_people = which == CASES or other.key.source == grid.key.source
                same_groups = (other.key.dimension, other.strata) == (grid.key.dimension, grid.strata)
                if other is not grid and same_people and same_groups:
                    telling = cover.astype(float) @ _linked_periods(grid, other, which, shifts) > 0
                    hidden[other.key][which][telling & zeros[other.key]] = True


def _linked_periods(grid: Grid, other: Grid, which: int, shifts: dict[str, int]) -> Mask:
    """For each of the grid's periods, those of the other in which a zero must not be seen."""
    ends, other_ends = (
        np.array([end.toordinal() + shifts[g.key.source] * (g.date_basis == "test") for end in g.ends])
        for g in (grid, other)
    )
    apart = np.abs(other_ends - ends[:, None])
    if "overall" in (grid.key.period, other.key.period):
        return np.ones(apart.shape, dtype=bool)
    # Counted deaths give a zero away only as an unbroken run, so one gap is enough. A spread count needs no run.
    linked: Mask = apart <= (3 if which == DEATHS and other.key.method in COUNTED else REACH_DAYS)
    return linked


def _apply(grid: Grid, hide_deaths: Mask, hide_cases: Mask, rules: Rules) -> Grid:
    deaths, cases = rules.rounded(grid.deaths), rules.rounded(grid.cases)
    hidden = hide_deaths | hide_cases
    shown = ~hidden & np.isfinite(grid.cfr)
    cfr, lower, upper = (np.where(hidden, HIDDEN, np.nan) for _ in range(3))
    cfr[shown] = deaths[shown] / cases[shown]
    if grid.key.method == "smooth":
        # The model's interval does not come from the counts, so it keeps its shape about the new risk.
        lower[shown] = _rescaled(grid.lower[shown], grid.cfr[shown], cfr[shown])
        upper[shown] = np.minimum(_rescaled(grid.upper[shown], grid.cfr[shown], cfr[shown]), 1)
    else:
        lower[shown], upper[shown] = likelihood_interval(deaths[shown], cases[shown])
    return replace(
        grid,
        deaths=np.where(hide_deaths, HIDDEN, deaths),
        cases=np.where(hide_cases, HIDDEN, cases),
        cfr=cfr,
        lower=lower,
        upper=upper,
        status=np.where(hidden, "hidden", grid.status),
    )


def _rescaled(value: Floats, exact: Floats, published: Floats, decimals: int = 2) -> Floats:
    """`value` moved as `exact` was. Their ratio keeps too few decimals to give a count back."""
    ratio = np.divide(value, exact, out=np.ones_like(value), where=(exact > 0) & np.isfinite(exact))
    return published * np.round(ratio, decimals)


def _standardised(grid: Grid, crude: Grid, published: Grid) -> Grid:
    """The published crude figures, times the effect of age. That depends on age mixes which are never shown."""
    shown = np.isfinite(published.cfr) & np.isfinite(grid.cfr)
    cfr, lower, upper = numbers = np.where([published.cfr == HIDDEN] * 3, HIDDEN, np.nan)
    for new, *three in zip(numbers, grid.numbers[2:], crude.numbers[2:], published.numbers[2:], strict=True):
        adjusted, exact, seen = (values[shown] for values in three)
        new[shown] = np.minimum(_rescaled(adjusted, exact, seen, 3), 1)
    return replace(published, cfr=cfr, lower=np.minimum(lower, cfr), upper=np.maximum(upper, cfr))


def _ratios(exact: Results, shown: dict[Key, Grid], rules: Rules) -> tuple[Ratio, ...]:
    """Ratios of the published counts, with intervals narrowed from the Poisson form as the stored ones are."""

    def sides(grids: dict[Key, Grid]) -> Floats:
        rows = []
        for row in exact.ratios:
            key = Key(exact.source.name, "backward", "overall", row.dimension)
            ours = np.array(grids[key].at(row.end, row.stratum)[:2])
            if row.reference == "rest":
                with np.errstate(invalid="ignore"):
                    rows.append([*ours, *(grids[key._replace(dimension="all")].at(row.end)[:2] - ours)])
            else:
                rows.append([*ours, *grids[key].at(row.end, row.reference)[:2]])
        return np.reshape(rows, (-1, 4)).T

    true, seen = sides(exact.grids), sides(shown)
    # The rest may be one hidden stratum, whose count the difference would only garble.
    hidden = (seen == HIDDEN).any(axis=0) | rules.small(true[2]) | rules.nearly_all(true[2], true[3])
    seen[:, hidden | (seen[2] <= 0) | ~np.isfinite(seen).all(axis=0)] = np.nan
    plain, new = risk_ratio(*true, binomial=0), risk_ratio(*seen, binomial=0)
    lower, upper = np.reshape([(row.lower, row.upper) for row in exact.ratios], (-1, 2)).T
    numbers = np.array(
        [new.ratio, _rescaled(lower, plain.lower, new.lower), _rescaled(upper, plain.upper, new.upper)]
    )
    numbers[:, hidden] = HIDDEN
    return tuple(
        Ratio._make((*row[:4], *new)) for row, new in zip(exact.ratios, numbers.T.tolist(), strict=True)
    )


def _earlier(earlier: Earlier | None, rules: Rules) -> Earlier | None:
    """No more than that edition showed. It may have hidden any zero below the total, so all are hidden here."""
    if earlier is None:
        return None
    grids = {}
    for dimension, grid in earlier.grids.items():
        if dimension == "all" and earlier.cases >= EXACT_FROM - 0.5:
            grids[dimension] = grid
        else:
            deaths, cases = _to_hide(grid, rules)
            zeros = (grid.deaths <= FUZZ) & (dimension != "all")
            grids[dimension] = _apply(grid, deaths | zeros, cases | zeros, rules)
    return Earlier(earlier.vintage, rules.count(earlier.cases), grids)


def _source(source: Source, exact: bool, shown: dict[Key, Grid], rules: Rules) -> Source:
    linked = source.linked and (rules.count(source.linked[0]), rules.count(source.linked[1]))
    if exact:
        return source._replace(linked=linked)
    weeks = shown[Key(source.name, "backward", "week", "all")]
    ends = weeks.complete
    tested = np.array([day.toordinal() for day in source.counts.ends])
    cases = [source.counts.cases[abs(tested - (end.toordinal() - 3)) <= 3].sum() for end in ends]
    counts = Counts("week", ends, rules.counts(np.array(cases, dtype=float)), weeks.deaths[0, : len(ends)])
    return source._replace(linked=linked, counts=counts, exact=False)


def _may_flag(flag: Flag, source: str, shown: dict[Key, Grid]) -> bool:
    """A flag is a statement about a stratum's weeks, so none of those weeks may be hidden."""
    grid = shown[Key(source, "backward", "week", flag.dimension)]
    weeks = [flag.reference_start <= end <= flag.end + timedelta(6) for end in grid.ends]
    return not (grid.cfr[grid.strata.index(flag.stratum), weeks] == HIDDEN).any()
