"""Making a vintage: is anything new, what are its numbers, and may it be published?"""

import logging
from datetime import date
from typing import NamedTuple

from duckdb import DuckDBPyConnection

from cfrwarehouse.domain.clock import today
from cfrwarehouse.errors import InputError
from cfrwarehouse.settings import Settings
from cfrwarehouse.vintages.audit.causes import store_causes
from cfrwarehouse.vintages.build.contents import build
from cfrwarehouse.vintages.build.last_run import reusing_last_run
from cfrwarehouse.vintages.build.snapshot_history import choose_earlier
from cfrwarehouse.vintages.catalog import Vintage, find, last_published, set_status, vintages
from cfrwarehouse.vintages.hold_checks import reasons_to_hold
from cfrwarehouse.vintages.inputs import Recipe, current, inputs_of, settings_of
from cfrwarehouse.vintages.storage.write import store
from cfrwarehouse.warehouse.database import transaction
from cfrwarehouse.warehouse.snapshots import choose, stored

log = logging.getLogger(__name__)


class Outcome(NamedTuple):
    """What a run came to."""

    vintage: str
    status: str  # published, held or withdrawn
    new: bool  # whether this run stored the vintage, or published it
    reasons: tuple[str, ...]  # why it is held or withdrawn


def make_vintage(
    wh: DuckDBPyConnection,
    db: DuckDBPyConnection,
    settings: Settings,
    *,
    as_of: date | None = None,
    force: bool = False,
) -> Outcome:
    """Store a vintage as of a date, unless the newest of that date has the same snapshots and settings.

    `force` publishes in spite of the checks. If that newest vintage is held, it is the one published;
    if it was withdrawn, which is final, its numbers are issued again under the next name.
    """
    if as_of and as_of > today():
        # It would stand as the latest vintage until that day came.
        raise InputError(f"--as-of is {as_of}, which is in the future. Give today's date, or an earlier one.")
    if force and as_of and (replay := _held_replay(wh, db, as_of)):
        return _release(wh, db, replay)
    selection = choose(wh, as_of)
    recipe = Recipe(selection, choose_earlier(stored(wh), selection), settings.for_vintage(), replayed=False)
    made = make_from(wh, db, recipe, settings, force=force)
    if as_of is None and (latest := last_published(db)) and latest.as_of > selection.as_of:
        log.warning(
            "Vintage %s is dated after the newest snapshot, so it is still the latest. To replace it, "
            "run with --as-of %s, or withdraw it.",
            *(latest.vintage, latest.as_of),
        )
    return made


def make_from(
    wh: DuckDBPyConnection, db: DuckDBPyConnection, recipe: Recipe, settings: Settings, *, force: bool = False
) -> Outcome:
    made = _already_made(db, recipe)
    if made is None or (force and made.status == "withdrawn"):
        return _make(wh, db, recipe, settings, force)
    if force and made.status == "held":
        return _release(wh, db, made)
    return outcome(made, new=False)


def outcome(vintage: Vintage, *, new: bool) -> Outcome:
    reasons = (vintage.reason or "").splitlines() if vintage.status != "published" else []
    return Outcome(vintage.vintage, vintage.status, new, tuple(reasons))


def _held_replay(wh: DuckDBPyConnection, db: DuckDBPyConnection, as_of: date) -> Vintage | None:
    """The date's newest vintage, if it is a held replay and no real snapshot of that date has come to replace it."""
    newest = next((vintage for vintage in reversed(vintages(db)) if vintage.as_of == as_of), None)
    real = any(s.as_of == as_of and s.feed != "locations" for s in stored(wh))
    return newest if newest and newest.replayed and newest.status == "held" and not real else None


def _release(wh: DuckDBPyConnection, db: DuckDBPyConnection, held: Vintage) -> Outcome:
    with transaction(db):
        _publish(wh, db, held.vintage, held.as_of, forced=True)
    return outcome(find(db, held.vintage), new=True)


def _already_made(db: DuckDBPyConnection, recipe: Recipe) -> Vintage | None:
    same_date = [vintage for vintage in vintages(db) if vintage.as_of == recipe.selection.as_of]
    if not same_date:
        return None
    newest = same_date[-1]
    inputs = inputs_of(db, newest)
    # Loading an earlier snapshot calls for a new vintage. Forgetting one does not.
    if max(each.snapshot for each in recipe.inputs) > max(each.snapshot for each in inputs):
        return None
    made_from = (current(inputs), settings_of(newest), newest.replayed)
    return newest if made_from == (current(recipe.inputs), recipe.settings, recipe.replayed) else None


def _make(
    wh: DuckDBPyConnection, db: DuckDBPyConnection, recipe: Recipe, settings: Settings, force: bool
) -> Outcome:
    with reusing_last_run(wh, recipe):
        contents = build(wh, recipe)
    for note in contents.notes:
        log.warning("%s", note)
    reasons = reasons_to_hold(wh, db, recipe, contents.counts)
    log.info("Storing the vintage")
    with transaction(db):
        name = store(db, recipe, contents, settings)
        if reasons:
            set_status(db, name, "held", "\n".join(reasons))
        if force or not reasons:
            _publish(wh, db, name, recipe.selection.as_of, forced=bool(reasons))
    if force:
        for reason in reasons:
            log.warning("Published in spite of this: %s", reason)
    return outcome(find(db, name), new=True)


def _publish(wh: DuckDBPyConnection, db: DuckDBPyConnection, name: str, as_of: date, *, forced: bool) -> None:
    previous = last_published(db, as_of)
    reason = "Published with --force, in spite of the checks." if forced else None
    set_status(db, name, "published", reason, previous.vintage if previous else None)
    if previous:
        store_causes(wh, db, previous, find(db, name))
