"""results.duckdb: the analysts' disposable, read-only copy of the vintages.

A copy carries the size and modification time of its original, so a look at both files says whether it
has fallen behind or been written to.
"""

import logging
import os
import shutil
import stat
from contextlib import suppress
from pathlib import Path

from cfrwarehouse.paths import Layout
from cfrwarehouse.warehouse.database import connect, replace_file

log = logging.getLogger(__name__)

_WRITABLE = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH
_COARSEST_CLOCK_NS = 2_000_000_000


def results_are_current(layout: Layout) -> bool:
    """Whether results.duckdb is a read-only, untouched copy of the vintages as they stand."""
    try:
        original, copy = layout.vintages.stat(), layout.results.stat()
    except FileNotFoundError:
        return False
    return (
        (copy.st_size, copy.st_mtime_ns) == (original.st_size, original.st_mtime_ns)
        and not copy.st_mode & _WRITABLE
        and not _logs(layout.results)
        and not _logs(layout.vintages)
    )


def refresh_results(layout: Layout) -> None:
    """Copy the closed vintages over results.duckdb. Whoever has the old copy open keeps it."""
    if _logs(layout.vintages):
        # A run was killed after its commit: opening the file folds the log into it.
        with connect(layout.vintages):
            pass
    # Dated back, so that even on a disk with a coarse clock the next write changes the time.
    stamp = layout.vintages.stat().st_mtime_ns - _COARSEST_CLOCK_NS
    draft = layout.results.with_name(f".{layout.results.name}.new")
    try:
        _remove(draft)
        shutil.copyfile(layout.vintages, draft)
        os.utime(draft, ns=(stamp, stamp))
        draft.chmod(draft.stat().st_mode & ~_WRITABLE)
        _swap_in(draft, layout.results)
        os.utime(layout.vintages, ns=(stamp, stamp))
    except PermissionError as error:
        log.warning(
            "%s could not be replaced (%s), so it is out of date. Close any program that has it open; "
            "the next command will replace it.",
            layout.results,
            error.strerror,
        )
    finally:
        with suppress(OSError):
            _remove(draft)


def _swap_in(draft: Path, results: Path) -> None:
    for stray in _logs(results):
        # DuckDB would replay an analyst's log onto the new file, silently changing its rows.
        aside = stray.replace(stray.with_name(stray.name.replace(".wal", ".set-aside.wal")))
        log.warning("Something wrote to %s. Its changes were set aside in %s.", results.name, aside.name)
    _unprotect(results)
    replace_file(draft, results)


def _logs(database: Path) -> list[Path]:
    """The write-ahead logs that DuckDB would apply on opening a file."""
    possible = (Path(f"{database}.wal{ending}") for ending in ("", ".checkpoint", ".recovery"))
    return [path for path in possible if path.exists()]


def _remove(path: Path) -> None:
    _unprotect(path)
    path.unlink(missing_ok=True)


def _unprotect(path: Path) -> None:
    """Windows will neither delete nor replace a read-only file."""
    if os.name == "nt" and path.exists():
        path.chmod(stat.S_IWRITE)
