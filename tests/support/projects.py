"""Small projects with known contents."""

from contextlib import ExitStack
from datetime import date

import pandas as pd

from cfrwarehouse import Project
from cfrwarehouse.feeds.load import load_files
from cfrwarehouse.project.api import optional_date
from cfrwarehouse.settings import check_settings
from cfrwarehouse.vintages.audit.compare import compare
from cfrwarehouse.vintages.audit.verify import verify
from cfrwarehouse.vintages.backfill import backfill
from cfrwarehouse.vintages.catalog import withdraw
from cfrwarehouse.vintages.make import make_vintage
from tests.conftest import GOLDEN
from tests.support.ready_made import connect_and_discard

FIRST_DAY = date(2020, 10, 5)  # a Monday
TOTAL_WEEKS = "period = 'week' and dimension = 'all'"


def series(last_day, regions=("North", "South"), cases=200, deaths=20):
    """The same counts each day in each region. Deaths start on day 5, as the cases' first deaths would."""
    days = pd.date_range(FIRST_DAY, last_day)
    frame = pd.DataFrame([(day, region) for region in regions for day in days], columns=["date", "region"])
    return frame.assign(cases=cases, deaths=deaths * (frame["date"] >= days[5]))


def golden_linelist(known_on="2021-01-27"):
    """The golden line list as it would have stood on an earlier day."""
    rows = pd.read_csv(GOLDEN / "linelist_2021-01-27.csv", dtype=str)
    rows.loc[rows["death_date"] > known_on, "death_date"] = None
    return rows[rows["specimen_date"] <= known_on].copy()


class OpenProject:
    """A project with both its databases held open: opening them and rendering bulletins is most of a small run."""

    def __init__(self, project):
        self.layout, self.settings = project.layout, project.settings
        self._open()

    def _open(self):
        self._connections = ExitStack()
        self.wh = self._connections.enter_context(connect_and_discard(self.layout.warehouse))
        self.db = self._connections.enter_context(connect_and_discard(self.layout.vintages))

    def close(self):
        """Write every change into the files, as a command would."""
        self.wh.execute("checkpoint stored")
        self.db.execute("checkpoint stored")
        self.discard()

    def discard(self):
        self._connections.close()

    def change_settings(self, **changes):
        self.settings = check_settings({**self.settings.model_dump(), **changes}, "the test")

    def load(self, feed, frame, as_of):
        path = self.layout.root / f"{feed}.csv"
        frame.to_csv(path, index=False)
        return self.load_files(feed, [path], optional_date(as_of, "as_of"))[0].snapshot

    def load_files(self, feed, paths, as_of=None):
        options = self.settings.reading(feed)
        return load_files(self.wh, feed, paths, options, as_of=as_of, scratch=self.layout.scratch)

    def forget(self, snapshot):
        self.close()
        Project(self.layout.root).forget(snapshot)
        self._open()

    def run(self, as_of=None, force=False):
        return make_vintage(self.wh, self.db, self.settings, as_of=optional_date(as_of, "as_of"), force=force)

    def backfill(self, start, end, replay=False):
        span = date.fromisoformat(start), date.fromisoformat(end)
        return backfill(self.wh, self.db, self.settings, *span, replay=replay)

    def withdraw(self, vintage, reason):
        withdraw(self.db, vintage, reason)

    def compare(self, a, b, **options):
        return compare(self.wh, self.db, a, b, **options)

    def verify(self, vintage):
        return verify(self.wh, self.db, vintage)

    def rows(self, query):
        return self.db.execute(query).fetchall()

    def sql(self, query):
        return self.db.sql(query).df()


def rows(project, query):
    with project.reader() as db:
        return db.execute(query).fetchall()
