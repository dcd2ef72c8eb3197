"""Loading the files that wait in inbox/<feed>/, and setting aside those that cannot be loaded."""

import errno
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

from cfrwarehouse.errors import BusyError, InputError, NoRoomError, causes, suggest
from cfrwarehouse.feeds import loaded_files
from cfrwarehouse.paths import Layout
from cfrwarehouse.settings import FEEDS, Settings
from cfrwarehouse.warehouse.database import machine_errors
from cfrwarehouse.warehouse.snapshots import stored

if TYPE_CHECKING:
    from cfrwarehouse.feeds.load import Loaded

log = logging.getLogger(__name__)

STILL_SECONDS = 3.0
MAX_WAIT_SECONDS = 20.0
SET_ASIDE = "set-aside"
_REASON = ".reason.txt"

_UNFINISHED = (".part", ".partial", ".filepart", ".crdownload", ".download", ".tmp", "~")
_SYSTEM_FILES = ("thumbs.db", "desktop.ini", "lost+found")
_MACHINE_ERRORS = (NoRoomError, BusyError, MemoryError, ImportError, duckdb.FatalException)
# The system's own words for its faults, which DuckDB's errors quote too.
_MACHINE_FAULTS = [
    os.strerror(code)
    for code in (
        *(errno.EACCES, errno.EPERM, errno.EROFS, errno.ENOSPC, errno.EDQUOT, errno.EFBIG),
        *(errno.EIO, errno.ESTALE, errno.ETIMEDOUT, errno.ENOTCONN, errno.EHOSTDOWN, errno.ENODEV),
        *(errno.EMFILE, errno.ENFILE, errno.ENOMEM, errno.EAGAIN, errno.EBUSY),
    )
] + ["can't start new thread"]


class _FileState(NamedTuple):
    """What changes while a file, or a folder of Parquet parts, is being copied."""

    size: int
    modified: float
    touched: float  # unlike `modified`, `cp -p` cannot set this back


def has_files(layout: Layout) -> bool:
    """Whether a sweep would find anything to load. Warns of files that it would pass over."""
    for path, cure in (misplaced(layout) | unreadable(layout)).items():
        log.warning("%s will not be loaded. %s", path, cure)
    return bool(_waiting(layout) or loaded_files.changed_files(layout))


def sweep(db: DuckDBPyConnection, layout: Layout, settings: Settings) -> list["Loaded"]:
    """Load each finished file as a snapshot, oldest first, and move it out of the way."""
    swept = []
    _return_changed_files(db, layout)
    _collect_parked_files(layout)
    still = _wait_until_still(_waiting(layout))
    for path in sorted(still, key=lambda path: (still[path].modified, path.name)):
        stamp = loaded_files.stamp(path)  # taken first, so that the next sweep sees any later change
        if _state(path) != still[path]:
            continue
        try:
            loaded, sha256 = _load(db, layout, settings, path)
        except Exception as error:
            if _state(path) != still[path]:
                continue  # It is still arriving, or has been taken away.
            _raise_if_machine_fault(error, path.parent)
            _set_aside(layout, path, _reason(path, error))
            continue
        swept += loaded
        kept = _keep(layout, path, str(loaded[-1].snapshot))
        if stamp:
            numbers = [one.snapshot for one in loaded if one.snapshot]
            loaded_files.record(layout, kept, loaded_files.LoadedFile(numbers, stamp, sha256))
    return swept


def set_aside_files(layout: Layout) -> list[Path]:
    """The files that were set aside and are still there. Each has its reason beside it."""
    reasons = sorted((layout.inbox / SET_ASIDE).rglob(f"?*{_REASON}"))
    files = (reason.with_name(reason.name.removesuffix(_REASON)) for reason in reasons)
    return [file for file in files if os.path.lexists(file)]


def reason_file(set_aside: Path) -> Path:
    return set_aside.with_name(set_aside.name + _REASON)


def unreadable(layout: Layout) -> dict[Path, str]:
    """Each file that waits in the inbox because of its permissions, and what to do about it."""
    return {
        path: "Give the project's owner permission to read it."
        for path in arrived(layout)
        if not all(os.access(part, os.R_OK) or not os.path.exists(part) for part in _with_parts(path))  # noqa: PTH110
    }


def misplaced(layout: Layout) -> dict[Path, str]:
    """Each thing in inbox/ that no sweep will ever load, and what to do about it."""
    problems = {}
    for path in _entries(layout.inbox):
        if not path.is_dir():
            problems[path] = f"Move it into its feed's folder: {', '.join(FEEDS)}."
        elif path.name not in (*FEEDS, SET_ASIDE) and os.access(path, os.R_OK) and _entries(path):
            problems[path] = f"It is not a feed's folder. {suggest(path.name, FEEDS)}"
    return problems


