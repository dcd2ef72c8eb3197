"""Erasing a snapshot from every place that the project manages, and naming the places that it does not."""

import logging
import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import duckdb

from cfrwarehouse.errors import CfrError
from cfrwarehouse.feeds import inbox
from cfrwarehouse.feeds.loaded_files import erase_loaded, has_checksum
from cfrwarehouse.paths import Layout
from cfrwarehouse.project.backup import drop_unfinished_backups, listed_backups, nearby_backups
from cfrwarehouse.warehouse import snapshots
from cfrwarehouse.warehouse.database import connect
from cfrwarehouse.warehouse.migrate import WAREHOUSE_VIEWS, prepare

log = logging.getLogger(__name__)

_UNUSABLE = (CfrError, OSError, duckdb.Error)


def forget(layout: Layout, number: int, backup_folder: str) -> None:
    """The caller holds the project's lock. Repeating this finishes whatever an earlier attempt left."""
    stored = _snapshots(layout)
    feed, sha256 = stored.get(number, (None, None))
    nearby = nearby_backups(layout, backup_folder)
    # A project that has moved starts a new list, but the backups inside private/ moved with it.
    managed = {*listed_backups(layout), *(p for p in nearby if p.is_relative_to(layout.private.resolve()))}
    drop_unfinished_backups(layout)
    in_backups = [_erase_from_backup(Layout(path), number, sha256) for path in sorted(managed)]
    if feed and sha256:
        _erase_set_aside(layout, sha256)
    if sha256 or not any(in_backups):
        _erase(layout, number)  # This also explains a number that no snapshot has.
    if feed and sha256:
        for other, (_, checksum) in stored.items():
            if other != number and checksum == sha256:
                log.warning("Snapshot %d was loaded from the same file. Forget it too.", other)
        for remains in _other_copies(layout, feed, sha256, sorted(set(nearby) - managed)):
            log.warning("%s", remains)


def _snapshots(layout: Layout) -> dict[int, tuple[str, str]]:
    """Each snapshot's feed and checksum, by its number."""
    with connect(layout.warehouse, read_only=True) as db:
        rows = db.execute("select snapshot, feed, sha256 from raw.snapshots").fetchall()
    return {number: (feed, sha256) for number, feed, sha256 in rows}


def _erase(layout: Layout, number: int) -> None:
    erase_loaded(layout, number)
    snapshots.forget(layout.warehouse, number)


def _erase_from_backup(backup: Layout, number: int, sha256: str | None) -> bool:
    """Whether the backup held the snapshot. With no checksum, the project itself has already forgotten it."""
    try:
        found = _snapshots(backup).get(number)
        if not found or sha256 not in (None, found[1]):
            return False
        log.info("Erasing it from %s", backup.root)
        prepare(backup.warehouse, "warehouse", WAREHOUSE_VIEWS)
        _erase(backup, number)
    except _UNUSABLE:
        log.warning(
            "The backup %s could not be opened or changed, and may still hold snapshot %d. Delete it, or "
            "make it available and run `forget` again.",
            backup.root,
            number,
        )
        return False
    return True


def _erase_set_aside(layout: Layout, sha256: str) -> None:
    for file in inbox.set_aside_files(layout):
        if has_checksum(file, sha256):
            with suppress(OSError):  # A file that remains is named afterwards.
                shutil.rmtree(file) if file.is_dir() and not file.is_symlink() else file.unlink()
                inbox.reason_file(file).unlink()


def _other_copies(layout: Layout, feed: str, sha256: str, backups: list[Path]) -> Iterator[str]:
    for file in inbox.set_aside_files(layout):
        if file.is_relative_to(layout.inbox / inbox.SET_ASIDE / feed) or has_checksum(file, sha256):
            yield f"{file} was set aside, and may hold the same people. Delete it if it does."
    for file in [*inbox.arrived(layout), *inbox.misplaced(layout)]:
        if has_checksum(file, sha256):
            yield f"{file} is the same file, waiting in the inbox. Delete it, or it may be loaded again."
    for path in backups:
        with suppress(*_UNUSABLE):  # The folder may also hold other users' backups.
            if (feed, sha256) in _snapshots(Layout(path)).values():
                yield f"{path} still holds the snapshot, and is not one of the backup job's. Delete it."
