"""Backups: copying a project to a folder that is itself a project, and rotating the scheduled copies."""

import json
import logging
import os
import secrets
import shutil
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from filelock import FileLock

from cfrwarehouse.errors import InputError
from cfrwarehouse.paths import Layout
from cfrwarehouse.project.permissions import refuse_public
from cfrwarehouse.settings import FEEDS, Backup
from cfrwarehouse.warehouse.database import machine_errors, replace_file

log = logging.getLogger(__name__)


def backup(layout: Layout, dest: Path) -> Path:
    """Make the copy whole, or not at all. The caller holds the project's lock, with the databases closed."""
    refuse_public(dest, layout)
    dest = dest.resolve()
    draft = _draft_path(dest)
    log.info("Copying the project")
    try:
        with machine_errors(dest):
            _check(layout, dest)
            shutil.rmtree(draft, ignore_errors=True)
            dest.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            draft.mkdir(mode=0o700)
            _copy(layout, Layout(draft))
            replace_file(draft, dest)
    except OSError as error:
        raise InputError(
            f"The project could not be copied to {dest}: {error.filename or dest}: {error.strerror}. "
            "Check the permissions, or choose another folder. No backup was made."
        ) from None
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    return dest


def _draft_path(dest: Path) -> Path:
    """Where a backup is put together. Only a kill leaves this behind."""
    return dest.parent / f".{dest.name}.unfinished"


def _folders(layout: Layout) -> tuple[Path, ...]:
    return layout.loaded, layout.bulletins, layout.internal, layout.templates, layout.jobs


def _check(layout: Layout, dest: Path) -> None:
    for folder in (*_folders(layout), layout.inbox, layout.scratch):
        if dest.is_relative_to(folder.resolve()):
            raise InputError(
                f"A backup holds people's rows, and cannot go in {folder}. Choose another folder."
            )
    if dest.exists() and (not dest.is_dir() or any(dest.iterdir())):
        raise InputError(f"{dest} already exists, and a backup replaces nothing. Name a new or empty folder.")


def _copy(layout: Layout, copy: Layout) -> None:
    for folder in (copy.private, copy.inbox, *(copy.inbox / feed for feed in FEEDS)):
        folder.mkdir(mode=0o700)
    _copy_file(layout.settings, copy.settings)
    _copy_database(layout.warehouse, copy.private)
    _copy_database(layout.vintages, copy.private)
    with FileLock(layout.history_lock):
        _copy_database(layout.history, copy.private)
    if layout.loaded_list.exists():
        _copy_file(layout.loaded_list, copy.loaded_list)
    for folder in _folders(layout):
        if folder.is_dir():
            _copy_folder(folder, copy.root / folder.relative_to(layout.root))


def _copy_database(path: Path, folder: Path) -> None:
    """After a kill, committed work may still be in the log beside the file."""
    for part in (path, *path.parent.glob(f"{path.name}.wal*")):
        if part.exists():
            _copy_file(part, folder / part.name)


def _copy_folder(source: Path, target: Path) -> None:
    target.mkdir()
    for path in source.iterdir():
        if path.is_symlink():
            (target / path.name).symlink_to(path.readlink())
        elif path.is_dir():
            _copy_folder(path, target / path.name)
        elif path.is_file():
            _copy_file(path, target / path.name)


def _copy_file(source: Path, target: Path) -> None:
    shutil.copyfile(source, target)
    with target.open("rb+") as file:
        os.fsync(file.fileno())
    with suppress(OSError):  # Some network disks keep neither times nor permissions.
        shutil.copystat(source, target)


def next_backup(layout: Layout, folder: str) -> Path:
    """A path for a scheduled backup. It is listed first, so that an interrupted backup is deleted later."""
    # The random part keeps apart projects that share a folder and a schedule.
    name = f"{layout.root.name}-{datetime.now(UTC):%Y%m%dT%H%M%SZ}-{secrets.token_hex(2)}"
    path = (layout.root / Path(folder).expanduser() / name).resolve()
    _save_list(layout, [*listed_backups(layout), path])
    return path


def drop_old_backups(layout: Layout, keep: int) -> None:
    """Delete all but the newest scheduled backups. Only those in the project's own list are deleted."""
    drop_unfinished_backups(layout)
    whole = [path for path in listed_backups(layout) if path.is_dir() and not path.is_symlink()]
    for path in whole[:-keep]:
        # Renamed first, so that a half-deleted backup is never taken for a whole one.
        shutil.rmtree(path.rename(_draft_path(path)))
    _save_list(layout, whole[-keep:])


def drop_unfinished_backups(layout: Layout) -> None:
    for path in listed_backups(layout):
        shutil.rmtree(_draft_path(path), ignore_errors=True)


def nearby_backups(layout: Layout, folder: str) -> list[Path]:
    """Every other project in the backup job's folder or its default one, whoever made it."""
    folders = {(layout.root / Path(name).expanduser()).resolve() for name in (folder, Backup().folder)}
    found = (path for each in folders for path in each.glob("*") if path != layout.root.resolve())
    return [path for path in found if os.access(Layout(path).warehouse, os.R_OK) and not path.is_symlink()]


def managed_backups(layout: Layout, folder: str) -> list[Path]:
    """The backups that are the project's to change: the job's, and any others inside private/."""
    # A project that has moved starts a new list, but the backups inside private/ moved with it.
    inside = (
        path for path in nearby_backups(layout, folder) if path.is_relative_to(layout.private.resolve())
    )
    return sorted({*listed_backups(layout), *inside})


def listed_backups(layout: Layout) -> list[Path]:
    """The list is kept under the project's path, so that a copy never deletes the original's backups."""
    try:
        listed = json.loads(layout.backup_list.read_text(encoding="utf-8"))
    except (FileNotFoundError, ValueError):
        return []
    return [Path(path) for path in listed.get(str(layout.root.resolve()), [])]


def _save_list(layout: Layout, paths: list[Path]) -> None:
    draft = layout.backup_list.with_suffix(".new")
    draft.write_text(json.dumps({str(layout.root.resolve()): paths}, indent=1, default=str), encoding="utf-8")
    replace_file(draft, layout.backup_list)
