"""Making a project folder, and locking it for one piece of work."""

import logging
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from cfrwarehouse.errors import BusyError, CfrError, InputError, NoRoomError, public_errors
from cfrwarehouse.paths import Layout
from cfrwarehouse.project.permissions import refuse_public, require_access, require_owner
from cfrwarehouse.vintages.storage.results_copy import refresh_results, results_are_current
from cfrwarehouse.warehouse.database import machine_errors, replace_file
from cfrwarehouse.warehouse.migrate import RESULT_VIEWS, WAREHOUSE_VIEWS, prepare

log = logging.getLogger(__name__)

WAIT_SECONDS = 30

_locked: ContextVar[Path | None] = ContextVar(
    "locked", default=None
)  # the project whose lock this thread has


def create(layout: Layout, changes: Mapping[str, Any]) -> None:
    """Make whatever the project lacks. Settings and databases that exist are never replaced."""
    from cfrwarehouse.settings import FEEDS, new_settings, read_settings

    refuse_public(layout.root)
    if layout.private.exists():
        require_owner(layout)
    if layout.settings.exists():
        if changes or (layout.warehouse.exists() and layout.vintages.exists()):
            raise InputError(
                f"{layout.root} is already a project. Edit {layout.settings} to change it, or choose another folder."
            )
        read_settings(layout.settings)
    _, text = new_settings(changes)
    _refuse_lost_vintages(layout)
    layout.root.mkdir(parents=True, exist_ok=True)
    for folder in (layout.private, layout.inbox, *(layout.inbox / feed for feed in FEEDS)):
        folder.mkdir(mode=0o700, exist_ok=True)
    with _lock(layout):
        _prepare(layout)
        _refresh(layout)
        if not layout.settings.exists():
            draft = layout.private / layout.settings.name
            draft.write_text(text, encoding="utf-8")
            replace_file(draft, layout.settings)


@contextmanager
def exclusive(layout: Layout) -> Iterator[None]:
    """Hold the project's lock, with both databases up to date, and leave results.duckdb current.

    Steps that are nested in one such block share its lock, and its check of the databases.
    """
    with nullcontext() if _locked.get() == layout.root else _open(layout):
        _empty_scratch(layout)
        try:
            yield
        except CfrError:
            _refresh(layout)
            raise
        finally:
            _empty_scratch(layout)
        # Skipped after Ctrl-C or a bug, which may have left a database open. The next command refreshes it.
        _refresh(layout)


@contextmanager
def _open(layout: Layout) -> Iterator[None]:
    require_owner(layout)
    require_access(layout)
    _refuse_lost_vintages(layout)
    for path in (layout.warehouse, layout.vintages):
        if not path.exists():
            raise InputError(
                f"{path} is missing. Restore it from a backup, or start an empty one with: "
                f"cfrwarehouse init {layout.root}"
            )
    with _lock(layout):
        _prepare(layout)
        before = _locked.set(layout.root)
        try:
            yield
        finally:
            _locked.reset(before)


@contextmanager
def _lock(layout: Layout) -> Iterator[None]:
    lock = FileLock(layout.private / "lock")
    with public_errors(), machine_errors(layout.root):
        try:
            try:
                lock.acquire(timeout=1)
            except Timeout:
                log.info("Waiting for another command to finish")
                lock.acquire(timeout=WAIT_SECONDS)
        except Timeout:
            raise BusyError(
                f"{layout.root} is busy with another command. Try again when it has finished."
            ) from None
        try:
            yield
        finally:
            lock.release()


def _prepare(layout: Layout) -> None:
    prepare(layout.vintages, "vintages", RESULT_VIEWS)
    prepare(layout.warehouse, "warehouse", WAREHOUSE_VIEWS)


def _refresh(layout: Layout) -> None:
    """Update results.duckdb. A full disk only warns, so that a bulletin or a `forget` can still finish."""
    try:
        with machine_errors(layout.results):
            if not results_are_current(layout):
                refresh_results(layout)
    except NoRoomError as error:
        log.warning("%s Until then it is out of date.", error)


def _empty_scratch(layout: Layout) -> None:
    shutil.rmtree(layout.scratch, ignore_errors=True)
    layout.scratch.mkdir(mode=0o700, exist_ok=True)


def _refuse_lost_vintages(layout: Layout) -> None:
    """An empty store would be copied over results.duckdb, which may now be the only copy of the vintages."""
    if layout.results.exists() and not layout.vintages.exists():
        raise InputError(
            f"{layout.vintages} is missing. Restore it from a backup, or copy {layout.results} there and make "
            f"it writable. To start again with no vintages, move {layout.results.name} away."
        )
