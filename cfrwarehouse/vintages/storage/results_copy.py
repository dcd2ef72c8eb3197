"""results.duckdb: the analysts' disposable, read-only copy of the vintages.

A copy carries the size and modification time of its original, so a look at both files says whether it
has fallen behind or been written to.
"""

import logging
import os
import shutil
import stat
import sys
from contextlib import suppress
from pathlib import Path

from cfrwarehouse.paths import Layout
from cfrwarehouse.warehouse.database import connect, replace_file
from cfrwarehouse.warehouse.file_state import COARSEST_CLOCK_NS, write_ahead_logs

log = logging.getLogger(__name__)

_WRITABLE = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH


def results_are_current(layout: Layout) -> bool:
    """Whether results.duckdb is a read-only, untouched copy of the vintages as they stand."""
    try:
        original, copy = layout.vintages.stat(), layout.results.stat()
    except FileNotFoundError:
        return False
    return (
        (copy.st_size, copy.st_mtime_ns) == (original.st_size, original.st_mtime_ns)
        and not copy.st_mode & _WRITABLE
        and not write_ahead_logs(layout.results)
        and not write_ahead_logs(layout.vintages)
    )


def refresh_results(layout: Layout) -> None:
    """Copy the closed vintages over results.duckdb. It keeps its group and its read permissions."""
    if write_ahead_logs(layout.vintages):
        # A run was killed after its commit: opening the file folds the log into it.
        with connect(layout.vintages):
            pass
    # Dated back, so that even on a disk with a coarse clock the next write changes the time.
    stamp = layout.vintages.stat().st_mtime_ns - COARSEST_CLOCK_NS
    draft = layout.results.with_name(f".{layout.results.name}.new")
    try:
        _remove(draft)
        if _start_draft(draft, layout.results):
            shutil.copyfile(layout.vintages, draft)
            if layout.results.exists():
                shutil.copystat(layout.results, draft)  # the mode and any access control list
            _seal(draft, draft.stat().st_mode, stamp)
            _set_aside_logs(layout.results)
            _unprotect(layout.results)
            replace_file(draft, layout.results)
        else:
            _overwrite(layout, stamp)
        os.utime(layout.vintages, ns=(stamp, stamp))
    except (PermissionError, BlockingIOError) as error:
        log.warning(
            "%s could not be replaced (%s), so it is out of date. Close any program that has it open; "
            "the next command will replace it.",
            layout.results,
            error.strerror,
        )
    finally:
        with suppress(OSError):
            _remove(draft)


def _start_draft(draft: Path, results: Path) -> bool:
    """Make an empty file with the group of the old copy. False if this user, not being in it, cannot."""
    if sys.platform == "win32" or not results.exists():
        return True
    draft.touch(mode=0o600)
    if sys.platform == "linux":
        # An access control list inherited from the folder would let in users whom the old copy kept out.
        with suppress(OSError):
            os.removexattr(draft, "system.posix_acl_access")
    old = results.stat()
    try:
        if draft.stat().st_gid != old.st_gid:
            os.chown(draft, -1, old.st_gid)
    except PermissionError:
        # The group makes no difference if it has the same rights as everyone else.
        return (old.st_mode >> 3) & 0o7 == old.st_mode & 0o7
    return True


def _overwrite(layout: Layout, stamp: int) -> None:
    """Keep the copy's group by writing into the file itself, which is safe only while nobody has it open."""
    import fcntl

    mode = layout.results.stat().st_mode
    layout.results.chmod(mode | stat.S_IWUSR)  # While it is writable, it counts as out of date.
    with layout.results.open("r+b") as copy, layout.vintages.open("rb") as original:
        fcntl.lockf(copy, fcntl.LOCK_EX | fcntl.LOCK_NB)  # the lock that DuckDB's readers take
        _set_aside_logs(layout.results)
        copy.truncate()  # A copy that is cut short must not be a mixture of old and new.
        shutil.copyfileobj(original, copy)
        copy.flush()
        os.fsync(copy.fileno())
        _seal(layout.results, mode, stamp)


def _seal(copy: Path, mode: int, stamp: int) -> None:
    os.utime(copy, ns=(stamp, stamp))
    copy.chmod(mode & ~_WRITABLE)


def _set_aside_logs(results: Path) -> None:
    for stray in write_ahead_logs(results):
        # DuckDB would apply an analyst's log to the new file, silently changing its rows.
        aside = stray.replace(stray.with_name(stray.name.replace(".wal", ".set-aside.wal")))
        log.warning("Something wrote to %s. Its changes were set aside in %s.", results.name, aside.name)


def _remove(path: Path) -> None:
    _unprotect(path)
    path.unlink(missing_ok=True)


def _unprotect(path: Path) -> None:
    """Windows will neither delete nor replace a read-only file."""
    if os.name == "nt" and path.exists():
        path.chmod(stat.S_IWRITE)
