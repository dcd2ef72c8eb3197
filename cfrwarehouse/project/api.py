"""A project folder, and everything that can be done to one.

Each method imports what it needs when called, so that a small query never waits for SciPy or pandas.
"""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cfrwarehouse.domain.clock import time_zones, today
from cfrwarehouse.errors import BusyError, HeldError, InputError, public_errors
from cfrwarehouse.paths import Layout
from cfrwarehouse.project.early_imports import importing_meanwhile
from cfrwarehouse.project.permissions import is_owner, require_owner
from cfrwarehouse.vintages.storage.results_copy import refresh_results, results_are_current
from cfrwarehouse.warehouse.database import FOR_SNAPSHOTS, FOR_VINTAGES, WriteTuning, connect
from cfrwarehouse.warehouse.migrate import RESULT_VIEWS, is_up_to_date

if TYPE_CHECKING:
    import pandas as pd
    from duckdb import DuckDBPyConnection

    from cfrwarehouse.feeds.freshness import Freshness
    from cfrwarehouse.feeds.load import Loaded
    from cfrwarehouse.settings import Settings
    from cfrwarehouse.vintages.audit.compare import Comparison
    from cfrwarehouse.vintages.audit.verify import Differences
    from cfrwarehouse.vintages.make import Outcome

DateLike = date | str
PathLike = str | os.PathLike[str]
Choices = Mapping[str, str | Sequence[str]]


