"""What a check is given to look at."""

from dataclasses import dataclass
from typing import Any

from duckdb import DuckDBPyConnection

from cfrwarehouse.feeds.parse.cells import quoted
from cfrwarehouse.feeds.parse.header import FeedSchema, Header
from cfrwarehouse.feeds.parse.profile import TableProfile


@dataclass(frozen=True)
class SnapshotRows:
    db: DuckDBPyConnection
    rows: str  # SQL with the columns of the feed's raw table
    profile: TableProfile  # the values as the file wrote them
    header: Header
    schema: FeedSchema
    weekly: bool  # a series of weekly totals, spread over their days

    def query(self, sql: str) -> list[tuple[Any, ...]]:
        """Run a query that selects from `rows`."""
        return self.db.execute(f"with rows as not materialized ({self.rows}) from ({sql})").fetchall()

    def name(self, field: str) -> str:
        """The file's name for a field or an extra column, quoted for a message."""
        return quoted(self.header.names[(self.header.extras | self.header.fields)[field]])

    def extra(self, name: str) -> str:
        """SQL for an extra column."""
        return f"extras[{list(self.header.extras).index(name) + 1}]"
