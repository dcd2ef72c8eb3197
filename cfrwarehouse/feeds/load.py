"""Loading files and queries as snapshots: all of them, or none."""

import logging
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager, nullcontext
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

from cfrwarehouse.domain.clock import today
from cfrwarehouse.errors import InputError
from cfrwarehouse.feeds.formats.containers import SeveralTablesError, open_table
from cfrwarehouse.feeds.formats.fingerprint import Fingerprint
from cfrwarehouse.feeds.formats.parquet import damage_explained
from cfrwarehouse.feeds.parse.cells import plural
from cfrwarehouse.feeds.parse.header import FeedSchema
from cfrwarehouse.feeds.reading import ParsedFile, TemporaryTables, match_columns, read
from cfrwarehouse.feeds.series.layouts import reshape
from cfrwarehouse.feeds.snapshot_date import SnapshotDate, check_not_future, snapshot_date
from cfrwarehouse.feeds.store import (
    PendingSnapshot,
    StoredSnapshot,
    find_duplicate,
    store,
    store_warnings,
    stored_snapshots,
)
from cfrwarehouse.feeds.validate.checks import run_checks
from cfrwarehouse.feeds.validate.snapshot import SnapshotRows
from cfrwarehouse.settings import LoadOptions
from cfrwarehouse.warehouse.database import any_order, transaction
from cfrwarehouse.warehouse.snapshots import store_selection

log = logging.getLogger(__name__)

_MOST_EARLIER_WARNINGS = 3
_HOW_DATED = {
    "name": "Dated {} from its name.",
    "title": "Dated {} from its title rows.",
    "rows": "Dated {}, the last date in its rows. If it was taken later, give --as-of.",
    "nothing": "It has no date, so it applies throughout. To date it, give --as-of.",
}


@dataclass(frozen=True)
class Loaded:
    """What became of one file or query."""

    snapshot: int | None  # None on a dry run
    feed: str
    as_of: date
    file_name: str
    rows: int
    new: bool  # False when the same bytes were already stored, read the same way
    report: list[str]


def load_files(
    db: DuckDBPyConnection,
    feed: str,
    paths: Sequence[Path],
    options: LoadOptions,
    *,
    as_of: date | None,
    scratch: Path,
    dry_run: bool = False,
) -> list[Loaded]:
    """Store each file as a snapshot, or an archive as several. Every one is read and checked before any is stored."""
    schema = FeedSchema(feed, options)
    with _workspace(db, scratch, as_of) as (folder, tables), ExitStack() as stack:
        ready = []
        for path in paths:
            name = _name(path)
            log.info("Reading %s", name)
            with _errors_named(name, scratch):
                _check_exists(path)
                fingerprint = stack.enter_context(closing(Fingerprint(path)))
                for parsed in read(db, path, schema, folder, tables, as_of):
                    table, order = parsed.profile.table, options.date_order or parsed.date_order
                    dated = _given_date(parsed, as_of)
                    dated = dated or snapshot_date([name, table.part], table.titles, parsed.last_day, order)
                    sha256 = parsed.sha256 or fingerprint.sha256()
                    ready.append(PendingSnapshot(name, parsed, dated, sha256, fingerprint))
        return _store_all(db, feed, ready, scratch, dry_run)


def load_query(
    db: DuckDBPyConnection,
    feed: str,
    options: LoadOptions,
    *,
    as_of: date | None,
    scratch: Path,
    dry_run: bool = False,
) -> list[Loaded]:
    """Store the result of options.query, run at options.url, as a snapshot."""
    from cfrwarehouse.feeds.formats.databases import database_url, fetch, source_name

    schema = FeedSchema(
        feed, options.model_copy(update={"encoding": None, "decimal_mark": options.decimal_mark or "."})
    )
    if options.url is None or options.query is None:
        raise InputError(f"Give --url and --query, or set url and query under {schema.section}.")
    with _workspace(db, scratch, as_of) as (folder, tables):
        log.info("Querying the database for %s", feed)
        with _errors_named(f"The query for {feed}", scratch):
            url = database_url(options.url, schema.section)
            sha256 = fetch(url, options.query, folder / "result")
            snapshots = read(db, folder / "result", schema, folder, tables, as_of)
        ready = []
        for parsed in snapshots:
            # A register has no dates in its rows, so it is dated today.
            by_rows = SnapshotDate(
                min(parsed.last_day or today(), today()), "rows" if parsed.last_day else "today"
            )
            dated = _given_date(parsed, as_of) or by_rows
            ready.append(PendingSnapshot(source_name(url), parsed, dated, parsed.sha256 or sha256))
        return _store_all(db, feed, ready, scratch, dry_run)


def _given_date(parsed: ParsedFile, as_of: date | None) -> SnapshotDate | None:
    if parsed.snapshot_date:
        return SnapshotDate(parsed.snapshot_date, "column")
    return SnapshotDate(as_of, "option") if as_of else None


def guess_feed(path: Path, options: Mapping[str, LoadOptions], scratch: Path) -> str:
    """The first of these feeds whose columns the file has, each under its own options."""
    near, errors = [], []
    with (
        duckdb.connect(config={"autoinstall_known_extensions": False, "temp_directory": ""}) as db,
        _workspace(db, scratch, None) as (folder, _),
        _errors_named(_name(path), scratch),
    ):
        _check_exists(path)
        for feed in options:
            try:
                schema = FeedSchema(feed, options[feed])
                table = open_table(db, path, schema, folder)
            except SeveralTablesError:
                raise
            except InputError as error:
                errors.append(error)
                continue
            if feed == "series":
                table = reshape(db, table, schema, path.name).table
            if schema.fit(table.names)[0]:
                return feed
            near.append((schema, table))
        if not near:
            raise errors[0]
        schema, table = max(near, key=lambda pair: pair[0].likeness(pair[1].names))
        match_columns(db, table, schema)  # This explains what the likelier of the two lacks.
        return schema.feed


