"""Telling whether a database has changed, without opening it."""

import time
from pathlib import Path

COARSEST_CLOCK_NS = 2_000_000_000  # some disks record times only to the nearest two seconds


def write_ahead_logs(database: Path) -> list[Path]:
    """The logs that DuckDB would apply on opening a file."""
    possible = (Path(f"{database}.wal{ending}") for ending in ("", ".checkpoint", ".recovery"))
    return [path for path in possible if path.exists()]


def settled_state(database: Path) -> tuple[int, ...] | None:
    """Figures that any later write will change. None if the file has a log, or was written too recently to tell."""
    found = database.stat()
    if time.time_ns() - found.st_mtime_ns < COARSEST_CLOCK_NS or write_ahead_logs(database):
        return None
    return found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns
