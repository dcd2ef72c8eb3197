"""Loading the files that wait in inbox/<feed>/, and setting aside those that cannot be loaded."""

import logging
import os
import shutil
import stat
import time
from collections.abc import Collection
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import duckdb
from duckdb import DuckDBPyConnection

from cfrwarehouse.errors import BusyError, InputError, NoRoomError, suggest
from cfrwarehouse.paths import Layout
from cfrwarehouse.settings import FEEDS, Settings
from cfrwarehouse.warehouse.database import machine_errors

if TYPE_CHECKING:
    from cfrwarehouse.feeds.load import Loaded

log = logging.getLogger(__name__)

STILL_SECONDS = 3.0
MAX_WAIT_SECONDS = 20.0
SET_ASIDE = "set-aside"
REASON = ".reason.txt"

_UNFINISHED = (".part", ".partial", ".filepart", ".crdownload", ".download", ".tmp", "~")
_SYSTEM_FILES = ("thumbs.db", "desktop.ini", "lost+found")
_MACHINE_ERRORS = (NoRoomError, BusyError, MemoryError, duckdb.FatalException)


class _FileState(NamedTuple):
    """What changes while a file, or a folder of Parquet parts, is being copied."""

    size: int
    modified: float
    touched: float  # unlike `modified`, `cp -p` cannot set this back


def has_files(layout: Layout) -> bool:
    """Whether a sweep would find anything to load. Warns of misplaced files."""
    for path, cure in misplaced(layout).items():
        log.warning("%s will not be loaded. %s", path, cure)
    return bool(_waiting(layout))


def sweep(db: DuckDBPyConnection, layout: Layout, settings: Settings) -> list["Loaded"]:
    """Load each finished file as a snapshot, oldest first, and move it out of the way."""
    swept = []
    still = _wait_until_still(_waiting(layout))
    for path in sorted(still, key=lambda path: (still[path].modified, path.name)):
        if _state(path) != still[path]:
            continue
        try:
            loaded = _load(db, layout, settings, path)
        except _MACHINE_ERRORS:
            raise
        except Exception as error:
            if _state(path) == still[path]:
                _set_aside(layout, path, _reason(path, error))
            continue
        swept.append(loaded)
        if _state(path) == still[path]:
            _move(path, layout.loaded / str(loaded.snapshot))
        else:
            log.warning(
                "%s changed while it was being loaded, so snapshot %s may be partial. It stays in the "
                "inbox, and the next sweep loads it again.",
                path,
                loaded.snapshot,
            )
    return swept


def set_aside_files(layout: Layout) -> list[Path]:
    """The files that were set aside and are still there. Each has its reason beside it."""
    reasons = sorted((layout.inbox / SET_ASIDE).rglob(f"?*{REASON}"))
    files = (reason.with_name(reason.name.removesuffix(REASON)) for reason in reasons)
    return [file for file in files if os.path.lexists(file)]


def misplaced(layout: Layout) -> dict[Path, str]:
    """Each thing in inbox/ that no sweep will ever load, and what to do about it."""
    problems = {}
    for path in _entries(layout.inbox):
        if not path.is_dir():
            problems[path] = f"Move it into its feed's folder: {', '.join(FEEDS)}."
        elif path.name not in (*FEEDS, SET_ASIDE) and os.access(path, os.R_OK) and _entries(path):
            problems[path] = f"It is not a feed's folder. {suggest(path.name, FEEDS)}"
    return problems


def _waiting(layout: Layout) -> list[Path]:
    return [path for feed in FEEDS for path in _entries(layout.inbox / feed)]


def _entries(folder: Path) -> list[Path]:
    """What a folder holds, less the hidden and unfinished files that editors and transfers leave."""
    try:
        paths = sorted(folder.iterdir()) if folder.is_dir() else []
    except PermissionError:
        raise InputError(
            f"{folder} cannot be read. Give this user permission to read and write it."
        ) from None
    return [
        path
        for path in paths
        if not path.name.startswith((".", "~$"))
        and not path.name.lower().endswith(_UNFINISHED)
        and path.name.lower() not in _SYSTEM_FILES
    ]


