"""Checks of new data against the last published vintage. A reason names no count, since it is announced."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from duckdb import DuckDBPyConnection

from cfrwarehouse import __version__
from cfrwarehouse.domain.counts import Floats, RunCounts, SourceCounts
from cfrwarehouse.domain.periods import Periods, make_periods
from cfrwarehouse.errors import InputError
from cfrwarehouse.vintages.build.tables import current_versions
from cfrwarehouse.vintages.catalog import Vintage, last_published, vintages
from cfrwarehouse.vintages.inputs import (
    Input,
    Recipe,
    changed_settings,
    current,
    inputs_of,
    settings_of,
    versions_of,
)
from cfrwarehouse.vintages.storage.read import stored_sources
from cfrwarehouse.warehouse.pull import pull

ROWS_LOST = 0.2
COUNT_LOST = 0.15  # of a source's cases or deaths, over the days that the last vintage covered
STRATUM_LOST = 0.5
LINKAGE_LOST = 0.2
NEW_LINKAGE_LOST = 0.5  # among the cases added since the last vintage
WEEK_FACTOR = 1.5  # by which any week may fall, or a settled week rise
SETTLED_RISE = 0.25  # of all the settled weeks together
SETTLED_AFTER_DAYS = 42
MIN_STRATUM_CHANGE = 10  # people: a smaller change in a stratum or in linkage is ignored
MIN_TOTAL_CHANGE = 20  # likewise, in a week or a total
MIN_RELATIVE_CHANGE = 0.001  # likewise, in past weeks, as a share of the source's total
SILENT_CASES = 50  # a region that should have had this many new cases cannot have none


def reasons_to_hold(
    wh: DuckDBPyConnection, db: DuckDBPyConnection, recipe: Recipe, run_counts: RunCounts
) -> list[str]:
    """Why a vintage made from this recipe should not go out unseen; empty when it may."""
    last = last_published(db, recipe.selection.as_of)
    if last and _same_numbers(db, last, recipe):
        return []
    reasons = _already_refused(db, recipe)
    if last is None:
        return reasons
    old, new = current(inputs_of(db, last)), current(recipe.inputs)
    old_date, new_date = (max(s.as_of for s in each if s.feed != "locations") for each in (old, new))
    # A vintage cut back from a later snapshot has late reports that these data could not have.
    if old == new or (last.replayed and old_date > new_date):
        return reasons
    faults = list(_lost_rows(old, new))
    # The last vintage's settings are used, so that a change of settings neither causes nor hides a fault.
    with suppress(InputError):  # the settings had to change to suit the new data
        if changed_settings(settings_of(last), recipe.settings):
            run_counts = pull(wh, recipe.selection, settings_of(last), replayed=recipe.replayed)
        for name, before in stored_sources(db, last).items():
            faults += _source_faults(before, run_counts.sources.get(name))
    reasons += [f"Since vintage {last.vintage}, {fault}." for fault in faults]
    if faults and (last.software_version != __version__ or versions_of(db, last) != current_versions()):
        reasons.append(
            f"Vintage {last.vintage} was made before an upgrade, so the same file may now be read another way. "
            "The warnings from loading it say how."
        )
    return reasons


def _already_refused(db: DuckDBPyConnection, recipe: Recipe) -> list[str]:
    """Hold a repeat of a withdrawn vintage's data, and a replay of a held vintage's."""
    alike = {v.status: v.vintage for v in vintages(db) if _same_numbers(db, v, recipe)}
    refused = [] if "published" in alike else ["withdrawn", "held"] if recipe.replayed else ["withdrawn"]
    return [
        f"It has the same snapshots and settings as vintage {alike[status]}, which was {status}."
        for status in refused
        if status in alike
    ][:1]


def _same_numbers(db: DuckDBPyConnection, vintage: Vintage, recipe: Recipe) -> bool:
    """Whether the vintage has the recipe's snapshots and settings and, if it is a replay, its date."""
    return (
        (vintage.as_of == recipe.selection.as_of or not vintage.replayed)
        and current(inputs_of(db, vintage)) == current(recipe.inputs)
        and not changed_settings(settings_of(vintage), recipe.settings)
    )


def _lost_rows(before: set[Input], after: set[Input]) -> Iterator[str]:
    for feed in sorted({each.feed for each in before} & {each.feed for each in after}):
        (_, old), (_, new) = (
            max((s.as_of, s.rows) for s in each if s.feed == feed) for each in (before, after)
        )
        if old and (old - new) / old >= ROWS_LOST:
            yield f"the {feed} feed has lost {1 - new / old:.0%} of its rows"


