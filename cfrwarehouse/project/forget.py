"""Erasing a snapshot from every place that the project manages, and naming the places that it does not."""

import logging
from collections.abc import Iterator
from contextlib import suppress

import duckdb

from cfrwarehouse.errors import CfrError
from cfrwarehouse.feeds import inbox
from cfrwarehouse.feeds.loaded_files import archive_checksums, delete, erase_loaded, has_checksum
from cfrwarehouse.paths import Layout
from cfrwarehouse.project.backup import drop_unfinished_backups, managed_backups, nearby_backups
from cfrwarehouse.warehouse import snapshots
from cfrwarehouse.warehouse.database import connect
from cfrwarehouse.warehouse.migrate import WAREHOUSE_VIEWS, prepare

log = logging.getLogger(__name__)

_UNUSABLE = (CfrError, OSError, duckdb.Error)


def forget(layout: Layout, number: int, backup_folder: str) -> None:
    """The caller holds the project's lock. Repeating this finishes whatever an earlier attempt left."""
    stored = _snapshots(layout)
    feed, sha256 = stored.get(number, (None, None))
    checksums = {*archive_checksums(layout, number), *filter(None, [sha256])}
    managed = managed_backups(layout, backup_folder)
    drop_unfinished_backups(layout)
    in_backups = [_erase_from_backup(Layout(path), number, sha256) for path in managed]
    _erase_set_aside(layout, checksums)
    if sha256 or not any(in_backups):
        _erase(layout, number)  # This also explains a number that no snapshot has.
    if not (feed and sha256):
        return
    for other, (_, checksum) in stored.items():
        if other != number and checksum == sha256:
            log.warning("Snapshot %d was loaded from the same file. Forget it too.", other)
    if checksums != {sha256}:
        log.warning(
            "It came from an archive. Leave its rows out of the next one, or it will be loaded again."
        )
    for remains in _other_files(layout, feed, checksums):
        log.warning("%s", remains)
    for path in sorted({*nearby_backups(layout, backup_folder)} - {*managed}):
        with suppress(*_UNUSABLE):  # The folder may also hold other users' backups.
            if (feed, sha256) in _snapshots(Layout(path)).values():
                log.warning(
                    "%s still holds the snapshot, and is not one of the backup job's. Delete it.", path
                )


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


def _erase_set_aside(layout: Layout, checksums: set[str]) -> None:
    for file in inbox.set_aside_files(layout):
        if has_checksum(file, checksums):
            with suppress(OSError):  # A file that remains is named afterwards.
                delete(file)
                inbox.reason_file(file).unlink()


def _other_files(layout: Layout, feed: str, checksums: set[str]) -> Iterator[str]:
    for file in inbox.set_aside_files(layout):
        if file.is_relative_to(layout.inbox / inbox.SET_ASIDE / feed) or has_checksum(file, checksums):
            yield f"{file} was set aside, and may hold the same people. Delete it if it does."
    for file in [*inbox.arrived(layout), *inbox.misplaced(layout)]:
        if has_checksum(file, checksums):
            yield f"{file} is the same file, waiting in the inbox. Delete it, or it may be loaded again."
