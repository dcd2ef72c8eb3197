"""A warehouse to load files into, and to look inside."""

import pytest

from cfrwarehouse.errors import InputError
from cfrwarehouse.feeds.load import load_files
from cfrwarehouse.settings import FEEDS, LoadOptions

TABLES = (*FEEDS, "snapshots", "skipped", "rejected", "warnings")


def lines(*rows):
    return "\n".join(rows) + "\n"


def people(count, first=0):
    """Clean rows for the header id,specimen_date,death_date,age."""
    return [f"P{n},2021-01-{n % 28 + 1:02},,{70 + n % 20}" for n in range(first, first + count)]


HEADER = "id,specimen_date,death_date,age"


class Loader:
    def __init__(self, db, folder, caplog):
        self.db, self.folder, self.caplog = db, folder, caplog
        self.scratch = folder / "scratch"
        self.last = None

    def empty(self):
        self.db.execute(f"begin; {''.join(f'delete from raw.{table};' for table in TABLES)} commit")

    def write(self, content, name="feed.csv"):
        path = self.folder / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def load_all(self, feed, paths, *, as_of=None, dry_run=False, **options):
        self.caplog.clear()
        settings = LoadOptions(**options)
        return load_files(self.db, feed, paths, settings, as_of=as_of, scratch=self.scratch, dry_run=dry_run)

    def load(self, feed, content, name="feed.csv", **options):
        path = self.write(content, name) if isinstance(content, str | bytes) else content
        [self.last] = self.load_all(feed, [path], **options)
        return self.last

    def refusal(self, feed, content, name="feed.csv", **options):
        """The message that refuses a file, having checked that nothing was stored or left behind."""
        before = self.sizes()
        with pytest.raises(InputError) as refused:
            self.load(feed, content, name, **options)
        assert self.sizes() == before
        assert not list(self.scratch.glob("*"))
        return str(refused.value)

    def sizes(self):
        return self.db.execute(
            f"select {', '.join(f'(select count(*) from raw.{t})' for t in TABLES)}"
        ).fetchone()

    def rows(self, columns="* exclude (snapshot)", table=None):
        """The last load's rows, in order, with dates as text."""
        found = self.db.execute(
            f"select {columns} from raw.{table or self.last.feed} where snapshot = {self.last.snapshot} order by all"
        ).fetchall()
        return [tuple(str(cell) if hasattr(cell, "year") else cell for cell in row) for row in found]

    def column(self, name):
        """One column of the last load, in the file's order."""
        sql = f"select {name} from raw.{self.last.feed} where snapshot = {self.last.snapshot} order by rowid"
        return [str(cell) if hasattr(cell, "year") else cell for (cell,) in self.db.execute(sql).fetchall()]

    @property
    def report(self):
        return "\n".join(self.last.report)

    @property
    def warnings(self):
        return "\n".join(
            record.getMessage() for record in self.caplog.records if record.levelname == "WARNING"
        )