def _source_faults(before: SourceCounts, after: SourceCounts | None) -> Iterator[str]:
    if after is None:
        yield f"the {before.name} source has vanished"
        return
    yield from _lost_strata(before, after)
    yield from _silent_regions(before, after)
    yield from _lost_linkage(before, after)
    first_day = min(before.first_day, after.first_day)
    weeks = make_periods("week", first_day, (before.last_day - first_day).days + 1, before.week_ends)
    for column in ("cases", "deaths"):
        old, new = getattr(before.total, column)[0], getattr(after.total, column)[0]
        old = np.pad(old, ((before.first_day - first_day).days, 0))
        new = np.pad(new, ((after.first_day - first_day).days, old.size))[: old.size]
        yield from _implausible_revision(f"the {before.name} source's {column}", weeks, old, new)


def _lost_strata(before: SourceCounts, after: SourceCounts) -> Iterator[str]:
    sizes = (before.stacked.cases + before.stacked.deaths).sum(axis=1)
    lost: dict[str, list[str]] = {}
    for (dimension, stratum), size in zip(before.strata, sizes, strict=True):
        counts, left = after.counts.get(dimension), 0.0
        if counts and stratum in counts.strata:
            row = counts.strata.index(stratum)
            left = counts.cases[row].sum() + counts.deaths[row].sum()
        # Cases leave `unknown` as they are identified, and `mixed` as the register changes.
        if stratum not in ("all", "unknown", "mixed") and size - left >= max(
            MIN_STRATUM_CHANGE, STRATUM_LOST * size
        ):
            lost.setdefault(dimension, []).append(stratum)
    for dimension, strata in lost.items():
        yield f"in the {before.name} source, {dimension} {_named(strata)} vanished or shrank by half or more"


def _silent_regions(before: SourceCounts, after: SourceCounts) -> Iterator[str]:
    """Regions that keep their past, but are missing from the days that are new."""
    regions, covered = after.counts.get("region"), (before.last_day - after.first_day).days + 1
    if regions is None or covered <= 0 or before.name == "notifications":
        return
    recent, new = regions.cases[:, :covered][:, -14:].sum(axis=1), regions.cases[:, covered:].sum(axis=1)
    silent = (new == 0) & (recent * new.sum() >= SILENT_CASES * max(recent.sum(), 1))
    names = [name for name, quiet in zip(regions.strata, silent, strict=True) if quiet and name != "unknown"]
    if names and after.days - covered >= 7:
        yield f"in the {before.name} source, region {_named(names)} has had no new case at all"


def _named(strata: list[str]) -> str:
    return ", ".join(strata[:5]) + (f" and {len(strata) - 5} more" if len(strata) > 5 else "")


def _lost_linkage(before: SourceCounts, after: SourceCounts) -> Iterator[str]:
    # The notifications source has the line list's cases, so one reason serves for both.
    if before.name != "linelist" or not before.cases_linked:
        return
    old_cases = before.total.cases.sum()
    cases, linked = after.total.cases.sum(), after.cases_linked or 0
    old_share, added = before.cases_linked / old_cases, cases - old_cases
    shortfall = old_share * cases - linked
    if shortfall >= max(MIN_STRATUM_CHANGE, LINKAGE_LOST * old_share * cases):
        yield f"the share of cases linked to a home has fallen from {old_share:.0%} to {linked / cases:.0%}"
    elif added >= MIN_TOTAL_CHANGE and shortfall >= max(
        MIN_TOTAL_CHANGE, NEW_LINKAGE_LOST * old_share * added
    ):
        new_share = max(linked - before.cases_linked, 0) / added
        yield f"linkage to a home has fallen from {old_share:.0%} of cases to {new_share:.0%} of those added"


def _implausible_revision(name: str, weeks: Periods, before: Floats, after: Floats) -> Iterator[str]:
    """A revision of daily counts that late reports cannot explain: a fall, or a large rise in settled weeks."""
    old, new = weeks.total(before), weeks.total(after)
    settled = ~weeks.incomplete(SETTLED_AFTER_DAYS)
    least = max(MIN_TOTAL_CHANGE, MIN_RELATIVE_CHANGE * before.sum())
    moved = (abs(new - old) >= least) & ((old > WEEK_FACTOR * new) | (settled & (new > WEEK_FACTOR * old)))
    if before.sum() - after.sum() >= max(MIN_TOTAL_CHANGE, COUNT_LOST * before.sum()):
        yield f"{name} for the days already covered have fallen by {1 - after.sum() / before.sum():.0%}"
    elif moved.any():
        worst = int(np.argmax(abs(new - old) * moved))
        others = f", and {moved.sum() - 1} more of the past weeks moved as far" if moved.sum() > 1 else ""
        way = "fallen by over a third" if new[worst] < old[worst] else "risen by over a half"
        yield f"{name} in the week ending {weeks.end_dates[worst]} have {way}{others}"
    elif (new - old)[settled].sum() >= max(least, SETTLED_RISE * old[settled].sum()):
        yield f"{name} in long-settled weeks have risen by a quarter or more"