def _store_all(
    db: DuckDBPyConnection, feed: str, pending: list[PendingSnapshot], scratch: Path, dry_run: bool
) -> list[Loaded]:
    known, loaded = stored_snapshots(db, feed), []
    warnings: list[str] = []
    earlier: list[str] = []  # about an archive's snapshots before its newest
    newest = {ready.name: ready for ready in pending}
    with any_order(db), nullcontext() if dry_run else transaction(db):
        for ready in pending:
            name, parsed, report = ready.name, ready.parsed, ready.parsed.report
            if old := find_duplicate(known, feed, ready):
                kept, messages = old, _duplicate_warnings(old, known, ready.dated)
            else:
                if not dry_run and (ready.dated.by != "column" or ready is newest[name]):
                    log.info("Storing %s", name)
                with _errors_named(name, scratch):
                    snapshot = None if dry_run else store(db, feed, ready)
                    _check(db, parsed, snapshot)
                kept = StoredSnapshot(snapshot, ready.sha256, parsed.choices, ready.dated.day)
                known.append(kept)
                if ready.dated.by in _HOW_DATED:
                    report.notes.append(_HOW_DATED[ready.dated.by].format(ready.dated.day))
                messages = [*report.warnings, *_date_warnings(parsed, ready.dated)]
            number = None if dry_run else kept.snapshot
            loaded.append(Loaded(number, feed, kept.as_of, name, report.rows, not old, report.notes))
            if ready.dated.by == "column" and ready is not newest[name]:
                earlier += [f"{name}, snapshot of {ready.dated.day}: {message}" for message in messages]
            else:
                warnings += [f"{name}: {message}" for message in messages]
        if not dry_run and any(one.new for one in loaded):
            store_selection(db)
    if len(earlier) > _MOST_EARLIER_WARNINGS:
        more = plural(len(earlier) - _MOST_EARLIER_WARNINGS, "more warning")
        earlier = [*earlier[-_MOST_EARLIER_WARNINGS:], f"Not shown: {more} about earlier snapshots."]
    for warning in (*earlier, *warnings):
        log.warning("%s", warning)
    return loaded


def _check(db: DuckDBPyConnection, parsed: ParsedFile, snapshot: int | None) -> None:
    """Add the checks' findings to the report. They read the stored rows if they can, which is much faster."""
    rows = parsed.rows if snapshot is None else f"from raw.{parsed.schema.feed} where snapshot = {snapshot}"
    report = parsed.report
    for level, note in run_checks(
        SnapshotRows(db, rows, parsed.profile, parsed.header, parsed.schema, parsed.weekly)
    ):
        if level == "stored":
            report.findings.append(note)
        else:
            (report.warnings if level == "warning" else report.notes).append(note.text)
    report.warnings += [note.text for note in report.findings]
    if snapshot is not None:
        store_warnings(db, snapshot, report.findings)


def _duplicate_warnings(old: StoredSnapshot, known: list[StoredSnapshot], dated: SnapshotDate) -> list[str]:
    """Warn where loading a duplicate, which changes nothing, was probably meant to change something."""
    if dated.by == "name" and dated.day != old.as_of:
        return [
            f"it is byte for byte the snapshot of {old.as_of}, so its export may have stalled. "
            f"If nothing has happened since, load it with --as-of {dated.day}."
        ]
    return [
        f"it is snapshot {old.snapshot}, which snapshot {later.snapshot} replaced. "
        f"To go back to it, forget {later.snapshot}."
        for later in known[known.index(old) + 1 :]
        if later.snapshot and (later.as_of, later.choices) == (old.as_of, old.choices)
    ]


def _date_warnings(parsed: ParsedFile, dated: SnapshotDate) -> list[str]:
    """A wrong date matters: it decides which cases have had time to die."""
    if dated.by == "column":
        return []
    days, cure = sorted(parsed.days), "If that is not when it was taken, give --as-of."
    if dated.by == "rows" and len(days) > 1 and (gap := (days[-1] - days[-2]).days) > 28:
        return [f"it is dated by {days[-1]}, which comes {gap:,} days after any other date in it. {cure}"]
    late = sum(parsed.days[day] for day in days if day > dated.day)
    if late and dated.by in ("name", "title"):
        return [f"it has {plural(late, 'date')} after {dated.day}, the date in its {dated.by}. {cure}"]
    return []


def _name(path: Path) -> str:
    """A name that can be stored, even if its bytes are not UTF-8."""
    return path.absolute().name.encode(errors="replace").decode()


def _check_exists(path: Path) -> None:
    if not path.exists():
        raise InputError(f"there is no such file in {path.absolute().parent}. Check its name.")
    if not path.is_file() and not path.is_dir():
        raise InputError("it is a pipe or a device, which cannot be read twice. Save it as a file first.")


@contextmanager
def _workspace(
    db: DuckDBPyConnection, scratch: Path, as_of: date | None
) -> Iterator[tuple[Path, TemporaryTables]]:
    if as_of:
        check_not_future(as_of, "--as-of")
    scratch.mkdir(mode=0o700, parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=scratch) as folder, closing(TemporaryTables(db)) as tables:
        yield Path(folder), tables


@contextmanager
def _errors_named(name: str, scratch: Path) -> Iterator[None]:
    """Put the file's name on whatever is wrong with it."""
    try:
        with damage_explained(scratch):
            yield
    except InputError as error:
        raise InputError(f"{name}: {error} Nothing was loaded.") from None
    except OSError as error:
        raise InputError(f"{name}: it cannot be read ({error.strerror}). Nothing was loaded.") from None