def _state(path: Path) -> _FileState | None:
    """None when the file has gone."""
    try:
        parts = [part.stat() if part.exists() else part.lstat() for part in (path, *path.rglob("*"))]
    except FileNotFoundError:
        return None
    except PermissionError:
        return _FileState(0, 0, 0)  # Loading it will say why.
    return _FileState(
        sum(p.st_size for p in parts), max(p.st_mtime for p in parts), max(p.st_ctime for p in parts)
    )


def _wait_until_still(paths: list[Path]) -> dict[Path, _FileState]:
    """The files that have stopped changing, after a bounded wait for the others."""
    started = time.monotonic()
    watched: dict[Path, tuple[_FileState, float]] = {}
    for look in count():
        now = time.monotonic()
        states = {path: state for path in paths if (state := _state(path))}
        for path, state in states.items():
            if path not in watched:
                watched[path] = state, now - max(0.0, time.time() - max(state.touched, state.modified))
            elif watched[path][0] != state:
                watched[path] = state, now
        still = {path for path in states if now - watched[path][1] >= STILL_SECONDS}
        still -= _open_for_writing(still)
        # Always look twice: a file server with a slow clock makes a growing file seem old.
        if not states or (look and len(still) == len(states)) or now - started > MAX_WAIT_SECONDS:
            break
        if look == 1:
            log.info("Waiting for files to finish arriving in the inbox")
        time.sleep(0.25 if look else 0.1)
    for path in sorted(states.keys() - still):
        log.warning("%s is still being written, so it is left for the next sweep.", path)
    return {path: states[path] for path in still}


def _open_for_writing(paths: Collection[Path]) -> set[Path]:
    """The files of a transfer that has stalled. Only Linux can tell, and only of this user's programs."""
    real = {os.path.realpath(path): path for path in paths}
    found = set()
    for process in Path("/proc").glob("[0-9]*") if real else ():
        with suppress(OSError):
            for link in (process / "fd").iterdir():
                with suppress(OSError):
                    target = link.readlink()
                    path = real.get(str(target)) or real.get(str(target.parent))
                    if path and link.lstat().st_mode & stat.S_IWUSR:
                        found.add(path)
    return found


def _load(db: DuckDBPyConnection, layout: Layout, settings: Settings, path: Path) -> "Loaded":
    from cfrwarehouse.feeds.load import load_files

    if not (path.is_file() or path.is_dir()):
        raise InputError(f"{path.name} is not an ordinary file, or is a link to one that has gone.")
    feed = path.parent.name
    with machine_errors(layout.private):
        return load_files(db, feed, [path], settings.reading(feed), as_of=None, scratch=layout.scratch)[0]


def _reason(path: Path, error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error)
    # A library's own message may quote a row, so only the kind of error is kept.
    return (
        f"{path.name} could not be read ({type(error).__name__}). "
        f"Give it to `cfrwarehouse load {path.parent.name}` to see more."
    )


def _set_aside(layout: Layout, path: Path, reason: str) -> None:
    """Move a bad file out of its feed's folder. It keeps its name, which may hold its date."""
    first = folder = layout.inbox / SET_ASIDE / path.parent.name
    numbers = count(2)
    while os.path.lexists(folder / path.name):
        folder = first / str(next(numbers))
    with machine_errors(layout.inbox):
        folder.mkdir(parents=True, exist_ok=True)
        (folder / f"{path.name}{REASON}").write_text(reason + "\n", encoding="utf-8", errors="replace")
    _move(path, folder)
    log.warning("%s\nThe file was set aside in %s.", reason, folder)


def _move(path: Path, folder: Path) -> None:
    """If this fails or is cut short the file stays put, and loading it again changes nothing."""
    target = folder / path.name
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if target.is_symlink():
            target.unlink()
        elif target.is_dir():
            shutil.rmtree(target)
        shutil.move(path, target)
    except OSError as error:
        if path.is_file():
            with suppress(OSError):  # Remove a partial copy.
                target.unlink()
        log.warning("%s could not be moved to %s: %s. Remove it by hand.", path, folder, error.strerror)
