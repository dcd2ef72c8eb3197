"""Which cells of a table to hide: the small ones, and any from which subtraction would recover them."""

import numpy as np

from cfrwarehouse.bulletin.data.results import EstimateGrid, Floats, GridKey, Mask
from cfrwarehouse.bulletin.disclosure.rules import DisclosureRules, nearest_whole
from cfrwarehouse.estimators.inference.intervals import FUZZ
from cfrwarehouse.estimators.methods import METHODS

MIN_POSSIBLE_VALUES = 3  # subtraction must leave a hidden count at least this many possible values
MAX_DELAY_DAYS = 91  # how far a delay can spread a count
DEATHS, CASES = 0, 1  # places in EstimateGrid.numbers


def hidden_cells(
    grids: list[EstimateGrid], rules: DisclosureRules, shifts: dict[str, int]
) -> dict[GridKey, tuple[Mask, Mask]]:
    """The deaths and cases to hide in each weekly or overall grid. `shifts` is each source's mean delay."""
    weekly = {grid.key: grid for grid in grids if grid.key.period == "week"}
    hidden = {key: cells_to_hide(grid, rules) for key, grid in weekly.items()}
    for grid in (grid for grid in grids if grid.key.period == "overall"):
        # A stratum's overall deaths are the total of its weeks.
        weeks = weekly[grid.key._replace(period="week")]
        revealing = recoverable(weeks.deaths.T, rules, total_is_rounded=True)
        hidden[grid.key] = cells_to_hide(grid, rules, also=revealing[:, None])
    _hide_matching_zeros(grids, hidden, shifts)
    return hidden


def cells_to_hide(grid: EstimateGrid, rules: DisclosureRules, also: Mask | bool = False) -> tuple[Mask, Mask]:
    """Which deaths and cases to hide: those that say too much, and neighbours that would give them away."""
    cases = rules.small(grid.cases)
    cases |= _secondary_suppression(grid.cases, cases, recoverable(grid.cases, rules), grid.cases <= FUZZ)
    small = rules.small(grid.deaths)
    deaths = small | rules.nearly_all(grid.deaths, grid.cases) | also
    if METHODS[grid.key.method].counts_deaths:
        exposed, zeros = recoverable(grid.deaths, rules), grid.deaths <= FUZZ
        # Zero cases imply zero deaths, so hiding such a zero protects nothing unless its cases are hidden too.
        cases |= exposed & zeros & (grid.cases <= FUZZ)
        deaths |= (exposed & zeros) | _secondary_suppression(
            grid.deaths, deaths, exposed, zeros & (grid.cases > FUZZ)
        )
        # If one large count is hidden because nearly all died, the total less the rest would show it.
        alone = (deaths & ~small & ~zeros).sum(axis=0) == 1
        neighbour = _smallest(grid.deaths, deaths)
        deaths |= alone & np.where(neighbour.any(axis=0), neighbour, zeros)
    return deaths, cases


def recoverable(counts: Floats, rules: DisclosureRules, *, total_is_rounded: bool = False) -> Mask:
    """The columns in which the total, less what is shown, leaves a small count too few possible values."""
    small = rules.small(counts)
    whole = np.where(small, np.maximum(nearest_whole(counts), 1), np.nan_to_num(nearest_whole(counts)))
    total = whole.sum(axis=0)
    total_least, total_most = rules.bounds(total) if total_is_rounded else (total, total)
    shown_least, shown_most = (ends.sum(axis=0) for ends in rules.bounds(np.where(small, 0, whole)))
    others, largest = small.sum(axis=0) - 1, rules.largest_small
    least = np.maximum(total_least - shown_most - others * largest, 1)
    most = np.minimum(total_most - shown_least - others, largest)
    exposed: Mask = (others >= 0) & (most - least + 1 < MIN_POSSIBLE_VALUES)
    return exposed


def _secondary_suppression(counts: Floats, hidden: Mask, exposed: Mask, zeros: Mask) -> Mask:
    """What else to hide in each recoverable column: its zeros or, with none, its smallest shown count."""
    return exposed & np.where(zeros.any(axis=0), zeros, _smallest(counts, hidden))


def _smallest(counts: Floats, hidden: Mask) -> Mask:
    candidates = np.where(~hidden & (counts > FUZZ), nearest_whole(counts), np.inf)
    first: Mask = np.arange(len(counts))[:, None] == candidates.argmin(axis=0)
    return first & np.isfinite(candidates)


def _hide_matching_zeros(
    grids: list[EstimateGrid], hidden: dict[GridKey, tuple[Mask, Mask]], shifts: dict[str, int]
) -> None:
    """Where a zero is hidden to protect a neighbour, hide the zeros of other methods that would reveal it."""
    for which in (DEATHS, CASES):
        # Where every stratum has none, the total says so anyway.
        zeros = {g.key: (g.numbers[which] <= FUZZ) & (g.numbers[which] > FUZZ).any(axis=0) for g in grids}
        secondary = [(grid, zeros[grid.key] & hidden[grid.key][which]) for grid in grids]
        for grid, hidden_zeros in secondary:
            for other in grids if hidden_zeros.any() else ():
                same_people = which == CASES or other.key.source == grid.key.source
                same_groups = (other.key.dimension, other.strata) == (grid.key.dimension, grid.strata)
                if other is not grid and same_people and same_groups:
                    revealing = hidden_zeros.astype(float) @ _linked_periods(grid, other, which, shifts) > 0
                    hidden[other.key][which][revealing & zeros[other.key]] = True


def _linked_periods(grid: EstimateGrid, other: EstimateGrid, which: int, shifts: dict[str, int]) -> Mask:
    """For each of the grid's periods, those of the other in which a zero must not be seen."""
    ends, other_ends = (
        np.array([end.toordinal() + shifts[g.key.source] * (g.date_basis == "test") for end in g.ends])
        for g in (grid, other)
    )
    apart = np.abs(other_ends - ends[:, None])
    if "overall" in (grid.key.period, other.key.period):
        return np.ones(apart.shape, dtype=bool)
    # Counted deaths reveal a zero only by a run of zeros, which hiding one week breaks. A count that is spread
    # over the delay reveals it in any week within the delay's reach.
    linked: Mask = apart <= (
        3 if which == DEATHS and METHODS[other.key.method].counts_deaths else MAX_DELAY_DAYS
    )
    return linked