class Project:
    """The project in a folder. Nothing stays open between calls, so other commands can run alongside."""

    def __init__(self, path: PathLike = ".") -> None:
        self.layout = Layout(Path(path).expanduser().absolute())
        if not self.layout.settings.is_file():
            raise InputError(
                f"{self.layout.root} is not a project: it has no cfrwarehouse.toml. Name the project with "
                "`cfrwarehouse -C DIR ...`, or make one with `cfrwarehouse init DIR`."
            )

    def __repr__(self) -> str:
        return f"Project({str(self.layout.root)!r})"

    @classmethod
    def create(cls, path: PathLike, settings: Mapping[str, Any] | None = None) -> Project:
        """Make a project. `settings` changes the defaults, by dotted key: {"delay.mean": 12.0}."""
        from cfrwarehouse.project.folder import create

        create(Layout(Path(path).expanduser().absolute()), settings or {})
        return cls(path)

    @property
    def settings(self) -> Settings:
        """The settings file as it stands now."""
        from cfrwarehouse.settings import read_settings

        return read_settings(self.layout.settings)

    def load(
        self,
        feed: str,
        *paths: PathLike,
        as_of: DateLike | None = None,
        columns: Choices | None = None,
        where: Choices | None = None,
        url: str | None = None,
        query: str | None = None,
        dry_run: bool = False,
    ) -> list[Loaded]:
        """Store each file, or the result of a query, as a snapshot of a feed: all of them, or none."""
        from cfrwarehouse.feeds.load import load_files, load_query

        options = self.settings.reading(feed, columns=columns, where=where, url=url, query=query)
        if (paths and url) or not (paths or options.url):
            raise InputError(f"Say what to load as {feed}: either files, or --url with --query.")
        day, scratch = optional_date(as_of, "--as-of"), self.layout.scratch
        with self._exclusive(), self._warehouse() as wh:
            if paths:
                files = [Path(path).expanduser() for path in paths]
                return load_files(wh, feed, files, options, as_of=day, scratch=scratch, dry_run=dry_run)
            return load_query(wh, feed, options, as_of=day, scratch=scratch, dry_run=dry_run)

    def ingest(self, *, pull: bool = True) -> list[Loaded]:
        """Load what is waiting in the inbox and, with `pull`, each feed that has a query in the settings."""
        from cfrwarehouse.feeds.inbox import has_files, sweep
        from cfrwarehouse.settings import FEEDS

        settings = self.settings
        loaded: list[Loaded] = []
        require_owner(self.layout)
        if has_files(self.layout):
            with self._exclusive(), self._warehouse() as wh:
                loaded += sweep(wh, self.layout, settings)
        for feed in FEEDS:
            if pull and settings.feeds.of(feed).url:
                loaded += self.load(feed)
        return loaded

    def estimate(self, as_of: DateLike | None = None, force: bool = False) -> Outcome:
        """Store a vintage from the snapshots, unless nothing is new. `force` releases a held one."""
        from cfrwarehouse.vintages.make import make_vintage
        from cfrwarehouse.warehouse.rules import store_rules

        settings, day = self.settings, optional_date(as_of, "--as-of")
        with ExitStack() as closing, self._exclusive(), self._warehouse() as wh, self._vintages() as db:
            outcome = make_vintage(wh, db, settings, as_of=day, force=force)
            store_rules(wh, settings.for_vintage())
            closing.enter_context(importing_meanwhile("cfrwarehouse.bulletin.publish"))
            return outcome

    def publish(self, outcome: Outcome) -> Path:
        """Write each bulletin that is due, and give the path of this vintage's. A held vintage raises."""
        self._publish_missing()
        if outcome.status == "held":
            raise HeldError(
                f"Vintage {outcome.vintage} is held, and no bulletin went out:\n"
                + "".join(f"  - {reason}\n" for reason in outcome.reasons)
                + "Load corrected data or, if these data are right, publish with `cfrwarehouse run --force`."
            )
        return self.layout.bulletin(outcome.vintage)

    def run(self, as_of: DateLike | None = None, force: bool = False) -> Outcome:
        """Sweep the inbox, store a vintage and publish its bulletin."""
        with self._exclusive(), importing_meanwhile("scipy.special", "scipy.linalg"):
            self.ingest()
            outcome = self.estimate(as_of, force)
            self.publish(outcome)
        return outcome

    def sql(self, query: str, *, private: bool = False) -> pd.DataFrame:
        """Answer a read-only query from the results or, with `private`, from the warehouse."""
        from cfrwarehouse.project.query import run_query

        with self.reader(private=private) as db, run_query(db, query) as rows:
            return rows.df()

    @contextmanager
    def reader(self, *, private: bool = False) -> Iterator[DuckDBPyConnection]:
        """Internal: a read-only connection. The results need no lock, nor any access to private/."""
        if private:
            from cfrwarehouse.warehouse.rules import store_rules

            with self._exclusive():
                with self._warehouse() as wh:
                    store_rules(wh, self.settings.for_vintage())
                with self._warehouse(read_only=True) as wh:
                    yield wh
            return
        if (
            not self._results_are_usable()
            and os.access(self.layout.private, os.W_OK)
            and is_owner(self.layout)
        ):
            with self._exclusive():
                refresh_results(self.layout)
        if not os.access(self.layout.results, os.R_OK):
            raise InputError(
                f"{self.layout.results} is missing, or this user may not read it. Ask the project's owner, "
                "who can share it with your group, or make it again by running `cfrwarehouse status`."
            )
        with public_errors(), connect(self.layout.results, read_only=True) as db:
            yield db

    def snapshots(self) -> pd.DataFrame:
        """One row per stored snapshot."""
        from cfrwarehouse.warehouse.snapshots import listing

        with self._exclusive(), self._warehouse(read_only=True) as wh:
            return listing(wh).df()

    def freshness(self) -> dict[str, Freshness]:
        """Internal: how old each feed is today."""
        from cfrwarehouse.feeds.freshness import feed_freshness
        from cfrwarehouse.warehouse.snapshots import select, stored

        with self._exclusive(), self._warehouse(read_only=True) as wh:
            return feed_freshness(select(stored(wh), date.max), today(), self.settings)

    def forget(self, snapshot: int) -> None:
        """Erase a snapshot from the disk, with its inbox file and its copies in scheduled backups."""
        from cfrwarehouse.project.forget import forget

        with self._exclusive():
            forget(self.layout, int(snapshot), self.settings.backup.folder)

    def vintages(self) -> pd.DataFrame:
        """One row per vintage."""
        from cfrwarehouse.vintages.catalog import listing

        with self.reader() as db:
            return listing(db)

    def compare(
        self, a: str, b: str, *, period: str = "week", method: str | None = None, top: int | None = 20
    ) -> Comparison:
        """What changed from vintage `a` to `b`, and why."""
        from cfrwarehouse.vintages.audit.compare import compare

        with self._exclusive(), self._warehouse() as wh, self._vintages(read_only=True) as db:
            return compare(wh, db, a, b, period=period, method=method, top=top)

    def verify(self, vintage: str) -> Differences:
        """Recompute a vintage, and list how it differs from what is stored."""
        from cfrwarehouse.vintages.audit.verify import verify

        with self._exclusive(), self._warehouse() as wh, self._vintages(read_only=True) as db:
            return verify(wh, db, vintage)

    def withdraw(self, vintage: str, reason: str, *, take_down: bool = False) -> None:
        """Take a vintage out of the latest estimates, and mark its edition or take it down. Its rows stay."""
        from cfrwarehouse.project.take_down import take_down_in_backups
        from cfrwarehouse.vintages.catalog import resolve, withdraw

        with self._exclusive(), self._vintages() as db:
            name = resolve(db, vintage)
            withdraw(db, name, reason, take_down=take_down)
        self._publish_missing()
        if take_down:
            with self._exclusive():
                take_down_in_backups(self.layout, self.settings, name, reason)

    def backfill(self, start: DateLike, end: DateLike, *, replay: bool = False) -> list[Outcome]:
        """Make a vintage for each snapshot in a range or, with `replay`, for each week cut from a later one."""
        from cfrwarehouse.vintages.backfill import backfill

        settings, first, last = self.settings, parse_date(start, "--from"), parse_date(end, "--to")
        with self._exclusive(), self._warehouse() as wh, self._vintages() as db:
            outcomes = backfill(wh, db, settings, first, last, replay=replay)
        self._publish_missing()
        return outcomes

    def backtest(self, *, forecasts: bool = False) -> pd.DataFrame:
        """How each method's figure for the latest weeks, or else each forecast, compared with the outcome."""
        from cfrwarehouse.vintages.audit.backtest import backtest

        with self._exclusive(), self._warehouse() as wh:
            return backtest(wh, self.settings.for_vintage(), forecasts=forecasts)

    def bulletin(
        self, vintage: str | None = None, *, internal: bool = False, commentary: str | None = None
    ) -> Path:
        """Render a vintage's bulletin again: by default, the latest published."""
        from cfrwarehouse.bulletin.publish import publish
        from cfrwarehouse.vintages.catalog import add_commentary, resolve

        with self._exclusive(), self._vintages(read_only=commentary is None) as db:
            name = resolve(db, vintage)
            if commentary is not None:
                add_commentary(db, name, commentary)
            return publish(db, self.layout, name, self.settings.disclosure, internal=internal)

    def backup(self, destination: PathLike) -> Path:
        """Copy the project, as it stands at one moment, to a new folder."""
        from cfrwarehouse.project.backup import backup

        with self._exclusive():
            return backup(self.layout, Path(destination).expanduser())

    def _results_are_usable(self) -> bool:
        try:
            return (
                os.access(self.layout.results, os.R_OK)
                and results_are_current(self.layout)
                and is_up_to_date(self.layout.results, "vintages", RESULT_VIEWS)
            )
        except (BusyError, PermissionError):
            # Someone has the copy open for writing, or this user may not look in private/.
            return False

    def _publish_missing(self) -> None:
        from cfrwarehouse.bulletin.publish import publish_missing

        with self._exclusive(), self._vintages(read_only=True) as db:
            publish_missing(db, self.layout, self.settings.disclosure)

    def _exclusive(self) -> AbstractContextManager[None]:
        from cfrwarehouse.project.folder import exclusive

        return exclusive(self.layout)

    def _warehouse(self, *, read_only: bool = False) -> AbstractContextManager[DuckDBPyConnection]:
        return self._connect(self.layout.warehouse, read_only, FOR_SNAPSHOTS)

    def _vintages(self, *, read_only: bool = False) -> AbstractContextManager[DuckDBPyConnection]:
        return self._connect(self.layout.vintages, read_only, FOR_VINTAGES)

    @contextmanager
    def _connect(self, path: Path, read_only: bool, tuning: WriteTuning) -> Iterator[DuckDBPyConnection]:
        """A connection under the settings' memory limit. While it is open, "today" follows the jobs' zones."""
        settings = self.settings
        zones = {
            name: job.timezone for name, job in settings.jobs.items() if "timezone" in job.model_fields_set
        }
        if zones:  # Another job's zone must not put the bulletin's own day in the future.
            zones.setdefault("weekly_bulletin", "UTC")
        with (
            time_zones(zones.values()),
            connect(
                path,
                read_only=read_only,
                scratch=self.layout.scratch,
                memory_limit=settings.memory_limit,
                tuning=tuning,
            ) as db,
        ):
            yield db


def parse_date(day: DateLike, place: str) -> date:
    """A date from a date, a timestamp or ISO text."""
    if isinstance(day, date):
        return day.date() if isinstance(day, datetime) else day
    try:
        return date.fromisoformat(str(day).strip())
    except ValueError:
        raise InputError(
            f'{place}: "{day}" is not a date. Write it as year-month-day, like 2021-09-27.'
        ) from None


def optional_date(day: DateLike | None, place: str) -> date | None:
    return None if day is None else parse_date(day, place)
