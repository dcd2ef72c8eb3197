"""Copying a project to a folder that is itself a working project."""

import logging
import os
import shutil
from contextlib import suppress
from pathlib import Path

from filelock import FileLock

from cfrwarehouse.errors import InputError
from cfrwarehouse.paths import Layout
from cfrwarehouse.settings import FEEDS
from cfrwarehouse.warehouse.database import machine_errors, replace_file

log = logging.getLogger(__name__)


def backup(layout: Layout, dest: Path) -> Path:
    """Make the copy whole, or not at all. The caller holds the project's lock, with the databases closed."""
    dest = dest.resolve()
    draft = draft_of(dest)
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


def draft_of(dest: Path) -> Path:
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
