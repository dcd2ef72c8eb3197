"""Opening DuckDB files safely, and turning the machine's failures into errors that a user can act on."""

import errno
import json
import os
import signal
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from types import FrameType
from typing import NamedTuple

import duckdb
from duckdb import DuckDBPyConnection

from cfrwarehouse.errors import BusyError, InputError, NoRoomError

_NO_ROOM = tuple(os.strerror(code) for code in (errno.ENOSPC, errno.EFBIG, errno.EDQUOT))
_IN_USE = ("Could not set lock", "used by another process", "Unique file handle conflict")


class WriteTuning(NamedTuple):
    """How new rows are laid out. It affects only speed and size, and one file may hold a mixture.

    DuckDB gives each thread a group of rows, and a checkpoint may rewrite the last four groups of a table. Its usual
    size of 122,880 would leave a week's rows to one thread, and often have them compressed twice.
    """

    row_group_size: int
    compression_not_tried: str


FOR_SNAPSHOTS = WriteTuning(65_536, "")  # Smaller groups would slow the load of a long line list.
FOR_VINTAGES = WriteTuning(32_768, "fsst")  # FSST is slow to try, and does not suit a few repeated labels.


def literal(text: object) -> str:
    """Text as a SQL string."""
    return "'" + str(text).replace("'", "''") + "'"


def identifier(name: str) -> str:
    """A name as a SQL identifier."""
    return '"' + name.replace('"', '""') + '"'


@contextmanager
def machine_errors(place: Path) -> Iterator[None]:
    """Explain a full disk, spent memory or a locked file, and let Ctrl-C out of DuckDB as itself."""
    try:
        yield
    except duckdb.OutOfMemoryException:
        raise NoRoomError(
            f"{place}: there was not enough memory or disk for this step. Free some disk space, or raise "
            "memory_limit in cfrwarehouse.toml, and try again. Nothing stored was lost."
        ) from None
    except (duckdb.Error, OSError, RuntimeError) as error:
        text = str(error)
        if isinstance(error, duckdb.InterruptException) or text == "Query interrupted":
            raise KeyboardInterrupt from None
        if any(sign in text for sign in _NO_ROOM):
            raise NoRoomError(
                f"{place}: the disk is full. Free some space and try again. Nothing stored was lost."
            ) from None
        if any(sign in text for sign in _IN_USE):
            raise BusyError(f"{place} is open in another program. Close it there and try again.") from None
        raise


@contextmanager
def stopping(db: DuckDBPyConnection) -> Iterator[None]:
    """Let Ctrl-C stop this connection's query. DuckDB leaves its threads at work, and tidying up waits for them."""
    usual = signal.getsignal(signal.SIGINT)
    if not callable(usual) or threading.current_thread() is not threading.main_thread():
        yield
        return

    def stop(number: int, frame: FrameType | None) -> None:
        try:
            usual(number, frame)
        except BaseException:
            db.interrupt()
            raise

    signal.signal(signal.SIGINT, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)


@contextmanager
def connect(
    path: Path,
    *,
    read_only: bool = False,
    in_memory: bool = False,
    scratch: Path | None = None,
    memory_limit: str | None = None,
    tuning: WriteTuning = FOR_SNAPSHOTS,
) -> Iterator[DuckDBPyConnection]:
    """A connection that uses the file at `path`, creating it if need be. `memory` is a catalog for scratch.

    The file is attached to a fresh instance, so that no earlier connection in this process can
    hand back a file that has since been replaced. With `in_memory`, `path` is only named in errors.
    """
    config: dict[str, str | bool | int | float | list[str]] = {
        "autoinstall_known_extensions": False,
        "autoload_known_extensions": False,
        "python_enable_replacements": False,
        "disabled_compression_methods": tuning.compression_not_tried,
        # Rows are people, so they spill under private/ or not at all.
        "temp_directory": str(scratch / f"spill-{path.stem}") if scratch else "",
    }
    if memory_limit:
        config["memory_limit"] = memory_limit
    with machine_errors(path), duckdb.connect(config=config) as db, stopping(db):
        db.execute("set enable_progress_bar = false")
        if in_memory:
            db.execute("attach ':memory:' as stored; use stored")
        else:
            _attach(db, path, read_only, tuning.row_group_size)
        yield db
        if not (read_only or in_memory):
            # Closing would do this too, but would hide a failure.
            db.execute("checkpoint stored")


def _attach(db: DuckDBPyConnection, path: Path, read_only: bool, row_group_size: int) -> None:
    if "?" in str(path.absolute()):
        # DuckDB would take the rest for a URL's query, and put its log in some other folder.
        raise InputError(f'{path}: DuckDB cannot use a path with a "?" in it. Choose a folder without one.')
    options = "read_only" if read_only else f"storage_version 'v1.0.0', row_group_size {row_group_size}"
    try:
        with machine_errors(path):
            db.execute(f"attach {literal(path.absolute())} as stored (type duckdb, {options}); use stored")
    except (duckdb.IOException, duckdb.SerializationException) as error:
        raise InputError(
            f"{path} cannot be opened. If a newer cfrwarehouse wrote it, upgrade; if it is damaged, "
            f"restore it from a backup. DuckDB said: {error}"
        ) from None


@contextmanager
def transaction(db: DuckDBPyConnection) -> Iterator[None]:
    """Keep all of the block's changes, or none."""
    db.begin()
    try:
        yield
    except BaseException:
        with suppress(duckdb.Error):
            db.rollback()
        raise
    db.commit()


@contextmanager
def any_order(db: DuckDBPyConnection) -> Iterator[None]:
    """Keep rows in order only where a query asks, which is quicker. Use this outside any transaction."""
    db.execute("set preserve_insertion_order = false")
    try:
        yield
    finally:
        with suppress(duckdb.Error):  # A connection that has failed must not hide why.
            db.execute("reset preserve_insertion_order")


def insert_rows(db: DuckDBPyConnection, table: str, rows: Sequence[Mapping[str, object]]) -> None:
    """Add a small table's rows in one statement. NaN is stored as NULL.

    The values travel as JSON, because DuckDB imports pandas to bind a parameter, which is slow.
    """
    if rows:
        columns = {name: [None if row[name] != row[name] else row[name] for row in rows] for name in rows[0]}
        named = ", ".join(
            f"unnest({literal(json.dumps(values, default=str))}::json ->> '$[*]') as {identifier(name)}"
            for name, values in columns.items()
        )
        db.execute(f"insert into {table} by name select {named}")


def set_rows(db: DuckDBPyConnection, table: str, query: str) -> None:
    """Make a small table hold a query's rows. Nothing is written if it already does."""
    if db.execute(f"from {table}").fetchall() != db.execute(query).fetchall():
        db.execute(f"delete from {table}; insert into {table} {query}")


def replace_file(new: Path, path: Path) -> None:
    """Rename `new` over `path`, so that even after a power cut one of the two is there whole."""
    _flush(new)
    new.replace(path)
    _flush(path.parent)


def _flush(path: Path) -> None:
    if os.name == "nt":  # Windows flushes neither folders nor read-only files.
        return
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