def arrived(layout: Layout) -> list[Path]:
    """What the feeds' folders hold."""
    return [path for feed in FEEDS for path in _entries(layout.inbox / feed)]


def _waiting(layout: Layout) -> list[Path]:
    blocked = unreadable(layout)
    return [path for path in arrived(layout) if path not in blocked]


def _with_parts(path: Path) -> list[Path]:
    return [path, *(Path(top, name) for top, folders, files in os.walk(path) for name in folders + files)]


def _return_changed_files(db: DuckDBPyConnection, layout: Layout) -> None:
    """Move each loaded file that no longer matches its snapshot back to the inbox, to be loaded whole."""
    snapshots = {str(snapshot.snapshot): snapshot for snapshot in stored(db)}
    for path, stamp in loaded_files.changed_files(layout).items():
        snapshot = snapshots.get(path.parent.name)
        numbers = [snapshot.snapshot] if snapshot else []
        record = loaded_files.record_of(layout, path) or loaded_files.LoadedFile(numbers, stamp)
        if (
            not snapshot
            or not os.access(path, os.R_OK)
            or loaded_files.checksum(path) == (record.sha256 or snapshot.sha256)
        ):
            loaded_files.record(layout, path, record._replace(stamp=stamp))
            continue
        if os.path.lexists(layout.inbox / snapshot.feed / path.name):
            continue  # It has been sent again, and that copy is loaded first.
        log.warning("%s changed after it was loaded, so snapshot %d is incomplete.", path, snapshot.snapshot)
        same_day = [s for s in snapshots.values() if (s.feed, s.as_of) == (snapshot.feed, snapshot.as_of)]
        if same_day[-1] == snapshot:  # Otherwise loading it again would undo a later correction.
            _move(path, layout.inbox / snapshot.feed)
        loaded_files.record(layout, path, record._replace(stamp=None))


def _keep(layout: Layout, path: Path, snapshot: str) -> Path:
    """Move a loaded file out of the way, by a rename, so that a transfer that has it open can finish."""
    folder = layout.loaded / snapshot
    try:
        folder.mkdir(parents=True, exist_ok=True)
        path.rename(folder / path.name)
    except OSError as error:
        if error.errno == errno.EXDEV:
            folder = path.parent / loaded_files.PARKED / snapshot
            with suppress(OSError):  # _move will say what is wrong.
                folder.parent.mkdir(mode=0o700, exist_ok=True)
        _move(path, folder)
    return folder / path.name


def _collect_parked_files(layout: Layout) -> None:
    for path in loaded_files.parked_files(layout):
        if time.time() - path.lstat().st_ctime >= loaded_files.PARKED_SECONDS:
            _move(path, layout.loaded / path.parent.name)
            with suppress(OSError):  # It may hold another file.
                path.parent.rmdir()


def _raise_if_machine_fault(error: Exception, folder: Path) -> None:
    """Stop the sweep if the same file might load on a healthy machine. A reader may have reworded the error."""
    for cause in causes(error):
        if isinstance(cause, _MACHINE_ERRORS):
            raise cause from None
        fault = next((text for text in _MACHINE_FAULTS if text in str(cause)), None)
        if fault and isinstance(cause, OSError | RuntimeError | duckdb.OperationalError):
            raise InputError(
                f"A file in {folder} could not be loaded because of a fault on this machine: {fault}. "
                "It stays there. Correct the fault and run again."
            ) from None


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


def _load(
    db: DuckDBPyConnection, layout: Layout, settings: Settings, path: Path
) -> tuple[list["Loaded"], str | None]:
    """The file's snapshots, oldest first, and its checksum if it is an archive."""
    from cfrwarehouse.feeds.load import load_files

    if not (path.is_file() or path.is_dir()):
        raise InputError(f"{path.name} is not an ordinary file, or is a link to one that has gone.")
    feed = path.parent.name
    options = settings.reading(feed)
    with machine_errors(layout.private):
        sha256 = loaded_files.checksum(path) if "snapshot" in options.columns else None
        return load_files(db, feed, [path], options, as_of=None, scratch=layout.scratch), sha256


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
        reason_file(folder / path.name).write_text(reason + "\n", encoding="utf-8", errors="replace")
    _move(path, folder)
    log.warning("%s\nThe file was set aside in %s.", reason, folder)


def _move(path: Path, folder: Path) -> None:
    """If this fails or is cut short the file stays put, and loading it again changes nothing."""
    target = folder / path.name
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if target.is_symlink() or target.is_dir():
            loaded_files.delete(target)
        shutil.move(path, target)
    except OSError as error:
        if path.is_file():
            with suppress(OSError):  # Remove a partial copy.
                target.unlink()
        log.warning("%s could not be moved to %s: %s. Remove it by hand.", path, folder, error.strerror)
